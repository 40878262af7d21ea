//! [`cache`] on this collector, through the safe API. A `GcVec` is sharded already.

use quiesce_gc::{Gc, GcRefCell, GcVec, Mutator, Root};

use super::cache::{self, Cache, Place, SHARD_SLOTS};
use super::forest::Text;

type Slots<'gc> = GcVec<'gc, Option<Gc<'gc, String>>>;

/// Each call is one `mutate`.
pub struct Sharded {
    mutator: Mutator,
    slots: Root<GcRefCell<Slots<'static>>>,
}

impl Sharded {
    pub fn new(mutator: Mutator) -> Self {
        let slots = mutator.mutate(|cx| cx.root(cx.alloc(GcRefCell::new(Slots::new()))));
        Self { mutator, slots }
    }
}

impl Cache for Sharded {
    fn add_shard(&mut self) {
        self.mutator.mutate(|cx| self.slots.get(cx).borrow_mut(cx).extend(cx, [None; SHARD_SLOTS]));
    }

    fn store(&mut self, entries: impl Iterator<Item = (Place, Text)>) {
        self.mutator.mutate(|cx| {
            let slots = self.slots.get(cx);
            let mut slots = slots.borrow_mut(cx);
            for ((shard, slot), text) in entries {
                slots.set(cx, shard * SHARD_SLOTS + slot, Some(cx.alloc(cache::string(&text))));
            }
        });
    }

    fn holds(&mut self, (shard, slot): Place, text: &Text) -> bool {
        self.mutator.mutate(|cx| {
            let entry = self.slots.get(cx).borrow()[shard * SHARD_SLOTS + slot];
            entry.is_some_and(|entry| entry.as_bytes() == text)
        })
    }
}
