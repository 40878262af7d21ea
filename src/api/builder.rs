//! Configuring a collector.

use std::fmt;
use std::time::Duration;

use crate::collect::{Callback, Config, MAX_THREADS};
use crate::mark::Detection;
use crate::termination::{Detector, DetectorKind, Jitter, SenderWait};
use crate::{Collector, CycleStats, Dispatch};

/// The settings of a new [`Collector`].
///
/// ```
/// use quiesce_gc::{Collector, Dispatch};
///
/// let collector = Collector::builder()
///     .threads(4)
///     .dispatch(Dispatch::Steal)
///     .heap_limit(256 << 20)
///     .on_cycle(|cycle| println!("paused for {:?}", cycle.pause))
///     .build();
/// assert_eq!(collector.collect().live_cells, 0);
/// ```
#[derive(Default)]
#[must_use]
pub struct Builder {
    config: Config,
    callback: Option<Callback>,
}

impl Builder {
    /// The most threads that a collection can use.
    pub const MAX_THREADS: usize = MAX_THREADS;

    /// The threads that mark, the collecting thread included. The default is the number of cores
    /// available. The others start when a collection first needs them.
    ///
    /// # Panics
    /// If `threads` is 0 or above [`MAX_THREADS`](Self::MAX_THREADS).
    #[track_caller]
    pub fn threads(mut self, threads: usize) -> Self {
        assert!(
            (1..=MAX_THREADS).contains(&threads),
            "threads must be from 1 to {MAX_THREADS}, not {threads}"
        );
        self.config.threads = Some(threads);
        self
    }

    /// What tells that marking has ended. The default is [`DetectorKind::Optimal`].
    /// [`Dispatch::Steal`] has its own barrier, and ignores this.
    pub fn detector(mut self, detector: DetectorKind) -> Self {
        self.config.marking.detection = Detection::built_in(detector);
        self
    }

