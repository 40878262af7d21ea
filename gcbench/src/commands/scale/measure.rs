//! Real eager collections with one thread for each heap, in paired rounds.

use std::time::Duration;

use anyhow::Result;
use indicatif::ProgressBar;
use serde::Serialize;

use super::Settings;
use super::calibration::Calibration;
use crate::detectors::DetectorName;
use crate::experiment::{DispatchName, Rival, Run, Sample, Strongest, Subject};
use crate::graph::Graph;
use crate::statistics::{Ratio, Rounds, Spread, order};

/// One detector on this machine's own cores.
#[derive(Clone, Debug, Serialize)]
pub struct Measured {
    pub processors: usize,
    pub detector: DetectorName,
    /// Live cells over the median time.
    pub cells_per_second: f64,
    /// The median.
    pub detection_us: Option<f64>,
    pub mark_ms: Spread,
    pub vs_locked: Ratio,
    /// `None` if no job was sent.
    pub vs_strongest: Option<Strongest>,
}

/// One detector on one graph, and its collections so far.
struct Case<'a> {
    subject: &'a Subject<'a>,
    rival: Rival,
    samples: Vec<Sample>,
}

/// Collects each graph under each detector. The host may move the cores about, which changes the
/// costs, so every round also probes them.
pub fn in_rounds(
    graphs: &[Graph],
    probe_graph: &Graph,
    settings: &Settings,
    calibration: &mut Calibration,
    progress: &ProgressBar,
) -> Result<Vec<Measured>> {
    let probe_subject = Subject::new(probe_graph);
    let subjects: Vec<Subject> = graphs.iter().map(Subject::new).collect();
    let mut cases: Vec<Case> = Vec::new();
    for subject in &subjects {
        for &detector in DetectorName::routed() {
            let rival = Rival::new(detector, DispatchName::Eager, subject.graph.heaps);
            let rival = Rival { sender_wait: settings.sender_wait, ..rival };
            cases.push(Case { subject, rival, samples: Vec::new() });
        }
    }
    if let Some(case) = cases.first() {
        case.subject.warm_up(case.rival)?;
    }

    let allowance = if cases.is_empty() { Duration::ZERO } else { settings.allowance };
    let rounds = Rounds::new(settings.repeat, allowance);
    let mut done = 0;
    while rounds.wants_more(done, || cases.iter().map(|case| case.vs_locked(&cases)).collect()) {
        progress.set_message(format!("measuring, round {}", done + 1));
        for place in order(cases.len() + 1, done) {
            match cases.get_mut(place) {
                Some(case) => case.samples.push(case.subject.collect(case.rival, false)?),
                None => calibration.probe(&probe_subject)?,
            }
        }
        done += 1;
    }
    let runs =
        Vec::from_iter(cases.iter().map(|it| Run::new(it.rival, it.rival.threads, &it.samples)));
    Ok(runs.iter().filter_map(|run| Measured::of(run.clone(), &runs)).collect())
}

impl Case<'_> {
    fn mark_ms(&self) -> Vec<f64> {
        self.samples.iter().map(Sample::mark_ms).collect()
    }

    fn vs_locked(&self, all: &[Case]) -> Ratio {
        let baseline = all.iter().find(|case| case.rival == self.rival.baseline());
        Ratio::paired(&self.mark_ms(), &baseline.expect("every detector runs").mark_ms())
    }
}

impl Measured {
    fn of(mut run: Run, all: &[Run]) -> Option<Self> {
        run.rank_among(all.iter());
        Some(Self {
            processors: run.rival.threads,
            detector: run.rival.detector,
            cells_per_second: run.cells_per_second,
            detection_us: run.detection_us.map(|delays| delays.median),
            mark_ms: run.mark_ms,
            vs_locked: run.vs_locked?,
            vs_strongest: run.vs_strongest,
        })
    }
}
