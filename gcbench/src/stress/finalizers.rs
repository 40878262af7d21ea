//! Dead cells that a finalization queue must bring back whole.

use anyhow::{Result, ensure};
use quiesce_gc::{Collector, FinalizationQueue, Gc, Root};

const CELLS: u64 = 100;

type Queue<'gc> = FinalizationQueue<'gc, Gc<'gc, u64>>;

pub(super) fn check(collector: &Collector) -> Result<()> {
    let mutator = collector.attach();
    let queue: Root<Queue> = mutator.mutate(|cx| {
        let queue = Queue::new(cx);
        for number in 0..CELLS {
            queue.register(cx, cx.alloc(cx.alloc(number)));
        }
        cx.root(queue)
    });
    let freed = collector.collect().freed_cells;
    ensure!(freed == 0, "{freed} cells were freed before they were finalized");
    let mut numbers: Vec<u64> = mutator
        .mutate(|cx| std::iter::from_fn(|| queue.get(cx).pop(cx)).map(|cell| **cell).collect());
    numbers.sort_unstable();
    ensure!(numbers.iter().copied().eq(0..CELLS), "the cells finalized were {numbers:?}");
    Ok(())
}
