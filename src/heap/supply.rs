//! Where the heaps of one collector get their memory.

use std::alloc::Layout;
use std::sync::{Mutex, MutexGuard, TryLockError};

use super::BLOCK_BYTES;
use super::arena::{Arena, HugePages};
use super::cell_type::CellType;
use super::large::LargeCell;
use super::table::Entry;
use super::watch::Watching;
use crate::pace::{Account, OutOfMemory, Pacing};
use crate::sys::process::Process;
use crate::threads::lock;

/// From this size on, a huge page for the marks is a small share of the memory.
const BIG_HEAP_BYTES: usize = 64 << 20;

pub(crate) struct Supply {
    pub(crate) account: Account,
    arena: Mutex<Arena>,
    /// The process in which the collector's locks and threads are valid.
    pub(crate) process: Process,
}

/// The heap that memory is for.
#[derive(Clone, Copy)]
pub(crate) struct Customer {
    pub(crate) heap: u16,
    /// The collector, if a slice may mark a cell before any sweep has put it under the barrier.
    pub(crate) watcher: Option<u64>,
}

impl Customer {
    /// Enters `bytes` at `address` in the side table. `None` means that there is no memory for that.
    pub(super) fn register(
        self,
        address: usize,
        bytes: usize,
        cell_type: CellType,
        cell_bytes: usize,
    ) -> Option<(Entry, Option<Watching>)> {
        let entry = Entry::register(address, cell_type, self.heap)?;
        let Some(collector) = self.watcher.filter(|_| !cell_type.is_leaf) else {
            return Some((entry, None));
        };
        Some((entry, Some(Watching::new(collector, entry, bytes, &cell_type, cell_bytes)?)))
    }
}

impl Supply {
    /// For a collector that may use that many `threads`.
    pub(crate) fn new(pacing: Pacing, threads: usize) -> Self {
        let huge_pages = match pacing.pause_target {
            None => HugePages::AsTouched,
            Some(_) if threads > 1 && cfg!(target_os = "linux") => HugePages::Warmed,
            Some(_) => HugePages::Never,
        };
        let arena = Arena::new(huge_pages).into();
        Self { account: Account::new(pacing), arena, process: Process::current() }
    }

    /// No code of the embedder's may run while this is held.
    pub(crate) fn arena(&self) -> MutexGuard<'_, Arena> {
        match self.arena.try_lock() {
            Ok(arena) => arena,
            Err(TryLockError::WouldBlock) if self.process.is_forked() => {
                Process::refuse_after_fork()
            }
            Err(_) => lock(&self.arena),
        }
    }

    /// The error for a list of `bytes` or so that the system has refused.
    #[cold]
    pub(super) fn refusal(&self, bytes: usize) -> OutOfMemory {
        self.arena().reserve.note_refusal();
        OutOfMemory::system(bytes)
    }

    /// Counts `bytes` against the limit, and lets `make` ask the system for them.
    fn obtain<T>(&self, bytes: usize, make: impl FnOnce() -> Option<T>) -> Result<T, OutOfMemory> {
        self.account.reserve(bytes)?;
        make().ok_or_else(|| {
            self.account.cancel(bytes);
            self.refusal(bytes)
        })
    }

    /// An empty block, entered in the side table for cells of `size` bytes.
    pub(super) fn block(
        &self,
        cell_type: CellType,
        size: usize,
        heap: Customer,
    ) -> Result<(Entry, Option<Watching>), OutOfMemory> {
        self.obtain(BLOCK_BYTES, || {
            let block = self.arena().take()?;
            if block.is_multiple_of(super::HUGE_PAGE_BYTES)
                && self.account.footprint() >= BIG_HEAP_BYTES
                && self.arena().huge_pages == HugePages::AsTouched
            {
                Entry::prefer_huge_marks(block);
            }
            Entry::set_in_use(block, true);
            heap.register(block, BLOCK_BYTES, cell_type, size).or_else(|| {
                // SAFETY: it has just been taken, and holds nothing.
                unsafe { self.arena().give_back(block) };
                None
            })
        })
    }

    pub(super) fn large_cell(
        &self,
        size: usize,
        layout: Layout,
        cell_type: CellType,
        heap: Customer,
    ) -> Result<LargeCell, OutOfMemory> {
        let attempt = || {
            self.arena().reserve.refill()?;
            LargeCell::new(size, layout, cell_type, heap)
        };
        let cell = self.obtain(layout.size(), || {
            self.arena().spares.make_room(layout.size());
            attempt().or_else(|| {
                // The address space of the empty blocks may be what is missing.
                self.arena().release_all();
                attempt()
            })
        })?;
        self.account.spend(layout.size());
        Ok(cell)
    }
}
