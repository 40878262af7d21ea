//! Real eager collections with one thread for each heap, in paired rounds.

use std::time::Duration;

use anyhow::Result;
use indicatif::ProgressBar;
use serde::Serialize;

use super::Settings;
use super::calibration::Calibration;
use crate::experiment::{DetectorName, DispatchName, Rival, Sample, Subject};
use crate::graph::Graph;
use crate::simulator::timed::DETECTORS;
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
    settings: &Settings,
    calibration: &mut Calibration,
    progress: &ProgressBar,
) -> Result<Vec<Measured>> {
    // Two heaps are the fewest that make jobs.
    let probe_graph = settings.graph_for(2)?;
    let probe_subject = Subject::new(&probe_graph);
    let subjects: Vec<Subject> = graphs.iter().map(Subject::new).collect();
    let mut cases: Vec<Case> = Vec::new();
    for subject in &subjects {
        for detector in DETECTORS {
            let rival = Rival::new(detector, DispatchName::Eager, subject.graph.heaps);
            let rival = Rival { sender_wait: settings.sender_wait, ..rival };
            cases.push(Case { subject, rival, samples: Vec::new() });
        }
    }
    if let Some(case) = cases.first() {
        // A process's first collection is slower than the rest.
        case.subject.collect(case.rival, false)?;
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
    Ok(cases.iter().filter_map(|case| case.summary(&cases)).collect())
}

impl Case<'_> {
    fn mark_ms(&self) -> Vec<f64> {
        self.samples.iter().map(|sample| sample.stats.mark_time.as_secs_f64() * 1e3).collect()
    }

    fn vs_locked(&self, all: &[Case]) -> Ratio {
        let baseline = all.iter().find(|case| case.rival == self.rival.baseline());
        Ratio::paired(&self.mark_ms(), &baseline.expect("every detector runs").mark_ms())
    }

    fn summary(&self, all: &[Case]) -> Option<Measured> {
        let mark_ms = Spread::of(self.mark_ms())?;
        let delays = self.samples.iter().filter_map(|sample| sample.stats.detection_delay);
        let delays_us = Spread::of(delays.map(|delay| delay.as_secs_f64() * 1e6));
        Some(Measured {
            processors: self.rival.threads,
            detector: self.rival.detector,
            cells_per_second: self.samples.first()?.counts.live as f64 / mark_ms.median * 1e3,
            detection_us: delays_us.map(|delays| delays.median),
            mark_ms,
            vs_locked: self.vs_locked(all),
        })
    }
}
