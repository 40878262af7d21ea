//! The collector's shared state, and the slow paths that lead to a [collection](cycle).

mod cycle;
pub(crate) mod handshake;
#[cfg(all(test, quiesce_loom))]
mod handshake_model;
pub(crate) mod local;

use std::num::NonZero;
use std::panic::resume_unwind;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};

use cycle::{Outcome, World};
use handshake::{Handshake, Stopped, Turn};
use local::Local;

use crate::config::Config;
use crate::heap::Heap;
use crate::heap::pacer::Pacer;
use crate::heap::sweep::{Panic, keep_first};
use crate::pool::{Pool, lock};
use crate::reentry::{self, Place};
use crate::stats::{CycleStats, Stats};

pub(crate) const MAX_THREADS: usize = 4096;
pub(crate) const MAX_HEAPS: usize = u16::MAX as usize;

pub(crate) type Callback = Box<dyn FnMut(&CycleStats) + Send>;

/// The part of a collector that mutators use inside `mutate`.
pub(crate) struct Common {
    /// Never reused in this process, so that a root knows its collector.
    pub(crate) id: u64,
    pub(crate) pacer: Pacer,
    pub(crate) handshake: Handshake,
    /// The process in which the worker threads and the locks are valid.
    process: AtomicU32,
}

impl Common {
    /// Whether this is the child of a fork, in which other threads may have vanished in mid-step.
    pub(crate) fn is_forked(&self) -> bool {
        // Acquire: pairs with `recover_from_fork`.
        self.process.load(Acquire) != std::process::id()
    }

    pub(crate) fn refuse_after_fork(&self) -> ! {
        panic!(
            "this collector cannot be used after `fork`: another thread was using it at the time"
        )
    }
}

pub(crate) struct Shared {
    pub(crate) config: Config,
    pub(crate) common: Arc<Common>,
    world: Mutex<World>,
    callback: Mutex<Option<Callback>>,
    totals: Mutex<Stats>,
}

impl Shared {
    pub(crate) fn new(config: Config, callback: Option<Callback>) -> Self {
        static COLLECTORS: AtomicU64 = AtomicU64::new(0);
        let cores =
            || std::thread::available_parallelism().map_or(1, NonZero::get).min(MAX_THREADS);
        let pool: Pool = Pool::new(config.threads.unwrap_or_else(cores));
        let common: Common = Common {
            // Relaxed: the ids only have to differ.
            id: COLLECTORS.fetch_add(1, Relaxed),
            pacer: Pacer::new(config.pacing),
            handshake: Handshake::new(config.jitter.clone()),
            process: std::process::id().into(),
        };
        let world: World =
            World { locals: Vec::new(), pool, markers: Default::default(), live_bytes: Vec::new() };
        Self {
            config,
            common: Arc::new(common),
            world: world.into(),
            callback: callback.into(),
            totals: Mutex::default(),
        }
    }

