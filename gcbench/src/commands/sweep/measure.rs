//! Runs a plan in rounds, so that a drift in the machine's speed touches every row alike.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::Range;
use std::time::Instant;

use anyhow::Result;
use indicatif::ProgressBar;
use serde::Serialize;

use super::plan::{Plan, Value};
use crate::experiment::{Rival, Sample, Subject};
use crate::graph::Graph;

/// What a row says about its graph.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct GraphFacts {
    pub cells: usize,
    pub edges: usize,
    /// The measured share of pointers that cross heaps.
    pub cross: f64,
}

/// One timed collection.
pub struct Measurement {
    /// The places of the setting in the plan, and of the rival in the setting.
    pub case: (usize, usize),
    pub graph: GraphFacts,
    pub sample: Sample,
}

/// Hands `keep` each measurement as it is made. No run starts after `deadline`.
pub fn measure(
    plan: &Plan,
    deadline: Option<Instant>,
    progress: &ProgressBar,
    mut keep: impl FnMut(Measurement),
) -> Result<()> {
    (plan.groups.iter())
        .try_for_each(|group| measure_group(plan, group.clone(), deadline, progress, &mut keep))
}

/// The first round builds the graphs and warms up each case as it comes to it, so that there are
/// rows to keep almost from the start. Each later round starts one place further on.
fn measure_group(
    plan: &Plan,
    group: Range<usize>,
    deadline: Option<Instant>,
    progress: &ProgressBar,
    keep: &mut impl FnMut(Measurement),
) -> Result<()> {
    let graphs: Vec<OnceCell<Cow<'_, Graph>>> = vec![OnceCell::new(); group.end];
    let mut subjects: Vec<Option<(Subject, GraphFacts)>> = (0..group.end).map(|_| None).collect();
    let mut cases: Vec<(usize, usize)> = group
        .flat_map(|at| (0..plan.settings[at].rivals.len()).map(move |rival| (at, rival)))
        .collect();
    for round in 0..plan.repeat {
        for &(setting, place) in &cases {
            if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return Ok(());
            }
            let rival: Rival = plan.settings[setting].rivals[place];
            let (stage, value): (String, Value) = (progress.prefix(), plan.settings[setting].value);
            progress.set_message(format!("{stage}{rival} at {value}"));
            let owner: usize = plan.graph_owner(setting);
            let (subject, facts): &(Subject, GraphFacts) = match &mut subjects[owner] {
                Some(built) => built,
                empty => {
                    let graph: Cow<'_, Graph> = plan.graph(owner)?;
                    let graph: &Graph = graphs[owner].get_or_init(|| graph);
                    let (cells, edges): (usize, usize) = (graph.cells(), graph.edges());
                    let facts: GraphFacts = GraphFacts { cells, edges, cross: graph.cross_share() };
                    empty.insert((Subject::new(graph), facts))
                }
            };
            if round == 0 {
                subject.collect(rival, false)?;
                progress.inc(1);
            }
            let sample: Sample = subject.collect(rival, false)?;
            keep(Measurement { case: (setting, place), graph: *facts, sample });
            progress.inc(1);
        }
        cases.rotate_left(1);
    }
    Ok(())
}
