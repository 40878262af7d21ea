//! cache on [gc-arena](super::gc_arena). Each call is one `mutate`.

use gc_arena::lock::Lock;
use gc_arena::metrics::Pacing;
use gc_arena::{Arena, Gc, Rootable};
use gcbench::workloads::cache::{self, Cache, Place, SHARD_SLOTS};
use gcbench::workloads::forest::Text;

use super::gc_arena::pay_debt;

type Shard<'gc> = Gc<'gc, [Lock<Option<Gc<'gc, String>>>; SHARD_SLOTS]>;
type Shards<'gc> = Vec<Shard<'gc>>;

pub struct Heap(Arena<Rootable![Shards<'_>]>);

impl Heap {
    pub fn new(pacing: Pacing) -> Self {
        let heap = Self(Arena::new(|_| Vec::new()));
        heap.0.metrics().set_pacing(pacing);
        heap
    }
}

impl Cache for Heap {
    fn add_shard(&mut self) {
        self.0.mutate_root(|mc, shards| {
            shards.push(Gc::new(mc, std::array::from_fn(|_| Lock::new(None))))
        });
    }

    fn store(&mut self, entries: impl Iterator<Item = (Place, Text)>) {
        self.0.mutate(|mc, shards| {
            for ((shard, slot), text) in entries {
                let entry = Gc::new(mc, cache::string(&text));
                Gc::write(mc, shards[shard])[slot].unlock().set(Some(entry));
            }
        });
        pay_debt(&mut self.0);
    }

    fn holds(&mut self, (shard, slot): Place, text: &Text) -> bool {
        self.0.mutate(|_, shards| shards[shard][slot].get().is_some_and(|it| it.as_bytes() == text))
    }
}
