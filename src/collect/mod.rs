//! The collector's shared state, and the slow paths that lead to a [collection](cycle).

mod config;
mod cycle;
pub(crate) mod ledger;
pub(crate) mod local;
mod low_memory;
mod mutators;
mod observer;
mod pause;
mod spare_time;
pub(crate) mod stay;
mod sweeping;

use std::io::{self, Write};
use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

pub(crate) use config::Config;
use cycle::Cycle;
use local::Local;
use mutators::{Mutators, World, heaps_and_roots};
pub(crate) use observer::Callback;
use observer::Observer;
use pause::{Outcome, Task};
use spare_time::SpareTime;

use crate::handshake::{Handshake, Host, Turn};
use crate::heap::supply::Supply;
use crate::pace::{Cells, Deadline, Request};
use crate::snapshot;
use crate::stats::{CycleStats, Stats};
use crate::sys::process::Process;
use crate::threads::lock;
use crate::threads::panics::keep_first;
use crate::threads::pool::Pool;
use crate::threads::reentry::{self, Place};

pub(crate) const MAX_THREADS: usize = 4096;
pub(crate) const MAX_HEAPS: usize = u16::MAX as usize;

/// The part of a collector that mutators use inside `mutate`.
pub(crate) struct Common {
    /// Never reused in this process, so that a root knows its collector.
    pub(crate) id: u64,
    pub(crate) supply: Supply,
    pub(crate) handshake: Handshake,
}

impl Common {
    pub(crate) fn is_forked(&self) -> bool {
        self.supply.process.is_forked()
    }
}

pub(crate) struct Shared {
    pub(crate) config: Config,
    pub(crate) common: Arc<Common>,
    state: Mutex<State>,
    observer: Option<Observer>,
    totals: Mutex<Stats>,
}

/// What only the holder of a turn uses.
struct State {
    mutators: Mutators,
    cycle: Cycle,
    spare_time: SpareTime,
}

