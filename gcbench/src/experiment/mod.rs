//! Timed and checked collections of a graph on real heaps.

pub mod chrome_trace;
pub mod heaps;
mod rival;
mod rival_flags;
mod summary;
mod verdict;

use std::sync::Once;

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use quiesce_gc::{Collector, CycleStats, Gc, Root, Slice};

pub use rival::{DispatchName, Rival, RivalArgs, WaitName};
pub use summary::Run;
pub use verdict::{NoVerdict, Strongest};

use crate::graph::Graph;
use crate::output;
use crate::statistics::{self, Ratio, Rounds};
use heaps::{Counts, Heaps};

/// A graph, with the answer that every collection of it must give.
pub struct Subject<'a> {
    pub graph: &'a Graph,
    live: Vec<bool>,
}

/// One checked collection.
pub struct Sample {
    pub counts: Counts,
    pub stats: CycleStats,
}

impl Sample {
    /// Marking from the roots, ephemerons included.
    pub fn mark_ms(&self) -> f64 {
        (self.stats.mark_time + self.stats.weak_time).as_nanos() as f64 / 1e6
    }
}

impl<'a> Subject<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, live: graph.live_set() }
    }

    /// A process's first collection of a graph is slower than the rest, whatever the rival.
    pub fn warm_up(&self, rival: Rival) -> Result<()> {
        self.collect(rival, false).map(drop)
    }

    /// Builds the graph in a new collector, collects once, and checks the result outside the timing.
    pub fn collect(&self, rival: Rival, timeline: bool) -> Result<Sample> {
        let collector: Collector = rival.builder().automatic(false).timeline(timeline).build();
        start_workers(&collector);
        let heaps: Heaps =
            Heaps::build(&collector, self.graph).context("graph too large for memory")?;
        let stats: CycleStats = collector.collect();
        if stats.low_memory {
            warn_of_low_memory();
        }
        let counts: Counts = (heaps.check(&collector, &stats, &self.live))
            .with_context(|| format!("wrong result under {rival}"))?;
        Ok(Sample { counts, stats })
    }
}

fn warn_of_low_memory() {
    static WARNING: Once = Once::new();
    WARNING.call_once(|| {
        output::remark(
            "warning: memory is so short that the collector marked on one thread with no detector, \
             so these times do not compare the detectors",
        );
    });
}

/// Collects a graph that is wide enough to start the pool's threads, so that no timing includes that.
fn start_workers(collector: &Collector) {
    let fan: Root<Slice<Gc<Option<Gc<()>>>>> = (collector.attach())
        .mutate(|cx| cx.root(cx.alloc_slice_with(24_000, |_| cx.alloc(None::<Gc<()>>))));
    collector.collect();
    drop(fan);
    collector.collect();
}

/// Measures each rival once in each round, after a warm-up. Each collection ticks `progress`.
pub fn measure(
    subject: &Subject,
    rivals: &[Rival],
    rounds: Rounds,
    progress: &ProgressBar,
) -> Result<Vec<Run>> {
    let collect = |rival: Rival| {
        progress.set_message(rival.to_string());
        subject.collect(rival, false).inspect(|_| progress.inc(1))
    };
    subject.warm_up(rivals[0])?;
    let mut samples: Vec<Vec<Sample>> = rivals.iter().map(|_| Vec::new()).collect();
    let times = |samples: &Vec<Sample>| samples.iter().map(Sample::mark_ms).collect();
    let mut round = 0;
    while rounds
        .wants_more(round, || key_ratios(rivals, &Vec::from_iter(samples.iter().map(times))))
    {
        for place in statistics::order(rivals.len(), round) {
            samples[place].push(collect(rivals[place])?);
        }
        round += 1;
    }
    let heaps = subject.graph.heaps;
    let mut runs: Vec<Run> =
        rivals.iter().zip(&samples).map(|(&rival, own)| Run::new(rival, heaps, own)).collect();
    let all = runs.clone();
    runs.iter_mut().for_each(|run| run.rank_among(all.iter()));
    Ok(runs)
}

/// The ratios whose intervals decide how long to measure, from each rival's times: against its
/// baseline, or against the first rival if that was not measured.
pub fn key_ratios(rivals: &[Rival], times: &[Vec<f64>]) -> Vec<Ratio> {
    let ratio = |(rival, own): (&Rival, &Vec<f64>)| {
        Ratio::paired(own, &times[rival.baseline_in(rivals).unwrap_or(0)])
    };
    rivals.iter().zip(times).map(ratio).collect()
}

/// The timed collections, if the rounds are fixed.
pub fn steps(cases: usize, repeat: Option<usize>) -> Option<u64> {
    repeat.map(|repeat| cases as u64 * repeat as u64)
}
