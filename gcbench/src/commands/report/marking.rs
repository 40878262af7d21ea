//! The timed charts: detectors against counters, and owner routing against stealing.

use std::time::Duration;

use anyhow::Result;
use clap::ValueEnum;
use indicatif::HumanCount;

use super::{Args, Figure, Section, pacing};
use crate::chart::{Axis, Chart, Point, Series, Source};
use crate::commands::sweep::findings::{contest, list};
use crate::commands::sweep::plan::{Setting, Value};
use crate::commands::sweep::rows::Row;
use crate::commands::sweep::vary::Vary;
use crate::experiment::DetectorName::{self, Abg, AtomicCounter, LockedCounter, Optimal};
use crate::experiment::{DispatchName, Rival, RivalArgs};
use crate::graph::{GraphArgs, Shape};

/// The most time for each of the four sweeps.
const ALLOWANCE: Duration = Duration::from_secs(28);
/// In the order of their looks.
const DETECTORS: [DetectorName; 4] = [Optimal, LockedCounter, AtomicCounter, Abg];
const SHARES: [f64; 6] = [0.0, 0.1, 0.25, 0.5, 0.75, 1.0];
const BATCH_SIZES: [usize; 5] = [1, 8, 64, 512, 4096];

pub(super) fn detectors(args: &Args) -> Result<Section> {
    Ok(Section {
        heading: "When does the detector beat the counter?",
        introduction: "A pointer that crosses heaps is sent to the thread that owns its target. A \
            counter of outstanding jobs, locked or atomic, is updated for every job. Leung and \
            Ting's detectors, optimal and the simpler abg, use flags instead. Eager dispatch makes \
            a job of each pointer, as in their paper; batched dispatch is the collector's default.",
        figures: vec![
            by_crossing(args, "crossing-eager", DispatchName::Eager)?,
            by_crossing(args, "crossing-batched", DispatchName::Batched)?,
            by_batch_size(args)?,
        ],
    })
}

pub(super) fn stealing(args: &Args) -> Result<Section> {
    Ok(Section {
        heading: "Owner routing or work stealing?",
        introduction: "Under owner routing only a heap's owner marks its cells. Under work \
            stealing any thread marks any cell, and a barrier detects the end. One thread alone \
            is shown for scale.",
        figures: vec![by_shape(args)?],
    })
}

fn graph(args: &Args, cells: usize) -> GraphArgs {
    GraphArgs { cells, heaps: args.threads, seed: args.seed, ..GraphArgs::default() }
}

fn sweep_detectors(
    args: &Args,
    name: &'static str,
    dispatch: DispatchName,
    (vary, values): (Vary, &[Value]),
) -> Result<Vec<Row>> {
    let rivals: RivalArgs = RivalArgs {
        detector: DETECTORS.into(),
        dispatch: vec![dispatch],
        threads: vec![args.threads],
        ..RivalArgs::default()
    };
    pacing::sweep(name, args.quick, ALLOWANCE, |cells| {
        vary.settings(values, &graph(args, cells), &rivals)
    })
}

fn by_crossing(args: &Args, name: &'static str, dispatch: DispatchName) -> Result<Figure> {
    let values: &[Value] = &SHARES.map(Value::Share);
    let rows: Vec<Row> = sweep_detectors(args, name, dispatch, (Vary::Cross, values))?;
    let x: Axis = Axis::linear("pointers that cross heaps (%)", &[0.0, 25.0, 50.0, 75.0, 100.0]);
    let title: String = format!("By crossing share, {dispatch} dispatch");
    let label = |value: Value| format!("{}%", place(value));
    Ok(Figure {
        name,
        chart: chart(title, "Random graph", x, detector_series(&rows), &rows),
        finding: against_counters(&rows, label),
    })
}

fn by_batch_size(args: &Args) -> Result<Figure> {
    let name: &str = "batch-size";
    let values: &[Value] = &BATCH_SIZES.map(Value::Count);
    let rows: Vec<Row> =
        sweep_detectors(args, name, DispatchName::Batched, (Vary::BatchSize, values))?;
    let x: Axis = Axis::log("batch size (pointers)", &BATCH_SIZES.map(|size| size as f64));
    let graph: String = format!("Random graph, {:.0}% crossing", rows[0].graph.cross * 100.0);
    Ok(Figure {
        name,
        chart: chart("By batch size".to_owned(), &graph, x, detector_series(&rows), &rows),
        finding: against_counters(&rows, |value| value.to_string()),
    })
}

fn by_shape(args: &Args) -> Result<Figure> {
    let name: &str = "shapes";
    let threads: usize = args.threads;
    let routing: Rival = Rival::new(Optimal, DispatchName::Batched, threads);
    let stealing: Rival =
        Rival { detector: DetectorName::StealBarrier, dispatch: DispatchName::Steal, ..routing };
    let alone: Rival = Rival { threads: 1, ..routing };
    let shapes: &[Shape] = Shape::value_variants();
    let rows: Vec<Row> = pacing::sweep(name, args.quick, ALLOWANCE, |cells| {
        let setting = |&shape: &Shape| Setting {
            value: Value::Shape(shape),
            graph: GraphArgs { shape, ..graph(args, cells) },
            rivals: vec![routing, stealing, alone],
        };
        Ok(shapes.iter().map(setting).collect())
    })?;

    let names: [(&str, Rival); 3] =
        [("owner routing", routing), ("work stealing", stealing), ("one thread", alone)];
    let series: Vec<Series> = ([0, 1, 4].into_iter().zip(names))
        .map(|(look, (name, rival))| series(name, look, &rows, |other| other == rival))
        .collect();
    let label = |value: Value| value.to_string();
    let mut sentences: Vec<String> = (names[1..].iter())
        .filter_map(|&(name, other)| {
            contest(&rows, |rival| rival == routing, (name, |_| other), label)
        })
        .map(|outcome| format!("Owner routing {outcome}."))
        .collect();
    sentences.extend(serial_note(&rows, label));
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
    let sentences = subjects.into_iter().filter_map(sentence);
    sentences.chain(serial_note(rows, label)).collect::<Vec<String>>().join(" ")
}

/// Says where the collector woke no other thread, since a difference there is not the detector's.
fn serial_note(rows: &[Row], label: impl Fn(Value) -> String) -> Option<String> {
    let is_serial = |Row { run, .. }: &&Row| -> bool {
        run.rival.detector == Optimal && run.rival.threads > 1 && run.detection_us.is_none()
    };
    let labels: Vec<String> = rows.iter().filter(is_serial).map(|row| label(row.value)).collect();
    (!labels.is_empty())
        .then(|| format!("At {} its marking stayed serial, so no detector ran.", list(&labels)))
}
