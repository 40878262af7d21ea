//! The model's costs: given by flags, or the medians of probes that were spread over the rounds.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::Serialize;

use super::probes;
use crate::detectors::OPTIMAL;
use crate::experiment::{DispatchName, Rival, Subject};
use crate::simulator::timed::Cost;
use crate::statistics::Spread;

/// One cost, as the model used it.
#[derive(Clone, Debug, Serialize)]
pub struct CostRow {
    #[serde(skip)]
    pub cost: Cost,
    pub flag: &'static str,
    pub ns: f64,
    pub source: Source,
    /// The least and the greatest probe.
    pub range_ns: Option<(f64, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Source {
    Probed,
    Given,
    /// The probe needs two cores at once, and never had them.
    Assumed,
    /// It follows a transfer that was given.
    Scaled,
}

pub struct Calibration<'a> {
    given: &'a BTreeMap<Cost, f64>,
    probed: BTreeMap<Cost, Vec<f64>>,
}

impl<'a> Calibration<'a> {
    pub fn new(given: &'a BTreeMap<Cost, f64>) -> Self {
        Self { given, probed: BTreeMap::new() }
    }

    /// Probes each cost that was not given once, and the transfer that some follow. The work comes from
    /// marking `subject`.
    pub fn probe(&mut self, subject: &Subject) -> Result<()> {
        for cost in Cost::ALL
            .into_iter()
            .filter(|cost| *cost == Cost::Transfer || !self.given.contains_key(cost))
        {
            let ns = match cost {
                Cost::Transfer => probes::transfer(),
                Cost::Stream => probes::stream(),
                Cost::Hit => probes::hit(),
                Cost::Fence => probes::fence(),
                Cost::Atomic => probes::atomic(),
                Cost::ContendedAtomic => probes::contended_atomic(),
                Cost::Lock => probes::lock(),
                Cost::ContendedLock => probes::contended_lock(),
                Cost::Linger => probes::linger(),
                Cost::Work => work(subject)?,
            };
            self.probed.entry(cost).or_default().extend(ns.map(Cost::clamp_ns));
        }
        Ok(())
    }

    pub fn row(&self, cost: Cost) -> CostRow {
        let here = self.without_flags(cost);
        let transfer =
            self.given.get(&Cost::Transfer).filter(|_| Cost::WITH_TRANSFER.contains(&cost));
        match (self.given.get(&cost), transfer) {
            (Some(&ns), _) => CostRow { ns, source: Source::Given, range_ns: None, ..here },
            (None, Some(transfer)) => {
                let ns = Cost::clamp_ns(here.ns * transfer / self.without_flags(Cost::Transfer).ns);
                CostRow { ns, source: Source::Scaled, ..here }
            }
            (None, None) => here,
        }
    }

    fn without_flags(&self, cost: Cost) -> CostRow {
        let probed = Spread::of(self.probed.get(&cost).into_iter().flatten().copied());
        let (ns, source) = probed
            .as_ref()
            .map_or((typical(cost), Source::Assumed), |it| (it.median, Source::Probed));
        let range_ns = probed.map(|probed| (probed.min, probed.max));
        CostRow { cost, flag: cost.flag(), ns, source, range_ns }
    }
}

/// The time for each pointer in an eager marking on one thread, which sends its jobs to itself.
fn work(subject: &Subject) -> Result<Option<f64>> {
    let rival = Rival::new(OPTIMAL, DispatchName::Eager, 1);
    let (graph, stats) = (subject.graph, subject.collect(rival, false)?.stats);
    let live_cells = (0..).zip(graph.live_set()).filter_map(|(cell, live)| live.then_some(cell));
    let pointers: usize = live_cells.map(|cell| graph.successors(cell).len()).sum();
    // The model charges for these itself: the queue's tail, the slot twice, a fence, α and γ.
    let sending = || Some(probes::atomic()? + probes::fence()? + 4.0 * probes::hit()?);
    let own = |sending: f64| stats.mark_time.as_nanos() as f64 - stats.jobs as f64 * sending;
    Ok(sending().map(|sending| own(sending) / (pointers + graph.roots.len()) as f64))
}

/// Roughly what the probes give on two neighbouring cores of an AMD EPYC.
fn typical(cost: Cost) -> f64 {
    match cost {
        Cost::Transfer => 25.0,
        Cost::Stream => 0.1,
        Cost::Hit => 0.5,
        Cost::Fence | Cost::Atomic => 2.5,
        Cost::ContendedAtomic => 14.0,
        Cost::Lock => 5.0,
        Cost::ContendedLock => 22.0,
        Cost::Linger => 2700.0,
        Cost::Work => 8.0,
    }
}
