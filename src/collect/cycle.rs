//! One collection, from start to end.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crossbeam_queue::SegQueue;

use super::Common;
use super::generations::{Generations, Request};
use super::handshake::{Stopped, Turn};
use super::local::Local;
use crate::config::Config;
use crate::heap::pacer::Survivors;
use crate::heap::roots::RootSlab;
use crate::heap::supply::Supply;
use crate::heap::sweep::{Aging, Panic, Sweep, keep_first};
use crate::heap::{Cells, Heap};
use crate::mark::{self, Markers, Marking, Roots};
use crate::paths::Path;
use crate::pool::{Pool, lock};
use crate::stats::{Activity, CycleStats, HeapStats, Interval};
use crate::time::Stopwatch;
use crate::timeline::Clock;

/// The sweeping cost, in blocks, that the other workers must be able to take over to be woken.
const PARALLEL_SWEEP_COST: usize = 8192;
/// The empty blocks that always stay resident.
const MIN_KEPT_BYTES: usize = 256 << 10;
/// The fast marker's lists and queues may take this many times the heap's size, on the worst graph.
const MARKING_HEADROOM: usize = 3;

/// The state that only the holder of a turn uses.
pub(super) struct World {
    pub(super) locals: Vec<Arc<Local>>,
    pub(super) pool: Pool,
    pub(super) markers: Markers,
    pub(super) generations: Option<Generations>,
}

