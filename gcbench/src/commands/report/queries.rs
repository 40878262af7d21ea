//! The charts of expensive queries on the simulated machine, with the paper's bounds.

use anyhow::{Context, Result};
use quiesce_gc::termination::DetectorKind;

use super::Args;
use crate::chart::{Axis, Chart, Point, Series, Source};
use crate::present::{Figure, Section};
use crate::simulator::{lower_bound, worst_case};

const PROCESSORS: [usize; 10] = [2, 4, 8, 16, 32, 64, 128, 256, 512, 1024];
const QUICK_SIZES: usize = 6;
const X_TITLE: &str = "processors, n";

pub(super) fn section(args: &Args) -> Result<Section> {
    let sizes: &[usize] = if args.quick { &PROCESSORS[..QUICK_SIZES] } else { &PROCESSORS };
    let rows: Vec<worst_case::Row> = worst_case::rows(sizes)?;
    Ok(Section {
        heading: "How many queries does detection take?",
        introduction: "A query is expensive if the detector makes it after all work has ended. \
            The library's own detectors run here on a simulated machine against an adversary. \
            The counts are exact, so they have no spread."
            .to_owned(),
        table: None,
        figures: vec![totals(&rows)?, per_processor(&rows, &lower_bound::rows(sizes)?)?],
    })
}

/// Each detector's bound and worst case, as `height` of a count and n.
fn series(rows: &[worst_case::Row], height: fn(f64, f64) -> f64) -> Vec<Series> {
    let detectors: [(DetectorKind, &str, usize); 2] =
        [(DetectorKind::Optimal, "n + 2√n + 1", 0), (DetectorKind::Abg, "2n + 2", 1)];
    let mut series: Vec<Series> = Vec::new();
    for (kind, formula, look) in detectors {
        let points = |count: fn(&worst_case::Row) -> usize| -> Vec<Point> {
            let own = rows.iter().filter(|row| row.detector == kind.name());
            own.map(|row| (row.processors as f64, count(row) as f64))
                .map(|(n, count)| Point::exact(n, height(count, n)))
                .collect()
        };
        let (bound, worst): (Vec<Point>, Vec<Point>) =
            (points(|row| row.bound), points(|row| row.worst_case));
        let name: String = kind.name().to_owned();
        series.extend([
            Series {
                name: format!("bound {formula}"),
                source: Source::Formula,
                look,
                points: bound,
            },
            Series { name, source: Source::Simulated, look, points: worst },
        ]);
    }
    series
}

fn largest(rows: &[worst_case::Row], kind: DetectorKind) -> Result<&worst_case::Row> {
    rows.iter().rfind(|row| row.detector == kind.name()).context("no machine was simulated")
}

fn totals(rows: &[worst_case::Row]) -> Result<Figure> {
    let optimal: &worst_case::Row = largest(rows, DetectorKind::Optimal)?;
    let abg: &worst_case::Row = largest(rows, DetectorKind::Abg)?;
    let bounds: String = match rows.iter().filter(|row| row.worst_case > row.bound).count() {
        0 => "No worst case exceeds the paper's bound.".to_owned(),
        over => format!("{over} of the {} worst cases exceed the paper's bound.", rows.len()),
    };
    let finding: String = format!(
        "With {} processors, optimal makes at most {} expensive queries and abg {}. {bounds}",
        optimal.processors, optimal.worst_case, abg.worst_case
    );
    let ticks: [f64; 5] = [0, 1, 2, 3, 4].map(|part| (optimal.processors * part / 4) as f64);
    let series: Vec<Series> = series(rows, |count, _| count);
    let chart: Chart = Chart {
        title: "Expensive queries in the worst case".to_owned(),
        subtitle: "Simulated machine. Bounds are rounded up; lower is better.".to_owned(),
        x: Axis::linear(X_TITLE, &ticks),
        y: Axis::from_zero("expensive queries", &series),
        series,
    };
    Ok(Figure { name: "queries", chart, finding })
}

fn per_processor(rows: &[worst_case::Row], oracle: &[lower_bound::Row]) -> Result<Figure> {
    let optimal: &worst_case::Row = largest(rows, DetectorKind::Optimal)?;
    let abg: &worst_case::Row = largest(rows, DetectorKind::Abg)?;
    let share = |row: &worst_case::Row| row.worst_case as f64 / row.processors as f64;
    let lower: String = match oracle.iter().filter(|row| row.best < row.bound).count() {
        0 => "no interval between reads of γ beats n + 2√n + 1 at any size".to_owned(),
        under => format!("some interval between reads of γ beats n + 2√n + 1 at {under} sizes"),
    };
    let finding: String = format!(
        "With {} processors, optimal makes {:.2} expensive queries for each, and abg {:.2}. \
         Against the paper's oracle, {lower}.",
        optimal.processors,
        share(optimal),
        share(abg)
    );
    let ticks: Vec<f64> =
        oracle.iter().rev().step_by(2).rev().map(|row| row.processors as f64).collect();
    let series: Vec<Series> = series(rows, |count, n| count / n);
    let chart: Chart = Chart {
        title: "Expensive queries for each processor".to_owned(),
        subtitle: "Worst case on a simulated machine; lower is better.".to_owned(),
        x: Axis::log(X_TITLE, &[&[1.0], &ticks[..]].concat()),
        y: Axis::from_zero("expensive queries ÷ n", &series),
        series,
    };
    Ok(Figure { name: "queries-per-processor", chart, finding })
}