/// Is shown the world after the sweep.
type Inspect<'a> = &'a mut dyn FnMut(&mut World<'_>);

impl Shared {
    pub(crate) fn new(config: Config, callback: Option<Callback>) -> Self {
        static COLLECTORS: AtomicU64 = AtomicU64::new(0);
        let cores =
            || std::thread::available_parallelism().map_or(1, NonZero::get).min(MAX_THREADS);
        let threads = config.threads.unwrap_or_else(cores);
        let common = Common {
            // Relaxed: the ids only have to differ.
            id: COLLECTORS.fetch_add(1, Relaxed),
            supply: Supply::new(config.pacing, threads),
            handshake: Handshake::new(config.marking.jitter.clone()),
        };
        let state = State {
            mutators: Mutators::new(config.pacing.generational),
            cycle: Cycle::new(&config, Pool::new(threads)),
            spare_time: SpareTime::default(),
        };
        Self {
            config,
            common: Arc::new(common),
            state: state.into(),
            observer: callback.map(Observer::new),
            totals: Mutex::default(),
        }
    }

    fn take_turn(&self) -> Turn<'_> {
        if self.common.is_forked() && !self.recover_from_fork() {
            Process::refuse_after_fork();
        }
        self.common.handshake.take_turn()
    }

    /// Whether every other thread was outside the collector when the process forked.
    fn was_quiet(&self, state: &State) -> bool {
        let has_reported = |count| self.observer.as_ref().is_none_or(|it| it.is_quiet(count));
        self.common.handshake.is_quiet()
            && self.totals.try_lock().is_ok_and(|totals| has_reported(totals.collections))
            && !state.mutators.is_any_inside()
    }

    /// Says whether this process can take the collector over.
    #[cold]
    fn recover_from_fork(&self) -> bool {
        let Some(mut state) = self.state.try_lock().ok().filter(|state| self.was_quiet(state))
        else {
            return false;
        };
        state.cycle.pool.abandon_threads();
        self.common.supply.process.adopt();
        true
    }

    /// Finds a heap for a new mutator.
    pub(crate) fn attach(&self) -> Option<Arc<Local>> {
        let _turn = self.take_turn();
        let mutators = &mut lock(&self.state).mutators;
        let local = mutators.attach(&self.common, &self.config);
        self.common.supply.arena().reserve.heaps = mutators.len();
        local
    }

    pub(crate) fn collect(self: &Arc<Self>, request: Request) -> CycleStats {
        let ended = self.collect_in(self.take_turn(), Task::Whole(request), &mut |_| ());
        ended.expect("a whole collection ends or panics")
    }

    /// Returns whether more work is left.
    pub(crate) fn step(self: &Arc<Self>, length: Duration) -> bool {
        let mut turn = self.take_turn();
        if let Some(request) = self.plan_step(&turn, length) {
            if self.collect_in(turn, Task::Step(request, length), &mut |_| ()).is_none() {
                return true;
            }
            turn = self.take_turn();
        }
        self.has_work_for_step(&turn, length)
    }

    pub(crate) fn write_snapshot(self: &Arc<Self>, out: &mut dyn Write) -> io::Result<()> {
        let mut result = Ok(());
        self.collect_in(self.take_turn(), Task::Whole(Request::Full), &mut |world| {
            let (heaps, roots) = heaps_and_roots(&mut world.members);
            // SAFETY: a full collection has just swept them.
            result = unsafe { snapshot::write(&heaps, &roots, &mut world.stopped, out) };
        });
        result
    }

    /// Runs `task`, after the end of the running collection if it needs that. Returns the last collection
    /// to have ended.
    fn collect_in(
        self: &Arc<Self>,
        turn: Turn<'_>,
        task: Task,
        inspect: Inspect<'_>,
    ) -> Option<CycleStats> {
        // If the embedder's code calls `process::exit` from here, that drops this thread's
        // thread-locals. This keeps the handles among them from being the last.
        let _in_use = Arc::clone(self);
        let _place = reentry::occupy(Place::Collection);
        let first = self.pause(&turn, task, inspect);
        let second = first.next.map(|request| self.pause(&turn, Task::Whole(request), inspect));
        drop(turn);
        let (mut last, mut first_panic) = (None, None);
        for Outcome { ended, panic, .. } in [first].into_iter().chain(second) {
            // Each must be reported, or the next would wait for ever.
            let report =
                || ended.iter().zip(&self.observer).for_each(|(stats, it)| it.report(stats));
            let panics = panic.into_iter().chain(catch_unwind(AssertUnwindSafe(report)).err());
            panics.for_each(|panic| keep_first(&mut first_panic, panic));
            last = ended;
        }
        first_panic.map_or(last, |panic| resume_unwind(panic))
    }

    pub(crate) fn stats(&self) -> Stats {
        if self.common.is_forked() && self.totals.try_lock().is_err() {
            Process::refuse_after_fork();
        }
        let account = &self.common.supply.account;
        let (heap_bytes, most_overdue_bytes) = (account.footprint(), account.most_overdue());
        Stats { heap_bytes, most_overdue_bytes, ..lock(&self.totals).clone() }
    }

    /// The addresses of the cells that the last collection marked, or of all if it did not get that far.
    pub(crate) fn survivors(&self) -> Vec<usize> {
        let turn = self.take_turn();
        let State { mutators, cycle, .. } = &mut *lock(&self.state);
        let (mut world, mut cells) = (mutators.stop(&turn), Vec::new());
        world.include_sleepers();
        for own in &world.members {
            match cycle.has_final_marks() {
                true => own.heap.for_each_marked(&mut |cell| cells.push(cell.get())),
                false => own.heap.for_each_occupied(&mut |cell| cells.push(cell)),
            }
        }
        cells
    }
}

impl Host<Local> for Arc<Shared> {
    /// After a fork, a sleeper can enter even if threads that are gone would hold up a collection.
    fn wait_for_turn(&self) -> Turn<'_> {
        let handshake = &self.common.handshake;
        if self.common.is_forked() && !self.recover_from_fork() && !handshake.is_quiet() {
            Process::refuse_after_fork();
        }
        handshake.take_turn()
    }

    fn run_collection(&self, turn: Turn<'_>) {
        if self.common.is_forked() {
            Process::refuse_after_fork();
        }
        self.collect_in(turn, Task::Due, &mut |_| ());
    }

    fn wake(&self, local: &Local, turn: &Turn<'_>) {
        lock(&self.state).mutators.wake(local, turn);
    }

    fn is_stressed(&self) -> bool {
        self.config.pacing.stress
    }
}

impl Drop for Shared {
    /// Runs the destructor of every cell that is left.
    fn drop(&mut self) {
        let state = self.state.get_mut().unwrap_or_else(PoisonError::into_inner);
        if self.common.is_forked() {
            // A thread that was using the collector at the fork would still hold a reference to it.
            state.cycle.pool.abandon_threads();
        }
        let _place = reentry::occupy(Place::Collection);
        let mut first_panic = None;
        for heap in state.mutators.heaps_at_the_end() {
            let never = &mut Deadline::never();
            heap.close(Cells::All);
            heap.clear(Cells::All, never);
            // SAFETY: every mutator holds a reference to `self`, so no cell can be reached again.
            unsafe { heap.seal(Cells::All) };
            if let Some(panic) = heap.sweep(&self.common.supply, never).panic {
                keep_first(&mut first_panic, panic);
            }
        }
        if let Some(panic) = first_panic.filter(|_| !std::thread::panicking()) {
            resume_unwind(panic);
        }
    }
}
