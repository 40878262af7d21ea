//! The collector's shared state, and the slow paths that lead to a [collection](cycle).

mod cycle;
mod generations;
pub(crate) mod handshake;
#[cfg(all(test, quiesce_loom))]
mod handshake_model;
pub(crate) mod ledger;
pub(crate) mod local;
mod nursery;
mod remembered;

use std::io::{self, Write};
use std::num::NonZero;
use std::panic::resume_unwind;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};

use cycle::{Inspect, Outcome, World};
use generations::Generations;
pub(crate) use generations::Request;
use handshake::{Handshake, Host, Seat, Seated, Stopped, Turn};
use local::Local;

use crate::config::Config;
use crate::heap::supply::Supply;
use crate::heap::sweep::{Panic, keep_first};
use crate::heap::{Cells, Heap};
use crate::pool::{Pool, lock};
use crate::process::Process;
use crate::reentry::{self, Place};
use crate::snapshot;
use crate::stats::{CycleStats, Stats};

pub(crate) const MAX_THREADS: usize = 4096;
pub(crate) const MAX_HEAPS: usize = u16::MAX as usize;

pub(crate) type Callback = Box<dyn FnMut(&CycleStats) + Send>;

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
            supply: Supply::new(config.pacing),
            handshake: Handshake::new(config.jitter.clone()),
        };
        common.supply.pacer.set_wanted(config.stress);
        let generations =
            config.generational.then(|| Generations::new(&config, &common.supply.pacer));
        let world = World { locals: Vec::new(), pool, markers: Default::default(), generations };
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
            Process::refuse_after_fork();
        };
        world.pool.abandon_threads();
        self.common.supply.process.adopt();
    }

    /// Finds a heap for a new mutator.
    pub(crate) fn attach(&self) -> Option<Arc<Local>> {
        let _turn: Turn = self.take_turn();
        let locals: &mut Vec<Arc<Local>> = &mut lock(&self.world).locals;
        if let Some(local) = locals.iter().find(|local| local.try_adopt()) {
            return Some(Arc::clone(local));
        }
        let index: u16 = (locals.len() < MAX_HEAPS).then_some(locals.len() as u16)?;
        locals.push(Arc::new(Local::new(Arc::clone(&self.common), index, &self.config)));
        self.common.supply.arena().reserve.heaps = locals.len();
        locals.last().cloned()
    }

    pub(crate) fn collect(self: &Arc<Self>, request: Request) -> CycleStats {
        self.collect_in(self.take_turn(), request, None)
    }

    pub(crate) fn write_snapshot(self: &Arc<Self>, out: &mut dyn Write) -> io::Result<()> {
        let mut result = Ok(());
        let inspect: Inspect = &mut |heaps, roots| {
            // SAFETY: the collection calls this after its sweep, and before the mutators resume.
            result = unsafe { snapshot::write(heaps, roots, out) };
        };
        self.collect_in(self.take_turn(), Request::Full, Some(inspect));
        result
    }

    fn collect_in(
        self: &Arc<Self>,
        turn: Turn<'_>,
        request: Request,
        inspect: Option<Inspect<'_>>,
    ) -> CycleStats {
        // If the embedder's code calls `process::exit` from here, that drops this thread's
        // thread-locals. This keeps the handles among them from being the last.
        let _in_use = Arc::clone(self);
        let _place: reentry::Guard = reentry::occupy(Place::Collection);
        let outcome: Outcome =
            lock(&self.world).collect(&turn, &self.config, &self.common, request, inspect);
        let (mut stats, panic) = match outcome {
            Outcome::Swept(stats, panic) => (*stats, panic),
            Outcome::Abandoned(panic) => resume_unwind(panic),
        };
        {
            let mut totals: MutexGuard<Stats> = lock(&self.totals);
            totals.collections += 1;
            totals.total_pause += stats.pause;
            if stats.minor {
                totals.minor_collections += 1;
                totals.minor_pause += stats.pause;
            }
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
            Process::refuse_after_fork();
        }
        let pacer = &self.common.supply.pacer;
        let (heap_bytes, most_overdue_bytes) = (pacer.footprint(), pacer.most_overdue());
        Stats { heap_bytes, most_overdue_bytes, ..lock(&self.totals).clone() }
    }

    /// The addresses of the cells that the last collection marked.
    pub(crate) fn survivors(&self) -> Vec<usize> {
        let turn: Turn = self.take_turn();
        let world: MutexGuard<World> = lock(&self.world);
        let _stopped: Stopped = turn.stop(world.locals.iter().map(|local| &*local.seat).collect());
        let mut cells: Vec<usize> = Vec::new();
        for local in &world.locals {
            // SAFETY: the world is stopped.
            unsafe { local.heap() }.list_marked(&mut cells);
        }
        cells
    }
}

impl Host for Arc<Shared> {
    fn wait_for_turn(&self) -> Turn<'_> {
        self.take_turn()
    }

    fn run_collection(&self, turn: Turn<'_>) {
        self.collect_in(turn, Request::Due, None);
    }

    fn is_stressed(&self) -> bool {
        self.config.stress
    }
}

impl Seated for Local {
    #[inline]
    fn seat(&self) -> &Seat {
        &self.seat
    }

    #[inline]
    fn is_collection_due(&self) -> bool {
        self.common.supply.pacer.is_wanted()
    }

    #[inline]
    fn live_handshake(&self) -> Option<&Handshake> {
        (!self.common.is_forked()).then_some(&self.common.handshake)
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
            heap.prepare(Cells::All);
            // SAFETY: without a mutator, no cell can be reached again.
            if let Some(panic) = unsafe { heap.sweep(&self.common.supply) }.panic {
                keep_first(&mut first_panic, panic);
            }
        }
        if let Some(panic) = first_panic.filter(|_| !std::thread::panicking()) {
            resume_unwind(panic);
        }
    }
}
