//! The timed charts: detectors against counters, and owner routing against stealing.

use anyhow::Result;
use clap::ValueEnum;

use super::Args;
use super::pacing::Pace;
use crate::commands::sweep::chart;
use crate::commands::sweep::findings::{against_rivals, contest};
use crate::commands::sweep::plan::{Setting, Value};
use crate::commands::sweep::rows::Row;
use crate::commands::sweep::vary::Vary;
use crate::detectors::{DetectorName, OPTIMAL};
use crate::experiment::{DispatchName, Rival, RivalArgs};
use crate::graph::{GraphArgs, Shape};
use crate::present::{Figure, Section};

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
    let (shares, sizes) = (&SHARES.map(Value::Share), &BATCH_SIZES.map(Value::Count));
    Ok(Section {
        heading: "When does the detector matter?",
        introduction: "A counter that is updated for every job costs most when jobs are many, which they are when many pointers \
            cross heaps and batches are small.".to_owned(),
        table: None,
        figures: vec![
            by_value(args, pace, "crossing-eager", DispatchName::Eager, (Vary::Cross, shares))?,
            by_value(args, pace, "crossing-batched", DispatchName::Batched, (Vary::Cross, shares))?,
            by_value(args, pace, "batch-size", DispatchName::Batched, (Vary::BatchSize, sizes))?,
        ],
    })
}

pub(super) fn stealing(args: &Args, pace: Pace) -> Result<Section> {
    Ok(Section {
        heading: "Owner routing or work stealing?",
        introduction: "Under owner routing only a heap's owner marks its cells. Under work \
            stealing any thread marks any cell, and a barrier detects the end. One thread alone \
            is shown for scale."
            .to_owned(),
        table: None,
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
    let rivals: RivalArgs =
        RivalArgs { dispatch: vec![dispatch], threads: vec![args.threads], ..RivalArgs::default() };
    vary.settings(values, &graph(args, cells), &rivals)
}

fn by_value(
    args: &Args,
    pace: Pace,
    name: &'static str,
    dispatch: DispatchName,
    (vary, values): (Vary, &[Value]),
) -> Result<Figure> {
    let rows: Vec<Row> =
        pace.sweep(name, detector_settings(args, pace.cells, dispatch, (vary, values))?)?;
    let title: String = format!("By {}, {dispatch}", vary.axis_title());
    let by_detector = |rival: Rival| (rival.detector.to_string(), rival.detector.place());
    Ok(Figure {
        name,
        chart: chart::of(&rows, vary, title, "random graph", by_detector),
        finding: against_rivals(&rows, "The optimal detector", |rival| rival.detector == OPTIMAL),
    })
}

fn by_shape(args: &Args, pace: Pace) -> Result<Figure> {
    let name: &str = "shapes";
    let threads: usize = args.threads;
    let routing: Rival = Rival::new(OPTIMAL, DispatchName::Batched, threads);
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
    let series_of = |rival: Rival| {
        let place = names.iter().take_while(|(_, other)| *other != rival).count();
        (names[place].0.to_owned(), 2 * place)
    };
    let sentences: Vec<String> = (names[1..].iter())
        .filter_map(|&(name, other)| {
            contest(&rows, |rival| rival == routing, (name, |_| Some(other)))
        })
        .map(|outcome| format!("Owner routing {outcome}."))
        .collect();
    let title: String = "By shape of graph".to_owned();
    let chart =
        chart::of(&rows, Vary::Shape, title, &format!("batched on {threads} threads"), series_of);
    Ok(Figure { name, chart, finding: sentences.join(" ") })
}
