//! Sharing the heaps out among the workers for the sweep.

use std::sync::Mutex;

use super::mutators::World;
use crate::heap::supply::Supply;
use crate::heap::sweep::Swept;
use crate::pace::Deadline;
use crate::stats::paths::Path;
use crate::stats::timeline::Clock;
use crate::stats::{Activity, CycleStats};
use crate::threads::lock;
use crate::threads::pool::Pool;

/// The sweeping cost, in blocks, that the other workers must be able to take over to be woken.
const PARALLEL_SWEEP_COST: usize = 8192;

/// Sweeps the heap of each member of `world`, until the deadline.
pub(super) fn sweep(
    world: &mut World<'_>,
    supply: &Supply,
    pool: &mut Pool,
    (clock, deadline): (Clock, &mut Deadline),
    stats: &mut CycleStats,
) -> Swept {
    let members = &mut world.members;
    let costs = || members.iter().map(|own| own.heap.sweep_cost());
    let shareable_cost: usize = costs().sum::<usize>() - costs().max().unwrap_or(0);
    let heap_count = members.len();
    let unswept = Mutex::new(members.iter_mut().map(|own| &mut own.heap));
    let (total, timeline) = (Mutex::new(Swept::default()), Mutex::default());
    let work = |worker: usize, deadline: &mut Deadline| {
        let (start, next) = (clock.now(), || lock(&unswept).next());
        while let Some(heap) = next().filter(|_| !deadline.is_over()) {
            let swept = heap.sweep(supply, deadline);
            lock(&total).absorb(swept);
        }
        clock.record(&mut lock(&timeline), worker, Activity::Sweeping, start);
    };
    if shareable_cost >= PARALLEL_SWEEP_COST && !stats.low_memory && !deadline.is_finite() {
        let workers = pool.start(heap_count);
        pool.run(workers, &|worker| work(worker, &mut Deadline::never()));
        stats.workers = stats.workers.max(workers);
        stats.paths.count_if(workers > 1, Path::ParallelSweep);
    } else {
        work(0, deadline);
    }
    stats.timeline.append(&mut lock(&timeline));
    std::mem::take(&mut lock(&total))
}
