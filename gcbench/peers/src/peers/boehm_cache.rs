//! cache on [Boehm's collector](super::boehm). An entry is its text, as it would be in C: finalizers
//! would only slow it down.

use std::ptr::NonNull;

use anyhow::Result;
use gcbench::workloads::cache::{Cache, Place, SHARD_SLOTS};
use gcbench::workloads::forest::Text;

use super::boehm::allocated;
use super::libgc;
use crate::job::{CacheJob, Sample};

type Shard = [Option<NonNull<Text>>; SHARD_SLOTS];

/// The collector always scans the shards, and never frees them.
struct Heap(Vec<NonNull<Shard>>);

impl Cache for Heap {
    fn add_shard(&mut self) {
        // SAFETY: only `run` makes a heap. The object is zeroed, so its slots are empty.
        self.0.push(unsafe { allocated(libgc::GC_malloc_uncollectable(size_of::<Shard>())) });
    }

    fn store(&mut self, entries: impl Iterator<Item = (Place, Text)>) {
        for ((shard, slot), text) in entries {
            // SAFETY: only `run` makes a heap, the new object fits a text, and nothing borrows a shard.
            unsafe {
                let entry: NonNull<Text> = allocated(libgc::GC_malloc_atomic(size_of::<Text>()));
                entry.write(text);
                (*self.0[shard].as_ptr())[slot] = Some(entry);
            }
        }
    }

    fn holds(&mut self, (shard, slot): Place, text: &Text) -> bool {
        // SAFETY: a shard keeps its entries alive.
        unsafe { self.0[shard].as_ref()[slot].is_some_and(|entry| entry.as_ref() == text) }
    }
}

/// # Safety
/// This is the main thread, after [`libgc::start`].
pub unsafe fn run(job: CacheJob) -> Result<Sample> {
    job.run(Heap(Vec::new()))
}
