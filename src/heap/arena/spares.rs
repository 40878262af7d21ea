//! The memory of dead large cells, kept as empty blocks are: for the next cells, or else released.
//!
//! An allocator keeps the pages of what is freed. That serves a new large cell well, so a spare is
//! freed as it is just before one is allocated. Any other gives its pages back first.

use std::alloc::{Layout, dealloc};
use std::ops::Range;
use std::ptr::with_exposed_provenance_mut;

use crate::heap::BLOCK_BYTES;
use crate::sys::memory;

/// A cell is unlikely to reuse the memory of spares that are this many times smaller, and leaves
/// most of one that is this many times larger.
const LARGEST_RATIO: usize = 8;

/// It lies at the start of its own memory, so listing one allocates nothing.
#[derive(Clone, Copy)]
struct Spare {
    layout: Layout,
    /// The bytes at its start whose pages have not been released.
    resident: usize,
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
        let spare = Spare { layout, resident: layout.size(), next: self.first.replace(address) };
        // SAFETY: the memory is ours, and is longer than a block.
        unsafe { with_exposed_provenance_mut::<Spare>(address).write_unaligned(spare) };
        self.bytes += layout.size();
    }

    /// Frees as much as a new large cell of `bytes` takes.
    pub(crate) fn make_room(&mut self, bytes: usize) {
        self.taken = self.taken.saturating_add(bytes);
        self.free(bytes, bytes / LARGEST_RATIO + 1..bytes.saturating_mul(LARGEST_RATIO));
    }

    /// Frees `bytes` or more, and returns those whose pages the system took.
    pub(super) fn release(&mut self, bytes: usize) -> usize {
        self.free(bytes, 0..0)
    }

    /// A spare keeps its pages if its size is `reusable`. A long one goes piece by piece, from its end.
    fn free(&mut self, bytes: usize, reusable: Range<usize>) -> usize {
        let (kept, mut released) = (self.bytes.saturating_sub(bytes), 0);
        while let Some(address) = self.first.filter(|_| self.bytes > kept) {
            let place = with_exposed_provenance_mut::<Spare>(address);
            // SAFETY: `add` wrote it, with the layout of the memory, which is ours. It stays listed only
            // if the pages of its start stay too.
            unsafe {
                let spare = place.read_unaligned();
                let mut resident = 0;
                if !reusable.contains(&spare.resident) {
                    let end = address + spare.resident.saturating_sub(self.bytes - kept);
                    resident = (end - end % BLOCK_BYTES).saturating_sub(address);
                    resident = if resident < BLOCK_BYTES { 0 } else { resident };
                    match memory::release(address + resident..address + spare.resident) {
                        Some(gone) => released += gone.len(),
                        // Only the allocator can take it back.
                        None => resident = 0,
                    }
                }
                self.bytes -= spare.resident - resident;
                if resident > 0 {
                    place.write_unaligned(Spare { resident, ..spare });
                } else {
                    self.first = spare.next;
                    dealloc(place.cast(), spare.layout);
                }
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
