//! One configuration's repeated collections, summarised.

use std::time::Duration;

use quiesce_gc::CycleStats;
use serde::Serialize;

use super::{Rival, Sample};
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
        Self {
            rival,
            heaps,
            live,
            freed: samples[0].counts.freed,
            jobs: median(|cycle| cycle.jobs),
            pointers_sent: median(|cycle| cycle.pointers_sent),
            queries: median(|cycle| cycle.queries),
            counter_ops: median(|cycle| cycle.counter_ops),
            workers: median(|cycle| cycle.workers as u64),
            serial: 2 * delays.clone().count() < samples.len(),
            cells_per_second: live as f64 * 1e3 / mark_ms.median.max(1e-6),
            mark_ms,
            detection_us: Spread::of(delays.map(|delay| delay.as_nanos() as f64 / 1e3)),
            sweep_ms: milliseconds(|cycle| cycle.sweep_time),
            pause_ms: milliseconds(|cycle| cycle.pause),
            vs_locked: None,
        }
    }

    /// How many times as fast as `other` this run marks. The two were measured in the same rounds.
    pub fn against(&self, other: &Self) -> Ratio {
        Ratio::paired(&self.mark_ms.samples, &other.mark_ms.samples)
    }

    /// The cell under "vs locked" in a table.
    pub fn vs_locked_text(&self) -> String {
        match self.vs_locked {
            _ if self.serial => "serial".to_owned(),
            _ if self.rival == self.rival.baseline() => "baseline".to_owned(),
            Some(ratio) => ratio.to_string(),
            None => "-".to_owned(),
        }
    }

    /// Explains the marks in a table of `runs`.
    pub fn legend<'a>(
        runs: impl Iterator<Item = &'a Self> + Clone,
    ) -> impl Iterator<Item = &'static str> {
        let any = |test: fn(&Self) -> bool| runs.clone().any(test);
        let notes = [
            (
                any(|run| run.vs_locked.is_some() && !run.serial),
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
        ];
        notes.into_iter().filter_map(|(applies, note)| applies.then_some(note))
    }
}
