//! The chart of speed-up by processors: simulated, and measured as far as there are cores.

use std::time::Duration;

use anyhow::{Context, Result};
use indicatif::HumanCount;

use super::marking::DETECTORS;
use super::{Args, Figure, Section};
use crate::chart::{Axis, Chart, Point, Series, Source};
use crate::commands::scale::{self, Settings, Study};
use crate::experiment::DetectorName::{self, AtomicCounter, Optimal};
use crate::graph::GraphArgs;
use crate::output;

/// The time for the probes and the real collections.
const ALLOWANCE: Duration = Duration::from_secs(10);

pub(super) fn section(args: &Args) -> Result<Section> {
    let base = if args.quick {
        Settings::quick()
    } else {
        Settings { allowance: ALLOWANCE, ..Settings::default() }
    };
    let graph = GraphArgs { seed: args.seed, ..base.graph };
    let settings = Settings { graph, repeat: args.repeat, ..base };
    let study = scale::study(&settings, &output::progress(0))?;
    let series: Vec<Series> = (DETECTORS.into_iter().enumerate())
        .filter(|(_, detector)| [Optimal, AtomicCounter].contains(detector))
        .flat_map(|(look, detector)| series(&study, look, detector))
        .filter(|series| !series.points.is_empty())
        .collect();
    let ticks = Vec::from_iter(settings.processors.iter().map(|&count| count as f64));
    let chart = Chart {
        title: "Speed-up over the locked counter, by processors".to_owned(),
        subtitle: format!(
            "Random graph, {} cells, eager dispatch. Higher is better.",
            HumanCount(settings.graph.cells as u64)
        ),
        x: Axis::log("processors", &ticks),
        y: Axis::fitting("speed-up", &series),
        series,
    };
    Ok(Section {
        heading: "What about more cores?",
        introduction: "The library's detectors mark the graph on a simulated machine, whose costs \
            were probed on this one. The model knows no distance between processors, no limit on \
            bandwidth and no operating system, so it flatters whatever scales.",
        figures: vec![Figure { name: "processors", chart, finding: finding(&study)? }],
    })
}

fn series(study: &Study, look: usize, detector: DetectorName) -> [Series; 2] {
    let simulated = (study.rows.iter().filter(|row| row.detector == detector))
        .map(|row| Point::exact(row.processors as f64, row.speedup_vs_locked));
    let measured = (study.measured.iter().filter(|row| row.detector == detector))
        .map(|row| Point::ratio(row.processors as f64, row.vs_locked, false));
    [
        Series {
            name: detector.to_string(),
            source: Source::Simulated,
            look,
            points: simulated.collect(),
        },
        Series {
            name: format!("{detector} (measured)"),
            source: Source::Measured,
            look,
            points: measured.collect(),
        },
    ]
}

fn finding(study: &Study) -> Result<String> {
    let largest =
        study.rows.iter().rfind(|row| row.detector == Optimal).context("nothing was simulated")?;
    let mut finding = format!(
        "On {} simulated processors, optimal has {} times the speed of locked-counter.",
        HumanCount(largest.processors as u64),
        output::rounded(largest.speedup_vs_locked)
    );
    if let Some(real) = study.measured.iter().rfind(|row| row.detector == Optimal)
        && let Some(predicted) = study.simulated(real.processors, Optimal)
    {
        finding += &format!(
            " On {} the model predicts {:.2}×, and this machine measured {}.",
            real.processors, predicted.speedup_vs_locked, real.vs_locked
        );
    }
    Ok(finding)
}