    fn take_turn(&self) -> Turn<'_> {
        if self.common.is_forked() {
            self.recover_from_fork();
        }
        self.common.handshake.take_turn()
    }

    /// Whether every other thread was outside the collector when the process forked.
    fn was_quiet(&self, world: &World) -> bool {
        self.common.handshake.is_quiet()
            && self.totals.try_lock().is_ok()
            && !matches!(self.callback.try_lock(), Err(TryLockError::WouldBlock))
            && world.locals.iter().all(|local| !local.seat.is_inside())
    }

    #[cold]
    fn recover_from_fork(&self) {
        let Some(mut world) = self.world.try_lock().ok().filter(|world| self.was_quiet(world))
        else {
            self.common.refuse_after_fork();
        };
        world.pool.abandon_threads();
        self.common.process.store(std::process::id(), Release);
    }

    /// Finds a heap for a new mutator.
    pub(crate) fn attach(&self) -> Option<Arc<Local>> {
        let _turn: Turn = self.take_turn();
        let locals: &mut Vec<Arc<Local>> = &mut lock(&self.world).locals;
        if let Some(local) = locals.iter().find(|local| local.try_adopt()) {
            return Some(Arc::clone(local));
        }
        let index: u16 = (locals.len() < MAX_HEAPS).then_some(locals.len() as u16)?;
        locals.push(Arc::new(Local::new(Arc::clone(&self.common), index, self.config.verify)));
        locals.last().cloned()
    }

    /// Enters `mutate` after the collection that is running, and after one of its own if it is due.
    #[cold]
    pub(crate) fn enter_slowly(&self, local: &Local) {
        let mut turn: Turn = self.take_turn();
        if self.config.stress || local.seat.wants_collection() {
            self.collect_in(turn);
            turn = self.take_turn();
        }
        turn.enter(&local.seat);
        if self.config.stress {
            local.seat.want_collection();
        }
    }

    pub(crate) fn collect(&self) -> CycleStats {
        self.collect_in(self.take_turn())
    }

    fn collect_in(&self, turn: Turn<'_>) -> CycleStats {
        let _place: reentry::Guard = reentry::occupy(Place::Collection);
        let outcome: Outcome = lock(&self.world).collect(&turn, &self.config, &self.common);
        let (mut stats, panic) = match outcome {
            Outcome::Swept(stats, panic) => (*stats, panic),
            Outcome::Abandoned(panic) => resume_unwind(panic),
        };
        {
            let mut totals: MutexGuard<Stats> = lock(&self.totals);
            totals.collections += 1;
            totals.total_pause += stats.pause;
            totals.max_pause = totals.max_pause.max(stats.pause);
            totals.freed_cells += stats.freed_cells as u64;
            stats.number = totals.collections;
            totals.last_cycle = Some(stats.clone());
        }
        // The lock keeps the calls in order. The turn ends first, since mutators may be waiting for it.
        let mut callback: MutexGuard<Option<Callback>> = lock(&self.callback);
        drop(turn);
        if let Some(callback) = &mut *callback {
            callback(&stats);
        }
        match panic {
            Some(panic) => resume_unwind(panic),
            None => stats,
        }
    }

    pub(crate) fn stats(&self) -> Stats {
        if self.common.is_forked() && self.totals.try_lock().is_err() {
            self.common.refuse_after_fork();
        }
        Stats { heap_bytes: self.common.pacer.footprint(), ..lock(&self.totals).clone() }
    }

    /// The addresses of the cells that the last collection marked.
    pub(crate) fn survivors(&self) -> Vec<usize> {
        let turn: Turn = self.take_turn();
        let world: MutexGuard<World> = lock(&self.world);
        let _stopped: Stopped = turn.stop(world.locals.iter().map(|local| &*local.seat).collect());
        let mut cells: Vec<usize> = Vec::new();
        for local in &world.locals {
            // SAFETY: the world is stopped.
            unsafe { local.heap() }.for_each_marked(&mut |cell| cells.push(cell));
        }
        cells
    }
}

impl Drop for Shared {
    /// Runs the destructor of every cell that is left.
    fn drop(&mut self) {
        let world: &mut World = self.world.get_mut().unwrap_or_else(PoisonError::into_inner);
        if self.common.is_forked() {
            // A thread that was using the collector at the fork would still hold a reference to it.
            world.pool.abandon_threads();
        }
        let _place: reentry::Guard = reentry::occupy(Place::Collection);
        let mut first_panic: Option<Panic> = None;
        for local in &world.locals {
            // SAFETY: every mutator holds a reference to `self`, so none is left.
            let heap: &mut Heap = unsafe { local.heap() };
            heap.prepare();
            // SAFETY: without a mutator, no cell can be reached again.
            if let Some(panic) = unsafe { heap.sweep() }.panic {
                keep_first(&mut first_panic, panic);
            }
        }
        if let Some(panic) = first_panic.filter(|_| !std::thread::panicking()) {
            resume_unwind(panic);
        }
    }
}
