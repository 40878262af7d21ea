//! One pause: how long it may last, and what it adds to the statistics.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use super::cycle::{Cycle, Pause, Progress};
use super::{Inspect, Shared, State, low_memory};
use crate::handshake::Turn;
use crate::pace::{Deadline, Request};
use crate::stats::CycleStats;
use crate::stats::timeline::Clock;
use crate::sys::time::Stopwatch;
use crate::threads::lock;
use crate::threads::panics::{Panic, keep_first};

/// A slice *overruns* if it takes this many times its length.
const OVERRUN_FACTOR: u32 = 2;

/// Why the world is stopped.
#[derive(Clone, Copy)]
pub(super) enum Task {
    /// The embedder wants a collection of its own, in one pause.
    Whole(Request),
    /// Allocation has made a collection due, or its next slice.
    Due,
    /// The embedder has this long to spare.
    Step(Request, Duration),
}

#[derive(Default)]
pub(super) struct Outcome {
    pub(super) ended: Option<CycleStats>,
    pub(super) panic: Option<Panic>,
    /// The pause only ended an earlier collection, and this one is still to come.
    pub(super) next: Option<Request>,
}

impl Shared {
    pub(super) fn pause(&self, turn: &Turn<'_>, task: Task, inspect: Inspect<'_>) -> Outcome {
        let (config, supply) = (&self.config, &self.common.supply);
        let State { mutators, cycle, spare_time } = &mut *lock(&self.state);
        let origin = Stopwatch::start();
        low_memory::prepare(supply);
        let mut world = mutators.stop(turn);
        let waited = origin.elapsed();

        let allowed = match task {
            Task::Whole(_) => None,
            Task::Due => config.pacing.pause_target,
            Task::Step(_, length) => config.pacing.pause_target.map(|target| target.max(length)),
        };
        // An allocation that has failed is retried, so all the garbage must go first.
        let mut task =
            if supply.account.usage().has_failed { Task::Whole(Request::Full) } else { task };
        let wants_exact = matches!(task, Task::Whole(Request::Full));
        if cycle.resume(&mut world, wants_exact, config, supply) {
            task = Task::Whole(Request::Full);
        }
        let (request, length) = match task {
            Task::Whole(request) => (request, None),
            Task::Due => (Request::Due, config.pacing.pause_target),
            Task::Step(request, length) => (request, config.pacing.pause_target.map(|_| length)),
        };
        let next = (matches!(task, Task::Whole(_)) && cycle.is_running()).then_some(request);
        if next.is_none() {
            world.stopped.grant_wishes();
            supply.account.note_collection();
        }
        let earlier = if cycle.is_running() { cycle.stats.pause } else { Duration::ZERO };
        let clock = Clock { origin, earlier, timeline: config.timeline };
        let is_step = matches!(task, Task::Step(..));
        // A step leaves it to allocation to keep the heap's bound, unless that runs no slice.
        let is_bound = !is_step || !config.pacing.automatic;
        let is_stepped = !cycle.is_running() && std::mem::take(&mut spare_time.is_given);
        let deadline = self.deadline(cycle, length, is_bound);
        let mut pause =
            Pause { world, request, is_stepped, config, supply, clock, deadline, panic: None };
        let mut progress = cycle.advance(&mut pause);
        while progress == Progress::Going && !pause.deadline.is_over() {
            progress = cycle.advance(&mut pause);
        }
        if progress == Progress::Ended
            && next.is_none()
            && let Err(later) = catch_unwind(AssertUnwindSafe(|| inspect(&mut pause.world)))
        {
            keep_first(&mut pause.panic, later);
        }
        let gained = cycle.net_work(pause.deadline.done());
        if let Some(schedule) = cycle.schedule.as_mut().filter(|_| progress == Progress::Going) {
            let account = &supply.account;
            account.set_trigger(schedule.after_slice(gained, account.usage(), is_bound));
            account.want_if_due(false);
        }
        let (deadline, panic) = (pause.deadline.clone(), pause.panic.take());
        drop(pause);
        let took = origin.elapsed();

        cycle.stats.stop_time += waited;
        if is_step {
            spare_time.note_step(took);
        }
        let mut ended = (progress == Progress::Ended).then(|| std::mem::take(&mut cycle.stats));
        if let Some(stats) = &mut ended {
            stats.heaps = mutators.take_stats(cycle.markers.take_jobs_per_heap());
        }
        let mut totals = lock(&self.totals);
        totals.add_pause(ended.as_mut().unwrap_or(&mut cycle.stats), took);
        if allowed.is_some_and(|length| took > length.saturating_mul(OVERRUN_FACTOR)) {
            totals.add_overrun(took, deadline.culprit(took));
        }
        if let Some(stats) = &mut ended {
            totals.add(stats);
            spare_time.note_collection(stats, supply.account.usage().growth);
            if stats.low_memory {
                low_memory::end(supply);
            }
        }
        Outcome { ended, panic, next }
    }

    /// A collection that has been cut counts its work to the end, even in a pause of no set `length`.
    fn deadline(&self, cycle: &Cycle, length: Option<Duration>, is_bound: bool) -> Deadline {
        let schedule = cycle.schedule.filter(|_| cycle.is_running());
        let usage = self.common.supply.account.usage();
        match (length, schedule) {
            (None, None) => Deadline::never(),
            (None, Some(_)) => Deadline::after(Duration::MAX, usize::MAX),
            (Some(length), Some(schedule)) if is_bound => {
                Deadline::after(length, schedule.least_work(usage))
            }
            (Some(length), _) => Deadline::after(length, 0),
        }
    }
}
