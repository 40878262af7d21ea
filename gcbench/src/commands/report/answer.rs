//! The report's first chart: who wins, and by how much, on the graph of plain `gcbench`.

use std::time::Duration;

use anyhow::Result;

use super::pacing::{QUICK_CELLS, QUICK_REPEAT};
use super::{Args, marking};
use crate::commands::compare::{chart, findings};
use crate::detectors::DetectorName;
use crate::experiment::{self, DispatchName, Rival, Run, Subject, WaitName};
use crate::graph::GraphArgs;
use crate::output;
use crate::present::{Figure, Section};
use crate::statistics::Rounds;

const MODES: [(DispatchName, WaitName); 3] = [
    (DispatchName::Eager, WaitName::Deferred),
    (DispatchName::Eager, WaitName::Blocking),
    (DispatchName::Batched, WaitName::Deferred),
];
const ALLOWANCE: Duration = Duration::from_secs(30);

fn graph(args: &Args) -> GraphArgs {
    marking::graph(args, if args.quick { QUICK_CELLS } else { GraphArgs::default().cells })
}

/// Every detector in each of the `modes`, with a thread for each heap.
pub(super) fn measure(
    args: &Args,
    graph: &GraphArgs,
    modes: &[(DispatchName, WaitName)],
    allowance: Duration,
) -> Result<Vec<Run>> {
    let in_mode = |&(dispatch, sender_wait): &(DispatchName, WaitName)| {
        let rival =
            move |&detector| Rival { sender_wait, ..Rival::new(detector, dispatch, graph.heaps) };
        DetectorName::routed().iter().map(rival)
    };
    let (rivals, graph) = (Vec::from_iter(modes.iter().flat_map(in_mode)), graph.build()?);
    let rounds = Rounds::new(args.repeat.or(args.quick.then_some(QUICK_REPEAT)), allowance);
    experiment::measure(&Subject::new(&graph), &rivals, rounds, &output::progress(None))
}

pub(super) fn runs(args: &Args) -> Result<Vec<Run>> {
    measure(args, &graph(args), &MODES, ALLOWANCE)
}

pub(super) fn section(args: &Args, runs: &[Run]) -> Section {
    let chart = chart::of(runs, &graph(args).caption(), graph(args).cells);
    let deferred = runs.iter().filter(|run| run.rival.sender_wait == WaitName::Deferred);
    let finding = findings::of(&Vec::from_iter(deferred.cloned())).answer.join(" ");
    Section {
        heading: "The detector against its rivals",
        introduction: "A pointer that crosses heaps is sent to the thread that owns its target. The \
            locked and the atomic counter update one shared word for every job. Leung and Ting's \
            detectors, optimal and the simpler abg, use flags instead. The credit counter and the \
            four-counter method count in private, and share their counts when a worker sleeps. \
            Eager dispatch makes a job of each pointer, as in the paper, where a sender also blocks \
            until its receiver wakes. Batched dispatch is the collector's default."
            .to_owned(),
        figures: vec![Figure { name: "speedup", chart, finding }],
        table: None,
    }
}
