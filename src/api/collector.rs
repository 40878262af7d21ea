//! The handle to a collector.

use std::fmt;
use std::io::{self, Write};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::time::Duration;

use crate::collect::{Callback, Config, MAX_HEAPS, Shared};
use crate::pace::Request;
use crate::threads::reentry;
use crate::{Builder, CycleStats, Mutator, Stats};

/// A set of heaps that are collected together. A clone is another handle to the same collector.
///
/// When the last handle and the last [`Mutator`] are gone, every remaining cell is dropped.
///
/// ```
/// use quiesce_gc::Collector;
///
/// let collector = Collector::new();
/// let root = std::thread::scope(|scope| {
///     let make = || collector.attach().mutate(|cx| cx.root(cx.alloc(7_u32)));
///     scope.spawn(make).join().unwrap()
/// });
/// // The cell has outlived the thread that made it.
/// assert_eq!(collector.collect().live_cells, 1);
/// assert_eq!(collector.attach().mutate(|cx| *root.get(cx)), 7);
/// ```
///
/// # Panics in a collection
///
/// A panic in `trace` ends the collection with nothing freed. A panic in a destructor lets the sweep
/// finish. Either way the mutators resume, the panic continues on the thread that collected, and
/// the collector stays usable.
///
/// # Fork
///
/// The child of a `fork` can go on with the collector, and starts new workers, if no other thread
/// was inside `mutate` or another call to it. Otherwise the child panics with a message that says so
/// where it would have waited for that thread. Attach or collect once in the child before it starts
/// threads of its own.
#[derive(Clone)]
pub struct Collector {
    pub(crate) shared: Arc<Shared>,
}

impl UnwindSafe for Collector {}
impl RefUnwindSafe for Collector {}

impl Collector {
    /// The most mutators that can be attached at once.
    pub const MAX_HEAPS: usize = MAX_HEAPS;

    /// A collector with the default settings.
    pub fn new() -> Self {
        Self::builder().build()
    }

    /// Starts from the default settings.
    pub fn builder() -> Builder {
        Builder::default()
    }

    pub(crate) fn from_parts(config: Config, callback: Option<Callback>) -> Self {
        Self { shared: Arc::new(Shared::new(config, callback)) }
    }

    /// Makes a mutator. It adopts a heap whose mutator has left, or else gets a new one.
    ///
    /// # Panics
    /// Inside `mutate` or a collection, or past [`MAX_HEAPS`](Self::MAX_HEAPS) mutators.
    #[track_caller]
    pub fn attach(&self) -> Mutator {
        reentry::require_outside("attach");
        match self.shared.attach() {
            Some(local) => Mutator::new(self.clone(), local),
            None => panic!("a collector can have at most {MAX_HEAPS} mutators at once"),
        }
    }

    /// Collects the whole heap now, once every mutator is outside `mutate`. It frees all that is
    /// unreachable, and no [pause target](Builder::pause_target) cuts it.
    ///
    /// # Panics
    /// Inside `mutate` or a collection, or if a `trace` or a destructor panics.
    #[track_caller]
    pub fn collect(&self) -> CycleStats {
        reentry::require_outside("collect");
        self.shared.collect(Request::Full)
    }

    /// Runs a minor collection now, if it can: see [`CycleStats::minor`]. It is a full one if the
    /// collector is not [generational](Builder::generational), after an allocation or a collection has
    /// failed, near the heap limit or the system's, and when the next automatic one was to be full.
    /// A collection that is between two [slices](Builder::pause_target) ends first, and neither is cut.
    ///
    /// # Panics
    /// As [`collect`](Self::collect) does.
    #[track_caller]
    pub fn collect_minor(&self) -> CycleStats {
        reentry::require_outside("collect_minor");
        self.shared.collect(Request::Minor)
    }

    /// Does about `length` of the work that is due, or that will be by the next call, and says whether
    /// more is left. Call it in the spare time of each frame, so that fewer slices fall inside one.
    ///
    /// If no thread has entered `mutate` since the last call, the program is idle. The work is then one full
    /// collection that gives back all the empty memory, so `while collector.step(length) {}` does that.
    ///
    /// Only a collector with a [pause target](Builder::pause_target) can cut a collection. Any other
    /// runs a whole one: if it is due, or else if its last full one took no longer than `length`.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let length = Duration::from_millis(1);
    /// let mutator = quiesce_gc::Collector::builder().pause_target(length).build().attach();
    /// mutator.mutate(|cx| _ = cx.alloc(vec![0_u8; 10 << 20]));
    /// while mutator.collector().step(length) {}
    /// assert_eq!(mutator.collector().stats().heap_bytes, 0);
    /// ```
    ///
    /// # Panics
    /// As [`collect`](Self::collect) does.
    #[track_caller]
    pub fn step(&self, length: Duration) -> bool {
        reentry::require_outside("step");
        self.shared.step(length)
    }

    /// Collects, and writes the cells that survive in V8's `.heapsnapshot` format, with their types,
    /// sizes and roots. Chrome's DevTools opens the file, and so does `gcbench compare --graph`.
    ///
    /// It streams through a buffer of its own, and the mutators stay stopped until it has finished.
    /// So `out` must not wait for one. After an error, what was written is incomplete.
    ///
    /// ```
    /// let mutator = quiesce_gc::Collector::new().attach();
    /// let _name = mutator.mutate(|cx| cx.root(cx.alloc(String::from("kept"))));
    /// let mut json = Vec::new();
    /// mutator.collector().write_heap_snapshot(&mut json)?;
    /// assert!(String::from_utf8_lossy(&json).contains("alloc::string::String"));
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// # Panics
    /// As [`collect`](Self::collect) does, or if `out` does.
    #[track_caller]
    pub fn write_heap_snapshot(&self, mut out: impl Write) -> io::Result<()> {
        reentry::require_outside("write_heap_snapshot");
        self.shared.write_snapshot(&mut out)
    }

    /// The totals so far. It can be called anywhere.
    pub fn stats(&self) -> Stats {
        self.shared.stats()
    }

    /// The [address](crate::Gc::address) of every cell that survived the last collection, in no
    /// particular order. It is for tests and leak hunts, and stops the world. After a
    /// collection in which `trace` panicked, and between the slices of a marking, it also lists dead
    /// cells and unused places.
    ///
    /// # Panics
    /// Inside `mutate` or a collection.
    #[track_caller]
    pub fn survivors(&self) -> Vec<usize> {
        reentry::require_outside("survivors");
        self.shared.survivors()
    }
}

impl Default for Collector {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Collector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Collector").field("config", &self.shared.config).finish_non_exhaustive()
    }
}
