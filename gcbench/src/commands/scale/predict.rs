//! Each detector on each plausible machine of one size.

use std::fmt;
use std::panic::resume_unwind;
use std::sync::Mutex;
use std::thread;

use anyhow::{Context, Result};
use serde::Serialize;

use super::machines::Plausible;
use crate::detectors::{DetectorName, LOCKED};
use crate::experiment::WaitName;
use crate::graph::Graph;
use crate::output::rounded;
use crate::simulator::timed::{self, Timing};

/// One detector on one size of machine. The single figures are with this machine's costs.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Simulated {
    pub processors: usize,
    pub detector: DetectorName,
    /// Live cells over the time until termination is reported.
    pub cells_per_second: f64,
    /// From the end of the last job until then.
    pub detection_us: f64,
    pub speedup_vs_locked: f64,
    pub jobs: u64,
    /// Always true. It labels a row that is copied out of its context.
    pub simulated: bool,
    pub vs_locked_range: Range,
    /// The rival that is fastest with this machine's costs.
    pub strongest_rival: DetectorName,
    /// Against the fastest rival on each machine.
    pub vs_strongest_range: Range,
    pub detection_us_range: Range,
}

/// The least and the greatest of a figure over the plausible machines.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Range(pub f64, pub f64);

impl fmt::Display for Range {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Two digits are as many as a model deserves.
        let coarse = |value: f64| match value.log10() as i32 {
            0 | ..0 => format!("{value:.2}"),
            power => {
                let unit = 10_f64.powi(power - 1);
                rounded((value / unit).round() * unit).trim_end_matches(".0").to_owned()
            }
        };
        match (coarse(self.0), coarse(self.1)) {
            (low, high) if low == high => formatter.write_str(&low),
            (low, high) => write!(formatter, "{low}–{high}"),
        }
    }
}

/// A row for each detector. The first of `machines` is this one.
pub fn rows(graph: &Graph, wait: WaitName, machines: &[Plausible]) -> Result<Vec<Simulated>> {
    let (live, detectors) = (graph.live_set(), DetectorName::routed());
    let live_cells = live.iter().filter(|&&is_live| is_live).count();
    let cases =
        machines.iter().flat_map(|it| detectors.iter().map(move |&detector| (it, detector)));
    let timings: Vec<Timing> = on_all_cores(cases.collect(), |(machine, detector)| {
        timed::mark(graph, &live, detector, wait, &machine.costs)
    })?;

    let row = |&detector: &DetectorName| {
        let range = |figure: &dyn Fn(&[Timing]) -> f64| {
            let figures = || timings.chunks(detectors.len()).map(figure);
            Range(figures().fold(f64::MAX, f64::min), figures().fold(0.0, f64::max))
        };
        let strongest = |of: &[Timing]| {
            let rivals = detectors.iter().copied().filter(|other| other.is_rival_of(detector));
            rivals
                .min_by(|a, b| of[a.place()].mark_ns.total_cmp(&of[b.place()].mark_ns))
                .unwrap_or(LOCKED)
        };
        let speedup = |of: &[Timing], rival: DetectorName| {
            of[rival.place()].mark_ns / of[detector.place()].mark_ns
        };
        let here = timings[detector.place()];
        Simulated {
            processors: graph.heaps,
            detector,
            cells_per_second: live_cells as f64 / here.mark_ns * 1e9,
            detection_us: here.detection_ns / 1e3,
            speedup_vs_locked: speedup(&timings, LOCKED),
            jobs: here.tally.jobs,
            simulated: true,
            vs_locked_range: range(&|of| speedup(of, LOCKED)),
            strongest_rival: strongest(&timings),
            vs_strongest_range: range(&|of| speedup(of, strongest(of))),
            detection_us_range: range(&|of| of[detector.place()].detection_ns / 1e3),
        }
    };
    Ok(detectors.iter().map(row).collect())
}

/// The results of `work`, in the order of the `cases`.
fn on_all_cores<C: Send, T: Send>(
    cases: Vec<C>,
    work: impl Fn(C) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let threads = crate::cores().min(cases.len());
    let waiting = Mutex::new(cases.into_iter().enumerate());
    let serve = || {
        let next = || waiting.lock().expect("taking a case cannot panic").next();
        Vec::from_iter(std::iter::from_fn(next).map(|(place, case)| (place, work(case))))
    };
    let mut results = thread::scope(|scope| -> Result<Vec<(usize, Result<T>)>> {
        let start =
            |_| thread::Builder::new().spawn_scoped(scope, serve).context("cannot start a thread");
        let helpers = (1..threads).map(start).collect::<Result<Vec<_>>>()?;
        let mut results = serve();
        for helper in helpers {
            results.extend(helper.join().unwrap_or_else(|panic| resume_unwind(panic)));
        }
        Ok(results)
    })?;
    results.sort_by_key(|(place, _)| *place);
    results.into_iter().map(|(_, result)| result).collect()
}
