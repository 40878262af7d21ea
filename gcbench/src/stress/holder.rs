//! A cell with every kind of slot, and a way to write through every kind of setter.

use std::mem::replace;

use quiesce_gc::{
    AtomicGc, Context, FinalizationQueue, Gc, GcCell, GcMap, GcRefCell, GcRefMut, GcVec, Lock,
    Mutator, Root, Slice, Trace, WeakMap, WeakSet,
};

/// The slots that keep what they are given alive.
pub(super) const SLOTS: usize = 14;
/// Enough for a large cell, and for two chunks.
const LONG: usize = 2100;

/// Two cells, so that a marking which stops at the first is caught too.
pub(super) type Stamp<'gc> = Gc<'gc, Gc<'gc, u64>>;
type Slot<'gc> = GcCell<Option<Stamp<'gc>>>;

/// Each slot has a cell of its own, so that no other's barrier covers for it.
#[derive(Trace)]
pub(super) struct Holder<'gc> {
    cell: Gc<'gc, Slot<'gc>>,
    borrowed: [Gc<'gc, GcRefCell<Vec<Stamp<'gc>>>>; 2],
    locked: [Gc<'gc, Lock<Option<Stamp<'gc>>>>; 2],
    atomic: [Gc<'gc, AtomicGc<'gc, Gc<'gc, u64>>>; 3],
    slice: Gc<'gc, Slice<Slot<'gc>>>,
    outer: Gc<'gc, Vec<Slot<'gc>>>,
    chunked: Gc<'gc, GcRefCell<GcVec<'gc, Option<Stamp<'gc>>>>>,
    hashed: Gc<'gc, GcRefCell<GcMap<'gc, u8, Stamp<'gc>>>>,
    map: Gc<'gc, WeakMap<'gc, Slot<'gc>, Stamp<'gc>>>,
    pub(super) set: Gc<'gc, WeakSet<'gc, Gc<'gc, u64>>>,
    pub(super) queue: Gc<'gc, FinalizationQueue<'gc, Gc<'gc, u64>>>,
}

/// Makes `count` of them, in the heaps of `mutators` by turns. The first two have long slices.
pub(super) fn holders(mutators: &[Mutator], count: usize) -> Vec<Root<Holder<'static>>> {
    Vec::from_iter(mutators.iter().cycle().zip(0..count).map(|(mutator, index)| {
        let len = if index < 2 { LONG } else { index * 5 };
        mutator.mutate(|cx| cx.root(cx.alloc(Holder::new(cx, len))))
    }))
}

impl<'gc> Holder<'gc> {
    fn new(cx: Context<'gc>, len: usize) -> Self {
        Self {
            cell: cx.alloc(Slot::default()),
            borrowed: [(); 2].map(|()| cx.alloc(GcRefCell::default())),
            locked: [(); 2].map(|()| cx.alloc(Lock::default())),
            atomic: [(); 3].map(|()| cx.alloc(AtomicGc::default())),
            slice: cx.alloc_slice_with(len, |_| Slot::default()),
            outer: cx.alloc(vec![Slot::default()]),
            chunked: cx.alloc(GcRefCell::new(GcVec::from_iter(cx, vec![None; len]))),
            hashed: cx.alloc(GcRefCell::default()),
            map: WeakMap::new(cx),
            set: WeakSet::new(cx),
            queue: FinalizationQueue::new(cx),
        }
    }

    /// Stores `new` in one of the [`SLOTS`], and returns what was there.
    pub(super) fn swap(
        &self,
        cx: Context<'gc>,
        slot: usize,
        new: Option<Stamp<'gc>>,
    ) -> Option<Stamp<'gc>> {
        let listed = |list: &mut Vec<_>| replace(list, Vec::from_iter(new)).pop();
        match slot {
            0 => self.cell.replace(cx, new),
            1 => listed(&mut GcRefMut::map(self.borrowed[0].borrow_mut(cx), |list| list)),
            2 => listed(&mut self.borrowed[1].try_borrow_mut(cx).expect("it is free")),
            3 => replace(&mut self.locked[0].lock(cx), new),
            4 => replace(&mut self.locked[1].try_lock(cx).expect("it is free"), new),
            5 => {
                let old = self.atomic[0].load();
                self.atomic[0].store(cx, new);
                old
            }
            6 => self.atomic[1].swap(cx, new),
            7 => self.atomic[2].compare_exchange(cx, self.atomic[2].load(), new).ok()?,
            8 => self.slice[0].replace(cx, new),
            9 => self.slice[self.slice.len() - 1].replace(cx, new),
            10 => self.outer[0].replace(cx, new),
            11 => {
                let mut list = self.chunked.borrow_mut(cx);
                let old = list.pop(cx).flatten();
                list.push(cx, new);
                old
            }
            12 => match new {
                Some(new) => self.hashed.borrow_mut(cx).insert(cx, 0, new),
                None => self.hashed.borrow_mut(cx).remove(cx, &0),
            },
            _ => match new {
                Some(new) => self.map.insert(cx, self.cell, new),
                None => self.map.remove(cx, self.cell),
            },
        }
    }
}
