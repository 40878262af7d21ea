//! The timed charts: detectors against counters, and owner routing against stealing.

use anyhow::Result;
use clap::ValueEnum;
use indicatif::HumanCount;

use super::pacing::Pace;
use super::{Args, Figure, Section};
use crate::chart::{Axis, Chart, Point, Series, Source};
use crate::commands::sweep::findings::contest;
use crate::commands::sweep::plan::{Setting, Value};
use crate::commands::sweep::rows::Row;
use crate::commands::sweep::vary::Vary;
use crate::experiment::DetectorName::{self, Abg, AtomicCounter, LockedCounter, Optimal};
use crate::experiment::{DispatchName, Rival, RivalArgs};
use crate::graph::{GraphArgs, Shape};

/// In the order of their looks.
pub(super) const DETECTORS: [DetectorName; 4] = [Optimal, LockedCounter, AtomicCounter, Abg];
const SHARES: [f64; 6] = [0.0, 0.1, 0.25, 0.5, 0.75, 1.0];
const BATCH_SIZES: [usize; 5] = [1, 8, 64, 512, 4096];

/// Sizes the graph of all these charts by the slowest of their sweeps.
pub(super) fn pace(args: &Args) -> Result<Pace> {
    let shares = SHARES.map(Value::Share);
    Pace::by_pilot(args, |cells| {
        detector_settings(args, cells, DispatchName::Eager, (Vary::Cross, &shares))
    })
}

pub(super) fn detectors(args: &Args, pace: Pace) -> Result<Section> {
    Ok(Section {
        heading: "When does the detector beat the counter?",
        introduction: "A counter costs most when jobs are many, which they are when many pointers \
            cross heaps and batches are small.",
        figures: vec![
            by_crossing(args, pace, "crossing-eager", DispatchName::Eager)?,
            by_crossing(args, pace, "crossing-batched", DispatchName::Batched)?,
            by_batch_size(args, pace)?,
        ],
    })
}

pub(super) fn stealing(args: &Args, pace: Pace) -> Result<Section> {
    Ok(Section {
        heading: "Owner routing or work stealing?",
        introduction: "Under owner routing only a heap's owner marks its cells. Under work \
            stealing any thread marks any cell, and a barrier detects the end. One thread alone \
            is shown for scale.",
        figures: vec![by_shape(args, pace)?],
    })
}

pub(super) fn graph(args: &Args, cells: usize) -> GraphArgs {
    GraphArgs { cells, heaps: args.threads, seed: args.seed, ..GraphArgs::default() }
}

fn detector_settings(
    args: &Args,
    cells: usize,
    dispatch: DispatchName,
    (vary, values): (Vary, &[Value]),
) -> Result<Vec<Setting>> {
    let rivals: RivalArgs = RivalArgs {
        detector: DETECTORS.into(),
        dispatch: vec![dispatch],
        threads: vec![args.threads],
        ..RivalArgs::default()
    };
    vary.settings(values, &graph(args, cells), &rivals)
}

fn by_crossing(
    args: &Args,
    pace: Pace,
    name: &'static str,
    dispatch: DispatchName,
) -> Result<Figure> {
    let values: &[Value] = &SHARES.map(Value::Share);
    let rows: Vec<Row> =
        pace.sweep(name, detector_settings(args, pace.cells, dispatch, (Vary::Cross, values))?)?;
    let x: Axis = Axis::linear("pointers that cross heaps (%)", &[0.0, 25.0, 50.0, 75.0, 100.0]);
    let title: String = format!("By crossing share, {dispatch} dispatch");
    let label = |value: Value| format!("{}%", place(value));
    Ok(Figure {
        name,
        chart: chart(title, "Random graph", x, detector_series(&rows), &rows),
        finding: against_counters(&rows, label),
    })
}

fn by_batch_size(args: &Args, pace: Pace) -> Result<Figure> {
    let name: &str = "batch-size";
    let values: &[Value] = &BATCH_SIZES.map(Value::Count);
    let settings =
        detector_settings(args, pace.cells, DispatchName::Batched, (Vary::BatchSize, values))?;
    let rows: Vec<Row> = pace.sweep(name, settings)?;
    let x: Axis = Axis::log("batch size (pointers)", &BATCH_SIZES.map(|size| size as f64));
    let graph: String = format!("Random graph, {:.0}% crossing", rows[0].graph.cross * 100.0);
    Ok(Figure {
        name,
        chart: chart("By batch size".to_owned(), &graph, x, detector_series(&rows), &rows),
        finding: against_counters(&rows, |value| value.to_string()),
    })
}

