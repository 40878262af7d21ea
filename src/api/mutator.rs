//! A thread's way into the heap.

use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::collect::local::Local;
use crate::handshake;
use crate::threads::reentry::{self, Place};
use crate::{Collector, Context, CycleStats};

/// One thread's heap, and its right to use cells. Make one with [`Collector::attach`].
///
/// It can move to another thread. When it is dropped its cells stay, and the next mutator to attach
/// adopts its heap.
pub struct Mutator {
    local: Arc<Local>,
    collector: Collector,
    not_sync: PhantomData<Cell<()>>,
}

impl UnwindSafe for Mutator {}
impl RefUnwindSafe for Mutator {}

impl Mutator {
    pub(crate) fn new(collector: Collector, local: Arc<Local>) -> Self {
        Self { local, collector, not_sync: PhantomData }
    }

    /// Runs `body`, in which cells can be made and used. Collects first if a collection is due.
    ///
    /// No collection runs while any thread is inside `mutate`, and no [`Gc`](crate::Gc) can leave it.
    /// So pointers need no rooting within `body`, and only a [`Root`](crate::Root) carries a cell to
    /// the next call. Long-running code polls [`Context::should_yield`] and returns.
    ///
    /// Block outside `mutate`. Inside, waiting for a thread that has yet to enter `mutate` can
    /// deadlock, because that thread may be waiting for a collection.
    ///
    /// ```
    /// let mutator = quiesce_gc::Collector::new().attach();
    /// let greeting = mutator.mutate(|cx| cx.root(cx.alloc_str("hello")));
    /// mutator.collect();
    /// assert_eq!(mutator.mutate(|cx| greeting.get(cx).len()), 5);
    /// ```
    ///
    /// # Panics
    /// Inside `mutate` or a collection, or if a `trace` or a destructor panics in the collection.
    #[inline]
    #[track_caller]
    pub fn mutate<R>(&self, body: impl for<'gc> FnOnce(Context<'gc>) -> R) -> R {
        reentry::require_outside("mutate");
        let _inside = handshake::enter(&self.collector.shared, &*self.local);
        let _place: reentry::Guard = reentry::occupy(Place::Mutate);
        // SAFETY: this thread is the only one with the mutator, and is inside `mutate` until `body`
        // ends. `body` works for any brand, so nothing with this one can leave it.
        body(unsafe { Context::new(&self.local) })
    }

    /// Like [`mutate`](Self::mutate), with a second try if memory runs out.
    ///
    /// If `body` returns an error after an [`OutOfMemory`](crate::OutOfMemory) arose in it, garbage may
    /// be the cause. So it runs once more, after a collection unless those are
    /// [not automatic](crate::Builder::automatic). Let it allocate before it changes anything.
    ///
    /// ```
    /// let mutator = quiesce_gc::Collector::builder().heap_limit(1 << 20).build().attach();
    /// for kilobytes in [400, 900, 900] {
    ///     let text = "x".repeat(kilobytes << 10);
    ///     assert!(mutator.mutate_with_retry(|cx| cx.try_alloc_str(&text).map(drop)).is_ok());
    /// }
    /// ```
    #[inline]
    #[track_caller]
    pub fn mutate_with_retry<R, E>(
        &self,
        mut body: impl for<'gc> FnMut(Context<'gc>) -> Result<R, E>,
    ) -> Result<R, E> {
        self.local.has_failed.store(false, Relaxed);
        match self.mutate(&mut body) {
            Err(error) if self.local.has_failed.load(Relaxed) => {
                // It may hold roots, which would keep their cells through the collection.
                drop(error);
                self.mutate(body)
            }
            result => result,
        }
    }

    /// The same as [`Collector::collect`].
    #[track_caller]
    pub fn collect(&self) -> CycleStats {
        self.collector.collect()
    }

    /// The collector that this mutator is attached to.
    pub fn collector(&self) -> &Collector {
        &self.collector
    }

    /// The index of this mutator's heap in [`CycleStats::heaps`].
    pub fn heap(&self) -> usize {
        self.local.index
    }
}

impl Drop for Mutator {
    fn drop(&mut self) {
        if self.local.seat.is_inside() {
            // `mutate` borrows the mutator, so this is `process::exit`, dropping a thread-local. The
            // heap may be in mid-change and its cells in use: it must never be swept or adopted.
            std::mem::forget(self.collector.clone());
        } else {
            self.local.detach();
        }
    }
}

impl fmt::Debug for Mutator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mutator").field("heap", &self.heap()).finish_non_exhaustive()
    }
}
