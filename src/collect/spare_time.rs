//! What to do with the time that the embedder has to spare. docs/pauses.md has the rules.

use std::time::Duration;

use super::local::Own;
use super::{Shared, State};
use crate::handshake::Turn;
use crate::pace::Request;
use crate::stats::CycleStats;
use crate::sys::time::Stopwatch;
use crate::threads::lock;

/// A heap of less than this share of the base budget has too little to give back.
const SMALL_SHARE: usize = 4;
/// Each of the last two collections for idleness keeps another away for this many times its length,
/// and for a second at least. A program that only seems idle then loses at most 2% to them.
const REST_FACTOR: u32 = 100;
const SHORTEST_REST: Duration = Duration::from_secs(1);
/// The roots of each heap that are counted, to notice that an idle program has dropped one.
const COUNTED_ROOTS: usize = 4096;

#[derive(Default)]
pub(super) struct SpareTime {
    /// Whether there has been a step since the last collection began.
    pub(super) is_given: bool,
    /// The account's growth at the last step.
    growth: usize,
    /// The time that steps have given to the running collection, and the growth between them.
    given: (Duration, usize),
    /// The growth over which steps alone would have run the last full collection, if it had any.
    stepped_growth: Option<usize>,
    /// The roots when the program was last collected for idleness, unless it has run since.
    collected_with: Option<usize>,
    /// When each of the last two such collections began, the earlier first, and the rest after it.
    rests: [Option<(Stopwatch, Duration)>; 2],
    is_collecting: bool,
    /// The steps in a row that found the program busy and nothing to do.
    busy_steps: usize,
    /// What the last full collection took.
    full_time: Duration,
}

impl SpareTime {
    pub(super) fn note_step(&mut self, took: Duration) {
        self.given.0 += took;
    }

    pub(super) fn note_collection(&mut self, stats: &CycleStats, growth: usize) {
        let (time, growth_between) = std::mem::take(&mut self.given);
        self.growth = growth;
        if !stats.minor {
            self.full_time = stats.pause;
            let stretched =
                || (growth_between as f64 * stats.pause.div_duration_f64(time)) as usize;
            self.stepped_growth = (!time.is_zero()).then(stretched);
        }
        if let (true, Some((_, rest))) =
            (std::mem::take(&mut self.is_collecting), &mut self.rests[1])
        {
            *rest = SHORTEST_REST.max(stats.pause.saturating_mul(REST_FACTOR));
        }
    }

    /// Whether a step of `length` can take on a collection that is not due yet.
    fn has_time(&self, shared: &Shared, length: Duration) -> bool {
        shared.config.pacing.pause_target.is_some() || self.full_time <= length
    }

    /// Whether a step of `length` would collect for idleness, if the program were idle.
    fn is_offering(&self, shared: &Shared, length: Duration) -> bool {
        let (supply, small) =
            (&shared.common.supply, shared.config.pacing.base_budget / SMALL_SHARE);
        self.collected_with.is_none()
            && self.rests[0].is_none_or(|(start, rest)| start.elapsed() >= rest)
            && self.has_time(shared, length)
            && supply.account.footprint().saturating_add(supply.arena().spare_bytes()) > small
    }
}

impl Shared {
    pub(super) fn has_work_for_step(&self, _: &Turn<'_>, length: Duration) -> bool {
        let State { cycle, spare_time, .. } = &*lock(&self.state);
        cycle.is_running()
            || cycle.pacer.is_due_within(0, self.common.supply.account.usage())
            || spare_time.busy_steps < 2 && spare_time.is_offering(self, length)
    }

    /// The collection that a step of `length` should start or go on with.
    pub(super) fn plan_step(&self, turn: &Turn<'_>, length: Duration) -> Option<Request> {
        let State { mutators, cycle, spare_time } = &mut *lock(&self.state);
        let usage = self.common.supply.account.usage();
        let lately =
            usage.growth.saturating_sub(std::mem::replace(&mut spare_time.growth, usage.growth));
        spare_time.is_given = true;
        let is_idle = mutators.have_been_idle(turn);
        if !is_idle {
            spare_time.collected_with = None;
        }
        let busy_steps = std::mem::take(&mut spare_time.busy_steps);
        if cycle.is_running() {
            spare_time.given.1 = spare_time.given.1.saturating_add(lately);
            return Some(Request::Due);
        }
        if self.config.pacing.pause_target.is_some()
            && cycle.pacer.is_time_for_full(spare_time.stepped_growth, usage)
        {
            return Some(Request::Full);
        }
        let ahead = if spare_time.has_time(self, length) { lately } else { 0 };
        if cycle.pacer.is_due_within(ahead, usage) || self.config.pacing.stress {
            return Some(Request::Due);
        }
        if !is_idle {
            spare_time.busy_steps = busy_steps.saturating_add(1);
            return None;
        }
        let mut world = mutators.stop(turn);
        world.include_sleepers();
        let count = |own: &&mut Own| own.roots.cells().take(COUNTED_ROOTS).count();
        let roots: usize = world.members.iter().map(count).sum();
        spare_time.collected_with.take_if(|before| *before != roots);
        spare_time.is_offering(self, length).then(|| {
            spare_time.rests = [spare_time.rests[1], Some((Stopwatch::start(), SHORTEST_REST))];
            (spare_time.collected_with, spare_time.is_collecting) = (Some(roots), true);
            Request::Idle
        })
    }
}
