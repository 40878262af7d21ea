//! One configuration's repeated collections, summarised.

use std::time::Duration;

use quiesce_gc::CycleStats;
use serde::Serialize;

use super::{DispatchName, NoVerdict, Rival, Sample, Strongest};
use crate::present::{Record, optional};
use crate::statistics::{MIN_ROUNDS, Ratio, Spread};

/// One configuration's results. The counts of jobs and operations are medians.
#[derive(Clone, Debug, Serialize)]
pub struct Run {
    #[serde(flatten)]
    pub rival: Rival,
    pub heaps: usize,
    pub live: usize,
    pub freed: usize,
    pub jobs: u64,
    pub pointers_sent: u64,
    pub queries: u64,
    pub counter_ops: u64,
    /// The detector's writes to words that another worker uses.
    pub shared_writes: u64,
    /// The threads that took part. 1 means that marking stayed serial.
    pub workers: u64,
    /// Whether most runs were marked by one thread alone, so that no detector ran.
    pub serial: bool,
    /// Marking from the roots, ephemerons included.
    pub mark_ms: Spread,
    pub cells_per_second: f64,
    /// From the last job to detection. `None` if no detector was needed.
    pub detection_us: Option<Spread>,
    pub sweep_ms: Spread,
    pub pause_ms: Spread,
    /// Against the locked counter under the same settings, if that was measured.
    pub vs_locked: Option<Ratio>,
    /// Against the best of the other detectors under the same settings.
    pub vs_strongest: Option<Strongest>,
    /// Set if these ratios owe nothing to the detectors.
    pub no_verdict: Option<NoVerdict>,
}

impl Run {
    /// `samples` is not empty.
    pub(crate) fn new(rival: Rival, heaps: usize, samples: &[Sample]) -> Self {
        let cycles = || samples.iter().map(|sample| &sample.stats);
        let milliseconds = |time: fn(&CycleStats) -> Duration| -> Spread {
            Spread::of(cycles().map(|cycle| time(cycle).as_nanos() as f64 / 1e6))
                .expect("there is a sample")
        };
        let median = |count: fn(&CycleStats) -> u64| -> u64 {
            let mut counts: Vec<u64> = cycles().map(count).collect();
            *counts.select_nth_unstable(samples.len() / 2).1
        };
        let mark_ms = Spread::of(samples.iter().map(Sample::mark_ms)).expect("there is a sample");
        let live: usize = samples[0].counts.live;
        let delays = cycles().filter_map(|cycle| cycle.detection_delay);
        let (jobs, serial) =
            (median(|cycle| cycle.jobs), 2 * delays.clone().count() < samples.len());
        let is_jobless = jobs == 0 && rival.dispatch != DispatchName::Steal;
        Self {
            rival,
            heaps,
            live,
            freed: samples[0].counts.freed,
            jobs,
            pointers_sent: median(|cycle| cycle.pointers_sent),
            queries: median(|cycle| cycle.queries),
            counter_ops: median(|cycle| cycle.counter_ops),
            shared_writes: median(|cycle| cycle.shared_writes),
            workers: median(|cycle| cycle.workers as u64),
            serial,
            cells_per_second: live as f64 * 1e3 / mark_ms.median.max(1e-6),
            mark_ms,
            detection_us: Spread::of(delays.map(|delay| delay.as_nanos() as f64 / 1e3)),
            sweep_ms: milliseconds(|cycle| cycle.sweep_time),
            pause_ms: milliseconds(|cycle| cycle.pause),
            vs_locked: None,
            vs_strongest: None,
            no_verdict: serial
                .then_some(NoVerdict::Serial)
                .or(is_jobless.then_some(NoVerdict::NoJobs)),
        }
    }

