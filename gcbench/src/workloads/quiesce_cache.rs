//! [`cache`] on this collector, through the safe API.

use quiesce_gc::{Gc, GcCell, GcRefCell, Mutator, Root};

use super::cache::{self, Cache, Place, SHARD_SLOTS};
use super::forest::Text;

type Shard<'gc> = Gc<'gc, [GcCell<Option<Gc<'gc, String>>>; SHARD_SLOTS]>;

/// Each call is one `mutate`.
pub struct Sharded {
    mutator: Mutator,
    shards: Root<GcRefCell<Vec<Shard<'static>>>>,
}

impl Sharded {
    pub fn new(mutator: Mutator) -> Self {
        let shards = mutator.mutate(|cx| cx.root(cx.alloc(GcRefCell::new(Vec::<Shard>::new()))));
        Self { mutator, shards }
    }
}

impl Cache for Sharded {
    fn add_shard(&mut self) {
        self.mutator.mutate(|cx| {
            let shard = cx.alloc(std::array::from_fn(|_| GcCell::new(None)));
            self.shards.get(cx).borrow_mut(cx).push(shard);
        });
    }

    fn store(&mut self, entries: impl Iterator<Item = (Place, Text)>) {
        self.mutator.mutate(|cx| {
            let shards = self.shards.get(cx);
            let shards = shards.borrow();
            for ((shard, slot), text) in entries {
                shards[shard][slot].set(cx, Some(cx.alloc(cache::string(&text))));
            }
        });
    }

    fn holds(&mut self, (shard, slot): Place, text: &Text) -> bool {
        self.mutator.mutate(|cx| {
            let entry = self.shards.get(cx).borrow()[shard][slot].get();
            entry.is_some_and(|entry| entry.as_bytes() == text)
        })
    }
}
