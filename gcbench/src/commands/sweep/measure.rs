//! Runs a plan in rounds, so that a drift in the machine's speed touches every row alike.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::Range;
use std::time::Duration;

use anyhow::Result;
use indicatif::ProgressBar;
use serde::Serialize;

use super::plan::{Plan, Value};
use crate::experiment::{self, Rival, Sample, Subject};
use crate::graph::Graph;
use crate::statistics::{self, Ratio, Rounds};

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

/// Hands `keep` each measurement as it is made. The groups share `allowance` equally, unless the
/// plan fixes the rounds.
pub fn measure(
    plan: &Plan,
    allowance: Duration,
    progress: &ProgressBar,
    mut keep: impl FnMut(Measurement),
) -> Result<()> {
    for group in &plan.groups {
        let rounds = Rounds::new(plan.repeat, allowance / plan.groups.len() as u32);
        measure_group(plan, group.clone(), rounds, progress, &mut keep)?;
    }
    Ok(())
}

/// The cases of one round. A setting's rivals stay together, since they are what is paired.
fn cases(plan: &Plan, group: &Range<usize>, round: usize) -> Vec<(usize, usize)> {
    let mut settings: Vec<usize> = group.clone().collect();
    settings.rotate_left(round % group.len());
    let rivals_of = |setting: usize| {
        let places = statistics::order(plan.settings[setting].rivals.len(), round + setting);
        places.into_iter().map(move |place| (setting, place))
    };
    settings.into_iter().flat_map(rivals_of).collect()
}

/// The first round builds and warms up each graph as it comes to it, so that there are
/// rows to keep almost from the start.
fn measure_group(
    plan: &Plan,
    group: Range<usize>,
    rounds: Rounds,
    progress: &ProgressBar,
    keep: &mut impl FnMut(Measurement),
) -> Result<()> {
    let graphs: Vec<OnceCell<Cow<'_, Graph>>> = vec![OnceCell::new(); group.end];
    let mut subjects: Vec<Option<(Subject, GraphFacts)>> = (0..group.end).map(|_| None).collect();
    let mut times: Vec<Vec<Vec<f64>>> =
        plan.settings.iter().map(|setting| vec![Vec::new(); setting.rivals.len()]).collect();
    let mut round = 0;
    while rounds.wants_more(round, || key_ratios(plan, &group, &times)) {
        for (setting, place) in cases(plan, &group, round) {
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
                    let subject: Subject = Subject::new(graph);
                    subject.warm_up(rival)?;
                    empty.insert((subject, facts))
                }
            };
            let sample: Sample = subject.collect(rival, false)?;
            times[setting][place].push(sample.mark_ms());
            keep(Measurement { case: (setting, place), graph: *facts, sample });
            progress.inc(1);
        }
        round += 1;
    }
    Ok(())
}

/// The ratios within each setting, and of each setting's first rival to the first setting's.
fn key_ratios(plan: &Plan, group: &Range<usize>, times: &[Vec<Vec<f64>>]) -> Vec<Ratio> {
    let mut ratios = Vec::new();
    for setting in group.clone() {
        ratios.extend(experiment::key_ratios(&plan.settings[setting].rivals, &times[setting]));
        ratios.push(Ratio::paired(&times[setting][0], &times[group.start][0]));
    }
    ratios
}
