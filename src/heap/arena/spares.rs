//! The memory of dead large cells, kept as empty blocks are: for the next cells, or else released.
//!
//! An allocator keeps the pages of what is freed. That serves a new large cell well, so a spare is
//! freed as it is just before one is allocated. Any other gives its pages back first.

use std::alloc::{Layout, dealloc};
use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use crate::sys::memory;

/// A cell is unlikely to reuse the memory of spares that are this many times smaller.
const LARGEST_RATIO: usize = 8;

/// It lies at the start of its own memory, so listing one allocates nothing.
#[derive(Clone, Copy)]
struct Spare {
    layout: Layout,
    next: Option<usize>,
}

#[derive(Default)]
pub(crate) struct Spares {
    first: Option<usize>,
    pub(super) bytes: usize,
    /// The bytes of the large cells allocated since the last trim.
    pub(super) taken: usize,
}

impl Spares {
    /// # Safety
    /// `address` was allocated with `layout` for a large cell, and nothing else will use or free it.
    pub(crate) unsafe fn add(&mut self, address: usize, layout: Layout) {
        let spare = Spare { layout, next: self.first.replace(address) };
        // SAFETY: the memory is ours, and is longer than a block.
        unsafe { with_exposed_provenance_mut::<Spare>(address).write_unaligned(spare) };
        self.bytes += layout.size();
    }

    /// Frees as much as a new large cell of `bytes` takes.
    pub(crate) fn make_room(&mut self, bytes: usize) {
        self.taken = self.taken.saturating_add(bytes);
        self.free(bytes, bytes / LARGEST_RATIO);
    }

    /// Frees `bytes` or more, and returns those whose pages the system took.
    pub(super) fn release(&mut self, bytes: usize) -> usize {
        self.free(bytes, usize::MAX)
    }

    /// A spare keeps its pages if it is larger than `reusable`.
    fn free(&mut self, bytes: usize, reusable: usize) -> usize {
        let (kept, mut released) = (self.bytes.saturating_sub(bytes), 0);
        while let Some(address) = self.first.filter(|_| self.bytes > kept) {
            // SAFETY: `add` wrote it, with the layout of the memory, which leaves the list here.
            unsafe {
                let Spare { layout, next } =
                    with_exposed_provenance::<Spare>(address).read_unaligned();
                (self.first, self.bytes) = (next, self.bytes - layout.size());
                if layout.size() <= reusable {
                    released += memory::release(address..address + layout.size())
                        .map_or(0, |gone| gone.len());
                }
                dealloc(with_exposed_provenance_mut(address), layout);
            }
        }
        released
    }
}

impl Drop for Spares {
    fn drop(&mut self) {
        self.release(usize::MAX);
    }
}
