//! Every number that marking is tuned by, with what it trades.
//!
//! `scripts/ablate NAME` measures one: it marks many kinds of heap with the value given here and with
//! the one after `off`, and prints the ratio of the times. Further flags that a number needs stand in
//! its comment. docs/marking.md has the results. In any other build these are constants.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

macro_rules! heuristics {
    ($($(#[$doc:meta])* $name:ident = $value:expr, off $off:expr;)*) => {
        /// The names that can be switched off, which is none in an ordinary build.
        #[cfg_attr(not(feature = "__stress"), allow(dead_code))]
        pub const HEURISTICS: &[&str] = if cfg!(quiesce_ablate) { &[$(stringify!($name)),*] } else { &[] };

        #[allow(non_camel_case_types)]
        enum Place {
            $($name),*
        }

        $(
            $(#[$doc])*
            #[inline(always)]
            pub(super) fn $name() -> usize {
                if cfg!(quiesce_ablate) && OFF.load(Relaxed) == Place::$name as usize { $off } else { $value }
            }
        )*
    };
}

/// The most cells that are prefetched together.
pub(super) const BATCH_CELLS: usize = 64;
/// The cards of a long slice that one step scans: about the edges of a full batch.
pub(crate) const SPAN_STEP: usize = 64;
/// The grey cells that a slice keeps at hand. It parks the rest, so that nothing copies a long stack.
pub(super) const UNPARKED_CELLS: usize = 8192;
/// The edges that wait for one chunk of a staged backlog: half as many bytes as its bits take.
pub(super) const STAGE_EDGES: usize = 2048;

heuristics! {
    /// More cells in a batch hide more of the memory's latency, and go less deep first.
    prefetch_cells = BATCH_CELLS, off 4;
    /// The most edges that a link of a chain may have. A chain skips the pipeline, which has nothing
    /// to prefetch there.
    chain_edges = 4, off 0;
    /// The fewest edges in a step for which the filter looks for runs. Fewer cannot be judged.
    run_edges = 16, off usize::MAX;

    /// The cells for each block that a pass of the backlog must find to pay for reading its bitmap.
    backlog_cells_per_block = 6, off 1 << 20;
    /// The fewest in all, so that a heap which fits the cache has no backlog. Needs `--cells 30k`.
    backlog_min_cells = 8192, off 0;
    /// The cells that are looked at to tell whether a graph is scattered. If they lie in a few blocks,
    /// the backlog stays closed, and workers claim blocks as they reach them.
    backlog_sample = 64, off 0;
    /// Each opening waits for this many times the edges of the last, which bounds the cost of failed ones.
    /// Needs `--cells 30k`.
    backlog_backoff = 4, off 1;
    /// The workers that have a backlog. Each takes 1% of the heaps' size. Needs `--threads 4`.
    backlog_workers = 16, off 1;
    /// The grey cells that the backlog hands over at a time. More are prefetched better, and fewer
    /// reach the other workers sooner.
    refill_cells = 512, off 16;
    /// The edges into a foreign block above which they travel as its bitmap, which is as long as 19 pointers.
    bitmap_edges = 19, off usize::MAX;
    /// The chunks of 2 MB whose bits stay in the cache. Above that, edges are staged for each chunk.
    /// Needs `--cells 40M`.
    cached_chunks = 256, off usize::MAX;

    /// A worker that scans only a few cells in this many steps in a row votes to end the round, since
    /// one thread follows a chain faster than a round does. Fewer end it at a mere narrowing.
    retreat_steps = 32, off usize::MAX;
    /// The workers of the first round, and the factor by which each further round has more. Fewer
    /// spare a small heap their waking, and cost a large one more rounds. Needs `--threads 64`.
    first_workers = 4, off 1 << 12;
}

/// In `eager`, the steps for which a busy worker leaves its queue alone. Reading close behind the sender
/// pulls each cache line away while it is being filled. `gcbench compare --dispatch eager` shows these.
pub(super) const EAGER_STEPS_PER_POLL: usize = 32;
/// The spins for which one that has run dry lets jobs gather: a few microseconds.
pub(super) const EAGER_PAUSE_SPINS: usize = 256;
/// The most slots in its queue's ring. Fewer lengthen the slowest runs, and more gain nothing.
pub(super) const EAGER_RING_SLOTS: usize = 65_536;
/// The slots that all its rings together may have for each block: 3% of the block's size.
pub(super) const EAGER_SLOTS_PER_BLOCK: usize = 64;
/// A slice's rings are those of a heap of at most this many blocks.
pub(super) const EAGER_SLICE_BLOCKS: usize = 64;

/// The place of the heuristic that is off. `Relaxed`: it changes only between collections.
static OFF: LazyLock<AtomicUsize> =
    LazyLock::new(|| place_of(std::env::var("QUIESCE_OFF").ok().as_deref()).into());

fn place_of(name: Option<&str>) -> usize {
    HEURISTICS.iter().position(|&known| Some(known) == name).unwrap_or(usize::MAX)
}

/// Switches one heuristic off, and the others on. It does nothing in an ordinary build.
#[cfg(feature = "__stress")]
pub fn switch_off(name: Option<&str>) {
    OFF.store(place_of(name), Relaxed);
}
