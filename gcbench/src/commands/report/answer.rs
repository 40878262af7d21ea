//! The report's first chart: who wins, and by how much, on the graph of plain `gcbench`.

use anyhow::Result;
use indicatif::HumanCount;

use super::marking::{self, DETECTORS};
use super::pacing::{QUICK_CELLS, QUICK_REPEAT};
use super::{Args, Figure, Section};
use crate::chart::{Axis, Chart, Point, Series, Source};
use crate::commands::compare::findings;
use crate::experiment::{self, DetectorName, DispatchName, Rival, Run, Subject, WaitName};
use crate::graph::GraphArgs;
use crate::output;
use crate::statistics::{DEFAULT_ALLOWANCE, Rounds};

const MODES: [(&str, DispatchName, WaitName); 3] = [
    ("eager", DispatchName::Eager, WaitName::Deferred),
    ("eager, blocking", DispatchName::Eager, WaitName::Blocking),
    ("batched", DispatchName::Batched, WaitName::Deferred),
];

pub(super) fn section(args: &Args) -> Result<Section> {
    let cells = if args.quick { QUICK_CELLS } else { GraphArgs::default().cells };
    let graph = marking::graph(args, cells).build()?;
    let rivals = MODES.map(|(_, dispatch, sender_wait)| {
        DETECTORS
            .map(|detector| Rival { sender_wait, ..Rival::new(detector, dispatch, args.threads) })
    });
    let rounds = Rounds::new(args.repeat.or(args.quick.then_some(QUICK_REPEAT)), DEFAULT_ALLOWANCE);
    let progress = output::progress(None);
    let mut runs =
        experiment::measure(&Subject::new(&graph), rivals.as_flattened(), rounds, &progress)?;

    let series: Vec<Series> = (0..DETECTORS.len()).map(|look| series(look, &runs)).collect();
    let chart = Chart {
        title: "Speed-up over the locked counter".to_owned(),
        subtitle: format!(
            "Random graph, {} cells, {} threads. {} paired rounds, with 95% intervals; higher is better.",
            HumanCount(cells as u64),
            args.threads,
            runs[0].mark_ms.samples.len()
        ),
        x: Axis::categories("dispatch", MODES.map(|mode| mode.0.to_owned()).into()),
        y: Axis::from_zero("speed-up", &series),
        series,
    };
    runs.retain(|run| run.rival.sender_wait == WaitName::Deferred);
    let finding = findings::of(&runs).answer.join(" ");
    Ok(Section {
        heading: "The detector against the counter",
        introduction: "A pointer that crosses heaps is sent to the thread that owns its target. A \
            counter of outstanding jobs, locked or atomic, is updated for every job. Leung and \
            Ting's detectors, optimal and the simpler abg, use flags instead. Eager dispatch makes \
            a job of each pointer, as in their paper, where a sender also blocks until its receiver \
            wakes. Batched dispatch is the collector's default.",
        figures: vec![Figure { name: "speedup", chart, finding }],
    })
}

/// One detector's point in each mode in which it ran.
fn series(look: usize, runs: &[Run]) -> Series {
    let detector = DETECTORS[look];
    let is_baseline = detector == DetectorName::LockedCounter;
    let point = |(place, run): (u8, &Run)| {
        if is_baseline {
            return Some(Point::exact(place.into(), 1.0));
        }
        let ratio = run.vs_locked.filter(|_| !run.serial)?;
        Some(Point::ratio(place.into(), ratio, run.rival.threads > crate::cores()))
    };
    let own = runs.iter().filter(|run| run.rival.detector == detector);
    let source = if is_baseline { Source::Formula } else { Source::Measured };
    Series {
        name: detector.to_string(),
        source,
        look,
        points: (0..).zip(own).filter_map(point).collect(),
    }
}
