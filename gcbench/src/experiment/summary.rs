//! Medians and spreads of repeated collections, and whether two of them differ.

use std::time::Duration;

use quiesce_gc::CycleStats;
use serde::Serialize;

use super::{Rival, Sample};

/// Repeated measurements of one quantity.
#[derive(Clone, Debug, Serialize)]
pub struct Spread {
    pub median: f64,
    pub min: f64,
    pub max: f64,
    #[serde(skip)]
    values: Vec<f64>,
}

/// Whether two sets of measurements differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Differs,
    WithinNoise,
    /// One measurement says nothing about the noise.
    Unknown,
}

impl Spread {
    /// `None` if there are no values.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let mut values: Vec<f64> = values.into_iter().collect();
        values.sort_by(f64::total_cmp);
        let (min, max, count) = (*values.first()?, *values.last()?, values.len());
        Some(Self { median: values[(count - 1) / 2].midpoint(values[count / 2]), min, max, values })
    }

    /// A two-sided Mann-Whitney test at 5%. That needs four values a side, so with two or three the
    /// gap between the ranges must exceed the wider range.
    pub fn against(&self, other: &Self) -> Verdict {
        let (ours, theirs) = (self.values.len() as f64, other.values.len() as f64);
        let differs: bool = match self.values.len().min(other.values.len()) {
            0 | 1 => return Verdict::Unknown,
            2 | 3 => {
                let gap: f64 = (self.min - other.max).max(other.min - self.max);
                gap > (self.max - self.min).max(other.max - other.min)
            }
            _ => {
                let wins = |&value: &f64| -> f64 {
                    let below: usize = other.values.partition_point(|&rival| rival < value);
                    (below + other.values.partition_point(|&rival| rival <= value)) as f64 / 2.0
                };
                let excess: f64 =
                    (self.values.iter().map(wins).sum::<f64>() - ours * theirs / 2.0).abs();
                excess - 0.5 > 1.96 * (ours * theirs * (ours + theirs + 1.0) / 12.0).sqrt()
            }
        };
        if differs { Verdict::Differs } else { Verdict::WithinNoise }
    }
}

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
    /// Marking from the roots, ephemerons included.
    pub mark_ms: Spread,
    pub cells_per_second: f64,
    /// From the last job to detection. `None` if no detector was needed.
    pub detection_us: Option<Spread>,
    pub sweep_ms: Spread,
    pub pause_ms: Spread,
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
        let mark_ms: Spread = milliseconds(|cycle| cycle.mark_time + cycle.weak_time);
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
            cells_per_second: live as f64 * 1e3 / mark_ms.median.max(1e-6),
            mark_ms,
            detection_us: Spread::of(delays.map(|delay| delay.as_nanos() as f64 / 1e3)),
            sweep_ms: milliseconds(|cycle| cycle.sweep_time),
            pause_ms: milliseconds(|cycle| cycle.pause),
        }
    }

    /// How many times as fast as `other` this run marks.
    pub fn speedup_over(&self, other: &Self) -> f64 {
        other.mark_ms.median / self.mark_ms.median.max(1e-6)
    }

    /// For example "2.10 times as fast as", or "within the noise of".
    pub fn compared_with(&self, other: &Self) -> String {
        let speedup: f64 = self.speedup_over(other);
        let ratio: String = match speedup >= 1.0 {
            true => format!("{speedup:.2} times as fast as"),
            false => format!("{:.2} times as slow as", 1.0 / speedup),
        };
        match self.mark_ms.against(&other.mark_ms) {
            Verdict::Differs => ratio,
            Verdict::WithinNoise => "within the noise of".to_owned(),
            Verdict::Unknown => format!("in one run {ratio}"),
        }
    }
}
