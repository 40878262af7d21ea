//! What a collector reports about its work.

pub(crate) mod paths;
pub(crate) mod timeline;

use std::fmt;
use std::time::Duration;

use paths::PathCounts;

/// Less than this between two safepoints is ordinary.
const NOTABLE_OVERDUE_BYTES: usize = 4 << 20;

/// Totals since the collector was built, from [`Collector::stats`](crate::Collector::stats).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// Collections completed, full and minor.
    pub collections: u64,
    /// The sum of their pauses.
    pub total_pause: Duration,
    /// The [minor](CycleStats::minor) ones among them.
    pub minor_collections: u64,
    /// The sum of their pauses.
    pub minor_pause: Duration,
    /// The longest pause. Each slice is one.
    pub max_pause: Duration,
    /// The pauses. A collection has one, unless a [pause target](crate::Builder::pause_target) cuts it.
    pub slices: u64,
    /// The slices that took over twice the pause target, and over twice what a
    /// [`step`](crate::Collector::step) was given.
    pub overruns: u64,
    /// The longest of those.
    pub worst_overrun: Duration,
    /// The type whose scan or destructor caused it, if one did.
    pub worst_overrun_type: Option<&'static str>,
    /// Cells freed.
    pub freed_cells: u64,
    /// The bytes that count towards the heap limit now: occupied blocks, large cells, and the
    /// external memory of cells.
    pub heap_bytes: usize,
    /// The most that was allocated between a collection's falling due and its start, or now. If it
    /// is large, some code runs for long with no [safepoint](crate::Scope::safepoint) and without
    /// leaving `mutate`.
    pub most_overdue_bytes: usize,
    /// The latest collection.
    pub last_cycle: Option<CycleStats>,
}

impl fmt::Display for Stats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} collections, {:.1?} paused (longest {:.1?}), {} cells freed, {} heap bytes",
            self.collections, self.total_pause, self.max_pause, self.freed_cells, self.heap_bytes
        )?;
        if self.minor_collections > 0 {
            write!(
                f,
                "; {} were minor, and took {:.1?}",
                self.minor_collections, self.minor_pause
            )?;
        }
        if self.slices > self.collections {
            write!(f, "; {} slices", self.slices)?;
        }
        if self.overruns > 0 {
            write!(f, "; {} overran, the worst for {:.1?}", self.overruns, self.worst_overrun)?;
            self.worst_overrun_type.map_or(Ok(()), |name| write!(f, " in a `{name}`"))?;
        }
        if self.most_overdue_bytes >= NOTABLE_OVERDUE_BYTES {
            write!(
                f,
                "; a collection waited for a safepoint while {} bytes were allocated",
                self.most_overdue_bytes
            )?;
        }
        Ok(())
    }
}

