//! Young cells stored in old ones through every kind of setter, with minor collections in between.

use std::collections::HashMap;

use anyhow::{Result, ensure};
use quiesce_gc::{
    AtomicGc, Collector, Context, FinalizationQueue, Gc, GcCell, GcRefCell, GcRefMut, Lock, Slice,
    Trace, WeakMap, WeakSet,
};
use rand::{RngExt, SeedableRng};

use super::Random;

const HOLDERS: usize = 40;
const COLLECTIONS: usize = 60;
const SETTERS: usize = 13;
/// Enough for a large cell.
const LONG_SLICE: usize = 2100;

/// Two cells, so that a marking which stops at the first is caught too.
type Stamp<'gc> = Gc<'gc, Gc<'gc, u64>>;
type Slot<'gc> = GcCell<Option<Stamp<'gc>>>;

/// Each slot has a cell of its own, so that no other's barrier covers for it.
#[derive(Trace)]
struct Holder<'gc> {
    cell: Gc<'gc, Slot<'gc>>,
    borrowed: [Gc<'gc, GcRefCell<Vec<Stamp<'gc>>>>; 2],
    locked: [Gc<'gc, Lock<Option<Stamp<'gc>>>>; 2],
    atomic: [Gc<'gc, AtomicGc<'gc, Gc<'gc, u64>>>; 3],
    large: Gc<'gc, Slice<Slot<'gc>>>,
    outer: Gc<'gc, Vec<Slot<'gc>>>,
    map: Gc<'gc, WeakMap<'gc, Slot<'gc>, Stamp<'gc>>>,
    set: Gc<'gc, WeakSet<'gc, Gc<'gc, u64>>>,
    queue: Gc<'gc, FinalizationQueue<'gc, Gc<'gc, u64>>>,
}

impl<'gc> Holder<'gc> {
    fn new(cx: Context<'gc>, len: usize) -> Self {
        Self {
            cell: cx.alloc(Slot::default()),
            borrowed: [(); 2].map(|()| cx.alloc(GcRefCell::default())),
            locked: [(); 2].map(|()| cx.alloc(Lock::default())),
            atomic: [(); 3].map(|()| cx.alloc(AtomicGc::default())),
            large: cx.alloc_slice_with(len, |_| Slot::default()),
            outer: cx.alloc(vec![Slot::default()]),
            map: WeakMap::new(cx),
            set: WeakSet::new(cx),
            queue: FinalizationQueue::new(cx),
        }
    }

    fn write(&self, cx: Context<'gc>, setter: usize, stamp: Stamp<'gc>) {
        let new = Some(stamp);
        match setter {
            0 => self.cell.set(cx, new),
            1 => *GcRefMut::map(self.borrowed[0].borrow_mut(cx), |list| list) = vec![stamp],
            2 => self.borrowed[1].try_borrow_mut(cx).expect("it is free").push(stamp),
            3 => *self.locked[0].lock(cx) = new,
            4 => *self.locked[1].try_lock(cx).expect("it is free") = new,
            5 => self.atomic[0].store(cx, new),
            6 => _ = self.atomic[1].swap(cx, new),
            7 => _ = self.atomic[2].compare_exchange(cx, self.atomic[2].load(), new),
            8 => self.large[self.large.len() - 1].set(cx, new),
            9 => self.outer[0].set(cx, new),
            10 => _ = self.map.insert(cx, self.cell, stamp),
            11 => _ = self.set.insert(cx, stamp),
            _ => self.queue.register(cx, stamp),
        }
    }

    /// What `setter` last wrote. The weak set and the queue keep no promise of that.
    fn read(&self, cx: Context<'gc>, setter: usize) -> Option<Stamp<'gc>> {
        match setter {
            0 => self.cell.get(),
            1 | 2 => self.borrowed[setter - 1].borrow().last().copied(),
            3 | 4 => *self.locked[setter - 3].lock(cx),
            5..=7 => self.atomic[setter - 5].load(),
            8 => self.large[self.large.len() - 1].get(),
            9 => self.outer[0].get(),
            _ => self.map.get(cx, self.cell),
        }
    }
}

/// Verify mode checks each collection, and this checks what the slots hold after it.
pub(super) fn check(collector: &Collector, seed: u64) -> Result<()> {
    let mut random = Random::seed_from_u64(seed);
    let mutators = [collector.attach(), collector.attach()];
    let holders = Vec::from_iter((0..HOLDERS).map(|index| {
        let len = if index < 2 { LONG_SLICE } else { index };
        mutators[index % 2].mutate(|cx| cx.root(cx.alloc(Holder::new(cx, len))))
    }));
    let mut expected: HashMap<(usize, usize), u64> = HashMap::new();
    let mut unfinalized = 0_usize;
    for _ in 0..COLLECTIONS {
        for _ in 0..random.random_range(1..200) {
            let (holder, setter, number) =
                (random.random_range(0..HOLDERS), random.random_range(0..SETTERS), random.random());
            mutators[random.random_range(0..2)]
                .mutate(|cx| holders[holder].get(cx).write(cx, setter, cx.alloc(cx.alloc(number))));
            match setter {
                ..=10 => _ = expected.insert((holder, setter), number),
                11 => {}
                _ => unfinalized += 1,
            }
        }
        let cycle = if random.random_ratio(1, 16) {
            collector.collect()
        } else {
            collector.collect_minor()
        };
        mutators[0].mutate(|cx| {
            for (&(holder, setter), &number) in &expected {
                // Reading a lock is a write too, so most are left alone.
                if random.random_ratio(1, 8) {
                    let found = holders[holder].get(cx).read(cx, setter).map(|stamp| **stamp);
                    ensure!(
                        found == Some(number),
                        "setter {setter} stored {number}, and {found:?} is there"
                    );
                }
            }
            for holder in holders.iter().map(|holder| holder.get(cx)) {
                ensure!(
                    holder.set.is_empty(cx),
                    "a weak set kept a dead cell in collection {}",
                    cycle.number
                );
                unfinalized -= std::iter::from_fn(|| holder.queue.pop(cx)).count();
            }
            ensure!(unfinalized == 0, "{unfinalized} dead cells were not finalized");
            Ok(())
        })?;
    }
    Ok(())
}
