//! One row for each value and rival that has been measured.

use std::collections::BTreeMap;

use serde::Serialize;

use super::measure::{GraphFacts, Measurement};
use super::plan::{Plan, Setting, Value};
use crate::experiment::{Run, Sample, Verdict};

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
    /// Against the locked counter at the same value, if that is another row.
    pub vs_locked: Option<Ratio>,
}

/// How many times as fast one row marks as another.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Ratio {
    pub speedup: f64,
    /// `None` if either row has only one sample.
    pub within_noise: Option<bool>,
}

impl Ratio {
    pub fn of(run: &Run, other: &Run) -> Self {
        let verdict: Verdict = run.mark_ms.against(&other.mark_ms);
        let within_noise: Option<bool> =
            (verdict != Verdict::Unknown).then_some(verdict == Verdict::WithinNoise);
        Self { speedup: run.speedup_over(other), within_noise }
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
        let setting: &Setting = &plan.settings[setting];
        let run: Run = Run::new(setting.rivals[place], setting.graph.heaps, &samples);
        rows.push(Row {
            value: setting.value,
            graph,
            samples: samples.len(),
            oversubscribed: run.rival.threads > cores,
            run,
            vs_locked: None,
        });
    }
    for rivals in rows.chunk_by_mut(|a, b| a.value == b.value) {
        for at in 0..rivals.len() {
            let run: &Run = &rivals[at].run;
            rivals[at].vs_locked = (rivals.iter().map(|row| &row.run))
                .find(|other| other.rival == run.rival.baseline() && other.rival != run.rival)
                .map(|baseline| Ratio::of(run, baseline));
        }
    }
    rows
}