/// One collection.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CycleStats {
    /// Its place among the collector's collections, from 1.
    pub number: u64,
    /// Whether it freed only [young](crate::Builder::generational) cells. Every old cell then counts
    /// among the survivors.
    pub minor: bool,
    /// The old cells that a minor collection scanned, because they were or might have been written.
    pub remembered_cells: usize,
    /// The time from asking the mutators to stop until they could go on, summed over its slices.
    pub pause: Duration,
    /// Its pauses: 1, unless a [pause target](crate::Builder::pause_target) has cut it.
    pub slices: u64,
    /// The longest of them.
    pub longest_slice: Duration,
    /// Waiting for the mutators to leave `mutate`, and clearing the marks.
    pub stop_time: Duration,
    /// Marking from the roots, until termination was detected and the workers had returned.
    pub mark_time: Duration,
    /// Resolving ephemerons, finalization queues and weak pointers.
    pub weak_time: Duration,
    /// Running destructors and gathering empty blocks.
    pub sweep_time: Duration,
    /// The time from the end of the last job until a worker knew that marking had ended. It is
    /// `None` if marking was serial and needed no detector.
    pub detection_delay: Option<Duration>,
    /// When termination was last detected, counted from the start of the pause. The time between two
    /// slices does not count.
    pub detected_at: Option<Duration>,
    /// The threads that took part, the collecting thread included. 1 means that none was woken.
    pub workers: usize,
    /// Whether the system had refused memory, or was close to that. Such a collection runs on one
    /// thread and more slowly, but needs no memory of its own. Its `mark_time` includes the weak cells.
    pub low_memory: bool,
    /// Jobs put on queues: single pointers, batches, or stolen packets, as the dispatch mode has it.
    pub jobs: u64,
    /// The pointers in those jobs.
    pub pointers_sent: u64,
    /// The reads of shared words by the detector's monitor, if it has one.
    pub queries: u64,
    /// Operations on the global counter, if the detector is one.
    pub counter_ops: u64,
    /// The detector's writes to words that another worker uses, `counter_ops` included.
    pub shared_writes: u64,
    /// Cells that survived.
    pub live_cells: usize,
    /// The bytes of those cells.
    pub live_bytes: usize,
    /// The memory that those cells, and [held](crate::Held) values, own outside the heap.
    pub external_bytes: usize,
    /// Cells freed.
    pub freed_cells: usize,
    /// The bytes of those cells.
    pub freed_bytes: usize,
    /// Bytes of empty blocks and dead large cells whose pages the operating system took back.
    pub released_bytes: usize,
    /// Each heap's share, in the order of [`Mutator::heap`](crate::Mutator::heap).
    pub heaps: Vec<HeapStats>,
    /// What each worker did when. It is empty unless [`Builder::timeline`](crate::Builder::timeline) is on.
    pub timeline: Vec<Interval>,
    /// The paths that marking took, complete only in verify mode. It is not part of the API.
    #[doc(hidden)]
    pub paths: PathCounts,
}

/// One heap's share of a collection.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct HeapStats {
    /// Cells that survived.
    pub live_cells: usize,
    /// The bytes of those cells.
    pub live_bytes: usize,
    /// Cells freed.
    pub freed_cells: usize,
    /// The bytes of those cells.
    pub freed_bytes: usize,
    /// The bytes of the blocks and large cells that hold the survivors.
    pub block_bytes: usize,
    /// Jobs for this heap's cells. A batch counts for the heap of its first cell.
    pub jobs: u64,
}

/// A stretch of one worker's time in a collection.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Interval {
    /// The worker. Worker 0 is the thread that collects.
    pub worker: usize,
    /// What it did.
    pub activity: Activity,
    /// The start, counted as [`CycleStats::detected_at`] is.
    pub start: Duration,
    /// The end, counted likewise.
    pub end: Duration,
}

/// What a worker does during an [`Interval`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activity {
    /// Scanning cells and sending jobs.
    Marking,
    /// Waiting for a job, or for termination.
    Idling,
    /// Freeing dead cells.
    Sweeping,
}

impl Stats {
    /// Counts a pause of `length` in `cycle`.
    pub(crate) fn add_pause(&mut self, cycle: &mut CycleStats, length: Duration) {
        self.slices += 1;
        self.total_pause += length;
        self.minor_pause += if cycle.minor { length } else { Duration::ZERO };
        self.max_pause = self.max_pause.max(length);
        cycle.slices += 1;
        cycle.pause += length;
        cycle.longest_slice = cycle.longest_slice.max(length);
    }

    pub(crate) fn add_overrun(&mut self, length: Duration, culprit: Option<&'static str>) {
        self.overruns += 1;
        if length > self.worst_overrun {
            (self.worst_overrun, self.worst_overrun_type) = (length, culprit);
        }
    }

    /// Counts a collection that has ended, and gives it its number.
    pub(crate) fn add(&mut self, cycle: &mut CycleStats) {
        self.collections += 1;
        self.minor_collections += u64::from(cycle.minor);
        self.freed_cells += cycle.freed_cells as u64;
        cycle.number = self.collections;
        self.last_cycle = Some(cycle.clone());
    }
}
