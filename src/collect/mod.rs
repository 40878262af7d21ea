//! The collector's shared state, and the slow paths that lead to a [collection](cycle).

mod config;
mod cycle;
mod generations;
pub(crate) mod ledger;
pub(crate) mod local;
mod low_memory;
mod mutators;
mod observer;
mod remembered;
pub(crate) mod stay;
mod sweeping;

use std::io::{self, Write};
use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

pub(crate) use config::Config;
use cycle::{Cycle, Pause, Progress};
use local::Local;
use mutators::{Mutators, World, heaps_and_roots};
pub(crate) use observer::Callback;
use observer::Observer;

use crate::handshake::{Handshake, Host, Turn};
use crate::heap::supply::Supply;
use crate::mark::Roots;
use crate::pace::{Cells, Request};
use crate::snapshot;
use crate::stats::timeline::Clock;
use crate::stats::{CycleStats, Stats};
use crate::sys::process::Process;
use crate::sys::time::Stopwatch;
use crate::threads::lock;
use crate::threads::panics::{Panic, keep_first};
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
}

/// Is shown the world after the sweep.
type Inspect<'a> = &'a mut dyn FnMut(&mut World<'_>);

impl Shared {
    pub(crate) fn new(config: Config, callback: Option<Callback>) -> Self {
        static COLLECTORS: AtomicU64 = AtomicU64::new(0);
        let cores =
            || std::thread::available_parallelism().map_or(1, NonZero::get).min(MAX_THREADS);
        let common = Common {
            // Relaxed: the ids only have to differ.
            id: COLLECTORS.fetch_add(1, Relaxed),
            supply: Supply::new(config.pacing),
            handshake: Handshake::new(config.marking.jitter.clone()),
        };
        let state = State {
            mutators: Mutators::new(config.pacing.generational),
            cycle: Cycle::new(&config, Pool::new(config.threads.unwrap_or_else(cores))),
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
        self.collect_in(self.take_turn(), request, &mut |_| ())
    }

    pub(crate) fn write_snapshot(self: &Arc<Self>, out: &mut dyn Write) -> io::Result<()> {
        let mut result = Ok(());
        self.collect_in(self.take_turn(), Request::Full, &mut |world| {
            let (heaps, slabs) = heaps_and_roots(&world.members);
            let roots = Roots::new(&slabs, Cells::All, &[]);
            // SAFETY: a full collection has just swept them.
            result = unsafe { snapshot::write(&heaps, &roots, &mut world.stopped, out) };
        });
        result
    }

    fn collect_in(
        self: &Arc<Self>,
        turn: Turn<'_>,
        request: Request,
        inspect: Inspect<'_>,
    ) -> CycleStats {
        // If the embedder's code calls `process::exit` from here, that drops this thread's
        // thread-locals. This keeps the handles among them from being the last.
        let _in_use = Arc::clone(self);
        let _place = reentry::occupy(Place::Collection);
        let (mut stats, panic) =
            self.run_cycle(&turn, request, inspect).unwrap_or_else(|panic| resume_unwind(panic));
        lock(&self.totals).add(&mut stats);
        drop(turn);
        if let Some(observer) = &self.observer {
            observer.report(&stats);
        }
        match panic {
            Some(panic) => resume_unwind(panic),
            None => stats,
        }
    }

    /// Runs a whole collection in one pause. It ends despite a panic, unless that came in marking.
    fn run_cycle(
        &self,
        turn: &Turn<'_>,
        request: Request,
        inspect: Inspect<'_>,
    ) -> Result<(CycleStats, Option<Panic>), Panic> {
        let (config, supply) = (&self.config, &self.common.supply);
        let State { mutators, cycle } = &mut *lock(&self.state);
        let clock = Clock { origin: Stopwatch::start(), timeline: config.timeline };
        low_memory::prepare(supply);
        let mut pause = Pause { world: mutators.stop(turn), request, config, supply, clock };
        let mut panic = loop {
            match cycle.advance(&mut pause) {
                Progress::Going => {}
                Progress::Ended(panic) => break panic,
                Progress::Abandoned(panic) => return Err(panic),
            }
        };
        if let Err(later) = catch_unwind(AssertUnwindSafe(|| inspect(&mut pause.world))) {
            keep_first(&mut panic, later);
        }
        drop(pause);
        let mut stats = CycleStats { pause: clock.now(), ..std::mem::take(&mut cycle.stats) };
        stats.heaps = mutators.take_stats(cycle.markers.take_jobs_per_heap());
        if stats.low_memory {
            low_memory::end(supply);
        }
        Ok((stats, panic))
    }

    pub(crate) fn stats(&self) -> Stats {
        if self.common.is_forked() && self.totals.try_lock().is_err() {
            Process::refuse_after_fork();
        }
        let account = &self.common.supply.account;
        let (heap_bytes, most_overdue_bytes) = (account.footprint(), account.most_overdue());
        Stats { heap_bytes, most_overdue_bytes, ..lock(&self.totals).clone() }
    }

    /// The addresses of the cells that the last collection marked.
    pub(crate) fn survivors(&self) -> Vec<usize> {
        let turn = self.take_turn();
        let mutators = &mut lock(&self.state).mutators;
        let (mut world, mut cells) = (mutators.stop(&turn), Vec::new());
        world.include_sleepers();
        world.members.iter().for_each(|own| own.heap.list_marked(&mut cells));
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
        self.collect_in(turn, Request::Due, &mut |_| ());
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
            heap.prepare(Cells::All);
            // SAFETY: every mutator holds a reference to `self`, so no cell can be reached again.
            if let Some(panic) = unsafe { heap.sweep(&self.common.supply) }.panic {
                keep_first(&mut first_panic, panic);
            }
        }
        if let Some(panic) = first_panic.filter(|_| !std::thread::panicking()) {
            resume_unwind(panic);
        }
    }
}