    /// Lets a [`Detector`] of your own tell that marking has ended, in place of a
    /// [built-in one](Self::detector). Each round of parallel marking makes a new `D`.
    ///
    /// The collector does not trust it. If it reports termination while a job is queued, or panics, the
    /// collection panics with nothing freed. If it never reports, the collection never ends.
    ///
    /// ```
    /// use quiesce_gc::termination::CreditCounter;
    /// use quiesce_gc::{Collector, Dispatch};
    ///
    /// let builder = Collector::builder().dispatch(Dispatch::Eager);
    /// let collector = builder.custom_detector::<CreditCounter>().build();
    /// assert!(collector.collect().counter_ops > 0);
    /// ```
    pub fn custom_detector<D: Detector + 'static>(mut self) -> Self {
        self.config.marking.detection = Detection::by::<D>();
        self
    }

    /// How work moves between the marking threads. The default is [`Dispatch::Batched`].
    pub fn dispatch(mut self, dispatch: Dispatch) -> Self {
        self.config.marking.dispatch = dispatch;
        self
    }

    /// When a worker that has sent a job waits for its receiver. The default is
    /// [`SenderWait::Deferred`]. The counters and [`Dispatch::Steal`] have no such wait.
    pub fn sender_wait(mut self, wait: SenderWait) -> Self {
        self.config.marking.sender_wait = wait;
        self
    }

    /// The pointers that fill an outbox under [`Dispatch::Batched`]. The default is 512.
    /// Where many lead into one block they travel as a bitmap, so the same bytes hold more.
    ///
    /// # Panics
    /// If `pointers` is 0.
    #[track_caller]
    pub fn batch_size(mut self, pointers: usize) -> Self {
        assert!(pointers > 0, "the batch size must be at least 1");
        self.config.marking.batch_size = pointers;
        self
    }

    /// The cells that a collection marks alone before it may wake the other threads. The default is
    /// 16,384. With 0 it always wakes them, which is for tests. [`Dispatch::Eager`] ignores this.
    pub fn serial_cells(mut self, cells: usize) -> Self {
        self.config.marking.serial_cells = cells;
        self
    }

    /// The most bytes that occupied blocks, large cells and the cells' external memory may take.
    /// An allocation past it fails with [`OutOfMemory`](crate::OutOfMemory). The default is no limit.
    ///
    /// Each type of cell, and each size class of slice, fills blocks of 16 KB of its own in each heap.
    pub fn heap_limit(mut self, bytes: usize) -> Self {
        self.config.pacing.limit = bytes;
        self
    }

    /// Makes allocation fail once the heap is so near its [limit](Self::heap_limit) that collecting
    /// gains almost nothing: five collections in a row have each freed less than 2% of the limit, and
    /// left less than a sixteenth of it free. Otherwise a slow leak collects ever more often before it
    /// fails. The default is false, since a program that stays that near its limit does still run.
    ///
    /// The failure lasts through one retry, or until a collection has made room.
    pub fn fail_when_thrashing(mut self, fails: bool) -> Self {
        self.config.pacing.fail_when_thrashing = fails;
        self
    }

    /// The bytes that may be allocated between two collections of an empty heap. The default is 16 MB.
    pub fn base_budget(mut self, bytes: usize) -> Self {
        self.config.pacing.base_budget = bytes.max(1);
        self
    }

    /// The share of the reachable bytes that is added to the [base budget](Self::base_budget). More means
    /// fewer collections and a larger heap. The default is 100.
    pub fn growth_percent(mut self, percent: usize) -> Self {
        self.config.pacing.growth_percent = percent;
        self
    }

    /// Makes most collections *minor*: they free only cells allocated since the last collection, and
    /// take time in the survivors among those and in the old cells that were written. It suits a
    /// program with much live data, and needs no change to it. The default is false.
    ///
    /// The collector learns of a write to a [`GcRefCell`](crate::GcRefCell) or a [`Lock`](crate::Lock)
    /// when it is borrowed. So `unsafe` code that keeps a raw pointer from one borrow must borrow
    /// again after a safepoint, before it stores a `Gc` there. An old cell may also be traced after it
    /// has become unreachable, until it is dropped.
    ///
    /// An old cell that dies waits for a full collection, and so do its destructor, its finalization
    /// and the weak pointers to it. One comes when the old cells have grown by between half and all of the
    /// budget, and at the latest after 16 budgets of allocation. The budget is the
    /// [base](Self::base_budget) plus its [share](Self::growth_percent) of the live bytes.
    /// [`Collector::collect`] is full, and so is the collection after an allocation has failed.
    ///
    /// ```
    /// let mutator = quiesce_gc::Collector::builder().generational(true).build().attach();
    /// let kept = mutator.mutate(|cx| cx.root(cx.alloc(1_u8)));
    /// mutator.collect();
    /// drop(kept);
    /// mutator.mutate(|cx| _ = cx.alloc(2_u8));
    /// assert_eq!(mutator.collector().collect_minor().freed_cells, 1);
    /// assert_eq!(mutator.collect().freed_cells, 1);
    /// ```
    pub fn generational(mut self, generational: bool) -> Self {
        self.config.pacing.generational = generational;
        self
    }

    /// Cuts each automatic collection into *slices* of about this length, between which the program
    /// runs. It also lets [`Collector::step`] cut them. By default a collection is one pause.
    ///
    /// Safe code needs no change. `unsafe` code has the two duties that [generations](Self::generational)
    /// give it. A cell that dies during a collection may wait for the next.
    ///
    /// Memory comes first. If the program allocates faster than slices of this length can keep up
    /// with, they grow, so that a collection ends within one more budget of allocation. Some work
    /// cannot be cut, such as scanning one huge `Vec`: use a [`GcVec`](crate::GcVec) or a
    /// [`GcMap`](crate::GcMap). [`Stats::overruns`](crate::Stats::overruns) counts the slices that
    /// were too long.
    ///
    /// ```
    /// let target = std::time::Duration::from_micros(500);
    /// let mutator = quiesce_gc::Collector::builder().pause_target(target).build().attach();
    /// let _kept = mutator.mutate(|cx| cx.root(cx.alloc_slice_with(1 << 20, |n| cx.alloc(n))));
    /// while mutator.collector().stats().collections == 0 {
    ///     mutator.mutate(|cx| _ = cx.alloc([0_u8; 4096]));
    /// }
    /// assert!(mutator.collector().stats().slices > 1);
    /// ```
    pub fn pause_target(mut self, length: Duration) -> Self {
        self.config.pacing.pause_target = Some(length);
        self
    }

    /// Whether allocation leads to collections. The default is true. With false, only
    /// [`Collector::collect`] and stress mode collect.
    pub fn automatic(mut self, automatic: bool) -> Self {
        self.config.pacing.automatic = automatic;
        self
    }

    /// Collects at every chance: before each `mutate`, inside which
    /// [`should_yield`](crate::Context::should_yield) is always true. With
    /// [generations](Self::generational), one collection in eight is full. With a
    /// [pause target](Self::pause_target), each chance is one slice.
    pub fn stress(mut self, stress: bool) -> Self {
        self.config.pacing.stress = stress;
        self
    }

    /// Repeats each marking serially and panics, freeing nothing, if the results differ or a pointer
    /// leads to a freed cell. Freed cells are overwritten with poison. After a minor collection, all
    /// that a full marking reaches must be marked.
    pub fn verify(mut self, verify: bool) -> Self {
        self.config.marking.verify = verify;
        self
    }

    /// Makes every collection run as if the system had refused memory, with room for only a few
    /// cells in its lists. It is slow, and for tests. See [`CycleStats::low_memory`].
    pub fn scarce_memory(mut self, is_scarce: bool) -> Self {
        self.config.marking.scarce_memory = is_scarce;
        self
    }

    /// Makes the backlog stage its edges, as it otherwise does only in a heap of over 512 MB. It is
    /// for `gcbench stress`, and not part of the API.
    #[cfg(feature = "__stress")]
    #[doc(hidden)]
    pub fn always_stage(mut self, always: bool) -> Self {
        self.config.marking.always_stage = always;
        self
    }

    /// Records [`CycleStats::timeline`].
    pub fn timeline(mut self, timeline: bool) -> Self {
        self.config.timeline = timeline;
        self
    }

    /// Injects delays and spurious wake-ups at each step of the handshake and of termination
    /// detection, to shake out races in tests.
    pub fn jitter(mut self, jitter: Jitter) -> Self {
        self.config.marking.jitter = jitter;
        self
    }

    /// Calls `callback` on the collecting thread after each collection, once the pause has ended.
    /// It may read [`Collector::stats`], but not attach, mutate or collect. The other mutators run
    /// meanwhile, but the next call waits for it, so it must not wait for a thread that may collect.
    pub fn on_cycle(mut self, callback: impl FnMut(&CycleStats) + Send + 'static) -> Self {
        self.callback = Some(Box::new(callback));
        self
    }

    /// Makes the collector.
    pub fn build(self) -> Collector {
        Collector::from_parts(self.config, self.callback)
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("config", &self.config).finish_non_exhaustive()
    }
}
