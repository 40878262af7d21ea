//! One row for each value and rival that has been measured.

use std::collections::BTreeMap;

use serde::Serialize;

use super::measure::{GraphFacts, Measurement};
use super::plan::{Plan, Setting, Value};
use crate::experiment::{Run, Sample};
use crate::statistics::Ratio;

#[derive(Clone, Debug, Serialize)]
pub struct Row {
    pub value: Value,
    #[serde(flatten)]
    pub graph: GraphFacts,
    /// The timed collections behind the row.
    pub samples: usize,
    /// Whether there were more threads than cores.
    pub oversubscribed: bool,
    #[serde(flatten)]
    pub run: Run,
    /// The place of the row's group in the plan.
    #[serde(skip)]
    group: usize,
}

impl Row {
    /// How many times as fast as `other` this row marks. Rows that were not measured in the same
    /// rounds get no interval.
    pub fn against(&self, other: &Self) -> Ratio {
        let ratio = self.run.against(&other.run);
        if self.group == other.group { ratio } else { Ratio::without_interval(ratio.speedup) }
    }
}

/// The rows in the order of the plan.
pub fn summarise(plan: &Plan, measurements: Vec<Measurement>) -> Vec<Row> {
    let mut cases: BTreeMap<(usize, usize), (GraphFacts, Vec<Sample>)> = BTreeMap::new();
    for Measurement { case, graph, sample } in measurements {
        cases.entry(case).or_insert((graph, Vec::new())).1.push(sample);
    }
    let cores: usize = crate::cores();
    let mut rows: Vec<Row> = Vec::new();
    for ((setting, place), (graph, samples)) in cases {
        let group = plan.groups.partition_point(|group| group.end <= setting);
        let setting: &Setting = &plan.settings[setting];
        let run: Run = Run::new(setting.rivals[place], setting.graph.heaps, &samples);
        rows.push(Row {
            value: setting.value,
            graph,
            samples: samples.len(),
            oversubscribed: run.rival.threads > cores,
            run,
            group,
        });
    }
    for rivals in rows.chunk_by_mut(|a, b| a.value == b.value) {
        let runs = Vec::from_iter(rivals.iter().map(|row| row.run.clone()));
        for Row { run, .. } in rivals {
            run.rank_among(runs.iter());
            run.vs_locked.take_if(|_| run.rival == run.rival.baseline());
        }
    }
    rows
}
