//! Minimum mutator utilisation against the length of the window.

use anyhow::{Context, Result};

use super::Report;
use crate::chart::{self, Axis, Chart, Point, Series, Source};
use crate::machine::Machine;
use crate::output::rounded;
use crate::statistics::Spread;
use crate::workloads::SEED;
use crate::workloads::utilisation::WINDOWS_MS;

const METHOD: &str = "Each point is the least share of any window of that length that the program \
    had. Time beyond the median round counts as the collector's.";

pub fn slide<T>(report: &Report<T>) -> Result<String> {
    let Report { median, repeat, gaps, longest_gap_ms, .. } = report;
    let point = |(at, window_ms): (usize, u64)| {
        let percents = gaps.iter().filter_map(|run| Some(run.utilisation.get(at)?.share * 100.0));
        Some(Point::spread(window_ms as f64, &Spread::of(percents)?, false))
    };
    let points = Vec::from_iter(WINDOWS_MS.into_iter().enumerate().map_while(point));
    let longest = (longest_gap_ms.filter(|_| !points.is_empty()).map(rounded))
        .context("the rounds took under 1 ms in all, which is too little for a chart")?;
    let flags = serde_json::to_value(median.workload)?;
    let workload = flags["workload"].as_str().unwrap_or_default();
    let target = (median.pause_target_ms)
        .map_or("No pause target".to_owned(), |ms| format!("Pause target of {} ms", rounded(ms)));
    let generations = if median.generational { "with" } else { "without" };
    let (best, name) = match repeat {
        1 => (String::new(), "one run".to_owned()),
        _ => (" in the best run".to_owned(), format!("median and range of {repeat} runs")),
    };
    let chart = Chart {
        title: format!("Minimum mutator utilisation on {workload}"),
        subtitle: format!("{target}, {generations} generations; longest gap {longest} ms{best}"),
        x: Axis::log("Window, ms", &WINDOWS_MS.map(|window| window as f64)),
        y: Axis::linear("The program's share, %", &[0.0, 25.0, 50.0, 75.0, 100.0]),
        series: vec![Series { name, source: Source::Measured, look: 0, points }],
    };
    chart::slide(&chart, &format!("{METHOD} {}.", Machine::this().provenance(SEED)))
}