fn by_shape(args: &Args, pace: Pace) -> Result<Figure> {
    let name: &str = "shapes";
    let threads: usize = args.threads;
    let routing: Rival = Rival::new(Optimal, DispatchName::Batched, threads);
    let stealing: Rival =
        Rival { detector: DetectorName::StealBarrier, dispatch: DispatchName::Steal, ..routing };
    let alone: Rival = Rival { threads: 1, ..routing };
    let shapes: &[Shape] = Shape::value_variants();
    let setting = |&shape: &Shape| Setting {
        value: Value::Shape(shape),
        graph: GraphArgs { shape, ..graph(args, pace.cells) },
        rivals: vec![routing, stealing, alone],
    };
    let rows: Vec<Row> = pace.sweep(name, shapes.iter().map(setting).collect())?;

    let names: [(&str, Rival); 3] =
        [("owner routing", routing), ("work stealing", stealing), ("one thread", alone)];
    let series: Vec<Series> = ([0, 1, 4].into_iter().zip(names))
        .map(|(look, (name, rival))| series(name, look, &rows, |other| other == rival))
        .collect();
    let label = |value: Value| value.to_string();
    let sentences: Vec<String> = (names[1..].iter())
        .filter_map(|&(name, other)| {
            contest(&rows, |rival| rival == routing, (name, |_| other), label)
        })
        .map(|outcome| format!("Owner routing {outcome}."))
        .collect();
    let x: Axis = Axis::categories("shape", shapes.iter().map(Shape::to_string).collect());
    Ok(Figure {
        name,
        chart: chart("By shape of graph".to_owned(), "Batched dispatch", x, series, &rows),
        finding: sentences.join(" "),
    })
}

/// Where `value` stands on its axis.
fn place(value: Value) -> f64 {
    match value {
        Value::Share(share) => (share * 100.0).round(),
        Value::Count(count) => count as f64,
        Value::Shape(shape) => {
            Shape::value_variants().iter().take_while(|&&other| other != shape).count() as f64
        }
    }
}

fn series(name: &str, look: usize, rows: &[Row], pick: impl Fn(Rival) -> bool) -> Series {
    let points: Vec<Point> = (rows.iter().filter(|row| pick(row.run.rival)))
        .map(|row| Point::spread(place(row.value), &row.run.mark_ms, row.oversubscribed))
        .collect();
    Series { name: name.to_owned(), source: Source::Measured, look, points }
}

fn detector_series(rows: &[Row]) -> Vec<Series> {
    let own = |(look, detector): (usize, DetectorName)| -> Series {
        series(&detector.to_string(), look, rows, |rival| rival.detector == detector)
    };
    DETECTORS.into_iter().enumerate().map(own).collect()
}

fn chart(title: String, setting: &str, x: Axis, series: Vec<Series>, rows: &[Row]) -> Chart {
    let samples = || rows.iter().map(|row| row.samples);
    let runs: String = match (samples().min().unwrap_or(0), samples().max().unwrap_or(0)) {
        (1, 1) => "One run".to_owned(),
        (least, most) if least == most => format!("Median and range of {most} runs"),
        (least, most) => format!("Median and range of {least}–{most} runs"),
    };
    let subtitle: String = format!(
        "{setting}, {} cells, {} threads. {runs}; lower is better.",
        HumanCount(rows[0].graph.cells as u64),
        rows[0].run.rival.threads,
    );
    Chart { title, subtitle, x, y: Axis::fitting("marking time (ms)", &series), series }
}

fn against_counters(rows: &[Row], label: impl Fn(Value) -> String + Copy) -> String {
    let sentence = |(subject, detector): (&str, DetectorName)| -> Option<String> {
        let theirs = |rival: Rival| Rival { detector, ..rival };
        let ours = |rival: Rival| rival.detector == Optimal;
        let outcome: String = contest(rows, ours, (&detector.to_string(), theirs), label)?;
        Some(format!("{subject} {outcome}."))
    };
    let subjects: [(&str, DetectorName); 2] =
        [("The optimal detector", LockedCounter), ("It", AtomicCounter)];
    subjects.into_iter().filter_map(sentence).collect::<Vec<String>>().join(" ")
}
