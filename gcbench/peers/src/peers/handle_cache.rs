//! cache for the peers whose pointers are handles. Each slot is a mutable cell of its own, since some
//! of them visit all that a cell holds whenever it is borrowed.

/// Defines the module `cache`, for the `Gc` in scope and a kind of mutable cell.
macro_rules! cache {
    ($cell:ident) => {
        mod cache {
            use gcbench::workloads::cache::{Cache, Place, SHARD_SLOTS, string};
            use gcbench::workloads::forest::Text;

            use super::{Gc, $cell};

            type Shard = Gc<Vec<$cell<Option<Gc<String>>>>>;

            /// The process is about to exit, and need not wait for each entry to be freed.
            #[derive(Default)]
            pub struct Heap(std::mem::ManuallyDrop<Vec<Shard>>);

            impl Cache for Heap {
                fn add_shard(&mut self) {
                    self.0.push(Gc::new((0..SHARD_SLOTS).map(|_| $cell::new(None)).collect()));
                }

                fn store(&mut self, entries: impl Iterator<Item = (Place, Text)>) {
                    for ((shard, slot), text) in entries {
                        // Making or dropping a handle may collect, so neither is done in the borrow.
                        let new = Gc::new(string(&text));
                        let old = self.0[shard][slot].borrow_mut().replace(new);
                        drop(old);
                    }
                }

                fn holds(&mut self, (shard, slot): Place, text: &Text) -> bool {
                    self.0[shard][slot].borrow().as_ref().is_some_and(|it| it.as_bytes() == text)
                }
            }
        }
    };
}

pub(super) use cache;
