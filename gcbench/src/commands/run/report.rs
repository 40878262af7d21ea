//! What the runs of a workload measured, as JSON and in words.

use std::fmt;
use std::sync::mpsc;

use anyhow::{Context, Result};
use quiesce_gc::{Collector, Stats};
use serde::Serialize;

use super::{Args, Workload};
use crate::statistics::Spread;
use crate::workloads::peak_resident_bytes;
use crate::workloads::percentiles::{Percentiles, ms};
use crate::workloads::stopwatch::{Gaps, Timing};

#[derive(Serialize)]
pub struct Run<T> {
    #[serde(flatten)]
    pub workload: Workload,
    #[serde(flatten)]
    outcome: T,
    #[serde(flatten)]
    gaps: Option<Gaps>,
    time_ms: f64,
    collections: u64,
    total_pause_ms: f64,
    max_pause_ms: f64,
    freed_cells: u64,
    heap_bytes: usize,
    pub generational: bool,
    minor_collections: u64,
    pub pause_target_ms: Option<f64>,
    slices: u64,
    overruns: u64,
    worst_overrun_ms: f64,
    worst_overrun_type: Option<&'static str>,
    /// Of each collection's longest pause.
    pauses: Option<Percentiles>,
    #[serde(skip)]
    stats: Stats,
}

#[derive(Serialize)]
pub struct Report<T> {
    #[serde(flatten)]
    pub median: Run<T>,
    pub repeat: usize,
    times_ms: Spread,
    /// The best of the runs' longest gaps, since noise only adds.
    pub longest_gap_ms: Option<f64>,
    longest_gaps_ms: Option<Spread>,
    peak_bytes: Option<u64>,
    /// Of every run.
    #[serde(skip)]
    pub gaps: Vec<Gaps>,
}

impl<T> Run<T> {
    /// Runs `workload` on a new collector.
    pub fn of(args: &Args, workload: impl Fn(&Collector) -> Result<(T, Timing)>) -> Result<Self> {
        let (sender, pauses) = mpsc::channel();
        let mut builder = Collector::builder().generational(args.generational);
        if let Some(target) = args.pause_target {
            builder = builder.pause_target(target);
        }
        let collector = builder.on_cycle(move |cycle| _ = sender.send(cycle.longest_slice)).build();
        let (outcome, Timing { time, gaps }) = workload(&collector)?;
        let stats = collector.stats();
        Ok(Self {
            workload: args.workload,
            outcome,
            gaps,
            time_ms: ms(time),
            collections: stats.collections,
            total_pause_ms: ms(stats.total_pause),
            max_pause_ms: ms(stats.max_pause),
            freed_cells: stats.freed_cells,
            heap_bytes: stats.heap_bytes,
            generational: args.generational,
            minor_collections: stats.minor_collections,
            pause_target_ms: args.pause_target.map(ms),
            slices: stats.slices,
            overruns: stats.overruns,
            worst_overrun_ms: ms(stats.worst_overrun),
            worst_overrun_type: stats.worst_overrun_type,
            pauses: Percentiles::of(pauses.try_iter().collect()),
            stats,
        })
    }
}

impl<T> Report<T> {
    pub fn of(mut runs: Vec<Run<T>>) -> Result<Self> {
        let repeat = runs.len();
        let times_ms = Spread::of(runs.iter().map(|run| run.time_ms)).context("no runs")?;
        let gaps = Vec::from_iter(runs.iter().filter_map(|run| run.gaps.clone()));
        let longest_gaps_ms = Spread::of(gaps.iter().map(|gaps| gaps.steps.max_ms));
        runs.sort_by(|a, b| a.time_ms.total_cmp(&b.time_ms));
        Ok(Self {
            median: runs.swap_remove(repeat / 2),
            repeat,
            times_ms,
            longest_gap_ms: longest_gaps_ms.as_ref().map(|longest| longest.min),
            longest_gaps_ms,
            peak_bytes: peak_resident_bytes(),
            gaps,
        })
    }

    /// What the collector says of the median run.
    pub fn statistics(&self) -> String {
        let Self { median: Run { time_ms, stats, pauses, .. }, repeat, .. } = self;
        let Spread { min, max, .. } = self.times_ms;
        let lines = [
            Some(format!("{time_ms:.1} ms in all; {stats}")),
            pauses.map(|pauses| format!("each collection's longest pause: {pauses}")),
            self.peak_bytes.map(|bytes| format!("peak memory: {:.0} MB", bytes as f64 / 1e6)),
            (*repeat > 1).then(|| {
                format!("the median of {repeat} runs, which took {min:.1} to {max:.1} ms")
            }),
        ];
        Vec::from_iter(lines.into_iter().flatten()).join("\n")
    }
}

/// What the program found and saw.
impl<T: fmt::Display> fmt::Display for Report<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.median.outcome)?;
        let Some(Gaps { steps, utilisation, setup_longest_gap_ms }) = &self.median.gaps else {
            return Ok(());
        };
        write!(f, "\nrounds: {steps}")?;
        if let Some(longest) = setup_longest_gap_ms {
            write!(f, "\nlongest round of the set-up: {longest:.3} ms")?;
        }
        let mut lead = "\nminimum mutator utilisation:";
        for it in utilisation.iter().filter(|it| [1, 10, 100, 1000].contains(&it.window_ms)) {
            write!(f, "{lead} {:.0}% of {} ms", it.share * 100.0, it.window_ms)?;
            lead = ",";
        }
        if let (Some(Spread { min, max, .. }), repeat @ 2..) = (&self.longest_gaps_ms, self.repeat)
        {
            write!(
                f,
                "\nlongest gap: {min:.3} ms in the best of {repeat} runs, {max:.3} in the worst"
            )?;
        }
        Ok(())
    }
}