/// Is shown the heaps after the sweep, while the world is still stopped.
pub(super) type Inspect<'a> = &'a mut dyn FnMut(&[&Heap], &Roots<'_>);

/// How a collection ended.
pub(super) enum Outcome {
    /// It completed, though a destructor may have panicked.
    Swept(Box<CycleStats>, Option<Panic>),
    /// Marking panicked, so nothing was freed.
    Abandoned(Panic),
}

impl World {
    /// The memory that the fast marker may need.
    fn headroom(&self, supply: &Supply) -> usize {
        let lists = supply.pacer.footprint().max(MIN_KEPT_BYTES).saturating_mul(MARKING_HEADROOM);
        lists.saturating_add(self.pool.bytes_to_start())
    }

    pub(super) fn collect(
        &mut self,
        turn: &Turn<'_>,
        config: &Config,
        common: &Common,
        request: Request,
        inspect: Option<Inspect<'_>>,
    ) -> Outcome {
        let clock: Clock = Clock { origin: Stopwatch::start(), timeline: config.timeline };
        let supply = &common.supply;
        supply.arena().reserve.open_if_refused();

        // 1. Stop the mutators, choose the cells to collect, and clear their marks.
        let mut stopped: Stopped =
            turn.stop(self.locals.iter().map(|local| &*local.seat).collect());
        stopped.grant_wishes();
        supply.pacer.set_wanted(config.stress);
        let low_memory = supply.arena().reserve.open_unless_room_for(self.headroom(supply))
            || config.scarce_memory;
        let request = if low_memory { Request::Full } else { request };
        let cells = self.generations.as_mut().map_or(Cells::All, |generations| {
            // SAFETY: the world is stopped.
            unsafe { generations.begin(request, &self.locals, &supply.pacer) }
        });
        let remembered = self.generations.as_ref().map_or(&[][..], Generations::remembered);
        let mut stats = CycleStats {
            workers: 1,
            heaps: vec![HeapStats::default(); self.locals.len()],
            low_memory,
            minor: cells == Cells::Young,
            remembered_cells: remembered.len(),
            ..CycleStats::default()
        };
        // SAFETY: the world is stopped, and each mutator's state is borrowed once.
        let (mut heaps, roots): (Vec<&mut Heap>, Vec<&RootSlab>) = (self.locals.iter())
            .map(|local| unsafe {
                local.prepare(cells);
                (local.heap(), &*local.roots())
            })
            .unzip();
        stats.stop_time = clock.now();

        // 2. Mark until the detector reports termination, then settle the weak cells.
        let shared_heaps: Vec<&Heap> = heaps.iter().map(|heap| &**heap).collect();
        let (pool, markers) = (&mut self.pool, &mut self.markers);
        let marking =
            Marking { config, pool, markers, heaps: &shared_heaps, clock, stats: &mut stats };
        // SAFETY: the world is stopped, and step 1 prepared every heap.
        let mut marked = match catch_unwind(AssertUnwindSafe(|| unsafe {
            mark::run(marking, Roots::new(&roots, cells, remembered))
        })) {
            Ok(marked) => marked,
            Err(panic) => {
                self.markers = Markers::default();
                heaps.iter_mut().for_each(|heap| heap.keep_everything());
                return Outcome::Abandoned(panic);
            }
        };
        if let Some(generations) = &self.generations {
            marked.external_bytes =
                marked.external_bytes.saturating_add(generations.unscanned_external());
        }
        stats.external_bytes = marked.external_bytes.saturating_add(marked.held_bytes);

        // 3. Only now sweep.
        let sweep_start: Duration = clock.now();
        // SAFETY: marking has finished.
        let (mut panic, aging) =
            unsafe { sweep(&mut heaps, supply, &mut self.pool, clock, &mut stats) };

        // 4. Set the next budget, and give back the empty blocks that it will not need.
        let live_bytes = stats.live_bytes.saturating_add(marked.external_bytes);
        let survivors = Survivors {
            reachable_bytes: marked
                .reachable_bytes
                .unwrap_or(live_bytes)
                .saturating_add(marked.held_bytes),
            block_bytes: stats.heaps.iter().map(|heap| heap.block_bytes).sum(),
            external_bytes: marked.external_bytes,
            held_bytes: marked.held_bytes,
        };
        if stats.minor {
            supply.pacer.resume(survivors);
        } else {
            let needed = supply.pacer.restart(survivors);
            // After a refusal, the program may need the address space more.
            let kept = if stats.low_memory { 0 } else { needed };
            stats.released_bytes = supply.arena().trim(kept.max(MIN_KEPT_BYTES));
            self.markers.trim(stats.live_bytes);
        }
        if let Some(generations) = &mut self.generations {
            // SAFETY: the world is stopped, and this collection has swept.
            unsafe { generations.end(marked, aging, &stats, &self.locals, &supply.pacer) };
        }
        if stats.low_memory {
            supply.arena().reserve.refill();
        }
        stats.sweep_time = clock.now() - sweep_start;

        // 5. Resume, once any snapshot has been taken.
        if let Some(inspect) = inspect {
            let heaps = Vec::from_iter(heaps.iter().map(|heap| &**heap));
            // SAFETY: the world is still stopped.
            let roots = unsafe { Roots::new(&roots, Cells::All, &[]) };
            if let Err(later) = catch_unwind(AssertUnwindSafe(|| inspect(&heaps, &roots))) {
                keep_first(&mut panic, later);
            }
        }
        for local in &self.locals {
            // SAFETY: the world is stopped, and `roots` is not used again.
            unsafe { local.roots() }.age();
        }
        drop(stopped);
        stats.pause = clock.now();
        Outcome::Swept(Box::new(stats), panic)
    }
}

/// Sweeps every heap. Returns the first panic of a destructor too.
///
/// # Safety
/// Every reachable cell is marked.
unsafe fn sweep(
    heaps: &mut [&mut Heap],
    supply: &Supply,
    pool: &mut Pool,
    clock: Clock,
    stats: &mut CycleStats,
) -> (Option<Panic>, Aging) {
    let costs = || heaps.iter().map(|heap| heap.sweep_cost());
    let shareable_cost: usize = costs().sum::<usize>() - costs().max().unwrap_or(0);
    let heap_count = heaps.len();
    let unswept: SegQueue<(usize, &mut Heap)> = SegQueue::new();
    heaps.iter_mut().enumerate().for_each(|(index, heap)| unswept.push((index, heap)));
    let swept: SegQueue<(usize, Sweep)> = SegQueue::new();
    let timeline: Mutex<Vec<Interval>> = Mutex::default();
    let work = |worker: usize| {
        let start: Duration = clock.now();
        while let Some((index, heap)) = unswept.pop() {
            // SAFETY: by this function's contract.
            swept.push((index, unsafe { heap.sweep(supply) }));
        }
        clock.record(&mut lock(&timeline), worker, Activity::Sweeping, start);
    };
    if shareable_cost >= PARALLEL_SWEEP_COST && !stats.low_memory {
        let workers = pool.start(heap_count);
        pool.run(workers, &work);
        stats.workers = stats.workers.max(workers);
        stats.paths.count_if(workers > 1, Path::ParallelSweep);
    } else {
        work(0);
    }
    stats.timeline.append(&mut lock(&timeline));

    let (mut first_panic, mut total) = (None, Aging::default());
    for (index, Sweep { stats: heap, panic, aging, .. }) in swept {
        total.has_unwatched |= aging.has_unwatched;
        total.settled_bytes += aging.settled_bytes;
        stats.live_cells += heap.live_cells;
        stats.live_bytes += heap.live_bytes;
        stats.freed_cells += heap.freed_cells;
        stats.freed_bytes += heap.freed_bytes;
        stats.heaps[index] = HeapStats { jobs: stats.heaps[index].jobs, ..heap };
        panic.into_iter().for_each(|panic| keep_first(&mut first_panic, panic));
    }
    (first_panic, total)
}