    /// Sets it against the `runs` of the same rounds.
    pub(crate) fn rank_among<'a>(&mut self, runs: impl Iterator<Item = &'a Self> + Clone) {
        let baseline = runs.clone().find(|other| other.rival == self.rival.baseline());
        self.vs_locked = baseline.map(|baseline| self.against(baseline));
        let peers = runs.filter(|other| self.rival.shares_settings_with(other.rival));
        let has_verdict = peers.clone().all(|peer| peer.no_verdict.is_none());
        let ratios = peers.map(|peer| (peer.rival.detector, self.against(peer)));
        self.vs_strongest = Strongest::among(self.rival.detector, ratios).filter(|_| has_verdict);
    }

    pub fn writes_per_job(&self) -> Option<f64> {
        (self.jobs > 0).then(|| self.shared_writes as f64 / self.jobs as f64)
    }

    /// How many times as fast as `other` this run marks. The two were measured in the same rounds.
    pub fn against(&self, other: &Self) -> Ratio {
        Ratio::paired(&self.mark_ms.samples, &other.mark_ms.samples)
    }

    /// The cell under "vs locked" in a table.
    pub fn vs_locked_text(&self) -> String {
        match (self.no_verdict, self.vs_locked) {
            (Some(reason), _) => reason.word().to_owned(),
            _ if self.rival == self.rival.baseline() => "baseline".to_owned(),
            (None, Some(ratio)) => ratio.to_string(),
            (None, None) => "-".to_owned(),
        }
    }

    /// Its columns of a CSV file. Times are medians.
    pub fn record(&self) -> Record {
        let Self { rival, mark_ms, vs_locked, vs_strongest, .. } = self;
        let strongest = vs_strongest.map(|strongest| strongest.ratio);
        vec![
            ("detector", rival.detector.to_string()),
            ("dispatch", rival.dispatch.to_string()),
            ("threads", rival.threads.to_string()),
            ("batch_size", optional(rival.batch_size)),
            ("heaps", self.heaps.to_string()),
            ("live", self.live.to_string()),
            ("freed", self.freed.to_string()),
            ("samples", mark_ms.samples.len().to_string()),
            ("mark_ms", mark_ms.median.to_string()),
            ("mark_ms_min", mark_ms.min.to_string()),
            ("mark_ms_max", mark_ms.max.to_string()),
            ("cells_per_second", format!("{:.0}", self.cells_per_second)),
            ("vs_locked", optional(vs_locked.map(|ratio| ratio.speedup))),
            ("within_noise", optional(vs_locked.and_then(|ratio| ratio.within_noise))),
            ("jobs", self.jobs.to_string()),
            ("pointers_sent", self.pointers_sent.to_string()),
            ("queries", self.queries.to_string()),
            ("counter_ops", self.counter_ops.to_string()),
            ("workers", self.workers.to_string()),
            ("detection_us", optional(self.detection_us.as_ref().map(|delay| delay.median))),
            ("sweep_ms", self.sweep_ms.median.to_string()),
            ("pause_ms", self.pause_ms.median.to_string()),
            ("sender_wait", rival.sender_wait.to_string()),
            ("serial", self.serial.to_string()),
            ("mark_ms_mean", mark_ms.mean.to_string()),
            ("vs_locked_low", optional(vs_locked.and_then(|ratio| ratio.low))),
            ("vs_locked_high", optional(vs_locked.and_then(|ratio| ratio.high))),
            ("shared_writes", self.shared_writes.to_string()),
            ("strongest_rival", optional(vs_strongest.map(|strongest| strongest.detector))),
            ("vs_strongest", optional(strongest.map(|ratio| ratio.speedup))),
            ("vs_strongest_low", optional(strongest.and_then(|ratio| ratio.low))),
            ("vs_strongest_high", optional(strongest.and_then(|ratio| ratio.high))),
            ("no_verdict", optional(self.no_verdict.map(NoVerdict::word))),
        ]
    }

    /// Explains the marks in a table of `runs`.
    pub fn legend<'a>(
        runs: impl Iterator<Item = &'a Self> + Clone,
    ) -> impl Iterator<Item = &'static str> {
        let any = |test: fn(&Self) -> bool| runs.clone().any(test);
        let notes = [
            (
                any(|run| run.vs_locked.is_some() && run.no_verdict.is_none()),
                "\"vs locked\" is speed over locked-counter's in that mode, paired round by round.",
            ),
            (
                any(|run| run.mark_ms.samples.len() >= MIN_ROUNDS),
                "Brackets hold 95% intervals of the speed-up, and ~ means within the noise.",
            ),
            (
                any(|run| run.mark_ms.samples.len() < MIN_ROUNDS),
                "Too few rounds give no interval and no verdict, shown as ?: leave --repeat out.",
            ),
            (
                any(|run| run.serial),
                "A \"serial\" row was marked serially: no detector ran, so none earned its time.",
            ),
            (
                any(|run| run.no_verdict == Some(NoVerdict::NoJobs)),
                "In a row with \"no jobs\", the detector had nothing to count, so it gets no verdict.",
            ),
        ];
        notes.into_iter().filter_map(|(applies, note)| applies.then_some(note))
    }
}
