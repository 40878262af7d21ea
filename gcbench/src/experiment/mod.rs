//! Timed and checked collections of a graph on real heaps.

pub mod chrome_trace;
pub mod heaps;
mod rival;
mod summary;

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use quiesce_gc::{Collector, CycleStats, Gc, Root, Slice};

pub use rival::{DetectorName, DispatchName, Rival, RivalArgs, WaitName};
pub use summary::{Run, Spread, Verdict};

use crate::graph::Graph;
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

impl<'a> Subject<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, live: graph.live_set() }
    }

    /// Builds the graph in a new collector, collects once, and checks the result outside the timing.
    pub fn collect(&self, rival: Rival, timeline: bool) -> Result<Sample> {
        let collector: Collector = rival.builder().automatic(false).timeline(timeline).build();
        start_workers(&collector);
        let heaps: Heaps =
            Heaps::build(&collector, self.graph).context("graph too large for memory")?;
        let stats: CycleStats = collector.collect();
        let counts: Counts = (heaps.check(&collector, &stats, &self.live))
            .with_context(|| format!("wrong result under {rival}"))?;
        Ok(Sample { counts, stats })
    }
}

/// Collects a graph that is wide enough to start the pool's threads, so that no timing includes that.
fn start_workers(collector: &Collector) {
    let fan: Root<Slice<Gc<Option<Gc<()>>>>> = (collector.attach())
        .mutate(|cx| cx.root(cx.alloc_slice_with(24_000, |_| cx.alloc(None::<Gc<()>>))));
    collector.collect();
    drop(fan);
    collector.collect();
}

/// Measures each rival `repeat` times on its subject after a warm-up, and ticks `progress` after each
/// collection. The runs are interleaved, and each round starts one place further on.
pub fn measure(
    cases: &[(&Subject, Rival)],
    repeat: usize,
    progress: &ProgressBar,
) -> Result<Vec<Run>> {
    let mut samples: Vec<Vec<Sample>> = cases.iter().map(|_| Vec::new()).collect();
    for round in 0..=repeat {
        for index in (0..cases.len()).map(|place| (place + round) % cases.len()) {
            let (subject, rival) = cases[index];
            progress.set_message(rival.to_string());
            let sample: Sample = subject.collect(rival, false)?;
            samples[index].extend((round > 0).then_some(sample));
            progress.inc(1);
        }
    }
    let summarise = |((subject, rival), samples): (&(&Subject, Rival), Vec<Sample>)| -> Run {
        Run::new(*rival, subject.graph.heaps, &samples)
    };
    Ok(cases.iter().zip(samples).map(summarise).collect())
}

/// The ticks that `measure` makes.
pub fn steps(cases: usize, repeat: usize) -> u64 {
    cases as u64 * (repeat as u64 + 1)
}
