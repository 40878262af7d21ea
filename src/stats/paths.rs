//! Counts of the paths that marking takes, so that a stress test can show that it reached them all.
//!
//! Each worker counts in memory of its own, at most once for a step or a batch, and never for a cell.
//! Without the feature `__stress` there are no counters, and counting compiles to nothing.

use std::fmt;

macro_rules! paths {
    ($($path:ident: $name:literal,)*) => {
        /// A path through the marking code.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Path {
            $(#[doc = $name] $path,)*
        }

        impl Path {
            /// Every path.
            pub const ALL: &'static [Self] = &[$(Self::$path,)*];

            /// The path's name in a report.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$path => $name,)*
                }
            }
        }
    };
}

paths! {
    Chain: "chain",
    SpanStep: "span step",
    FilterRuns: "filter by runs",
    FilterScattered: "filter one by one",
    LostRace: "atomic race lost",
    BacklogDeclined: "backlog declined",
    BacklogUncovered: "backlog without a bitmap",
    BacklogOpened: "backlog opened",
    RefillSerial: "refill alone",
    RefillOwned: "refill by owner",
    RefillAtomic: "refill atomically",
    BacklogPass: "backlog pass repeated",
    BacklogClosed: "backlog closed",
    BacklogAbsorbed: "backlog absorbed",
    StageFilled: "stage filled",
    StageEmptied: "stage emptied early",
    BitmapsSent: "bitmaps sent",
    BitmapUnpacked: "bitmap unpacked",
    BitmapsToOpen: "bitmaps to open backlog",
    BitmapsToClosed: "bitmaps to closed backlog",
    PointersToOpen: "pointers to open backlog",
    PointersToClosed: "pointers to closed backlog",
    BlocksClaimed: "blocks claimed",
    BlocksDivided: "blocks divided",
    OutboxFilled: "outbox filled",
    OutboxFlushed: "outbox flushed early",
    SharedCells: "cells shared",
    SharedSpan: "span shared",
    SplitSpan: "span split",
    MoreWorkers: "more workers woken",
    Retreat: "retreat",
    Stolen: "packet stolen",
    TakenBack: "packet taken back",
    EagerJobs: "eager jobs",
    WeakPass: "weak plain pass",
    WeakWaiting: "weak waiting map",
    Resurrection: "resurrection",
    Frugal: "low memory",
    FrugalOverflow: "low memory overflow",
    FrugalPass: "low memory pass",
    FrugalWeakPass: "low memory weak pass",
    FrugalResurrection: "low memory resurrection",
    Minor: "minor collection",
    MinorRound: "minor round",
    Card: "card rescanned",
    MarkingCut: "marking cut",
    RoundCut: "round ended at its deadline",
    WeakCut: "weak phase cut",
    WrittenBetweenSlices: "written between slices",
    Attempt: "attempt to finish",
    ParallelSweep: "parallel sweep",
}

const COUNTERS: usize = if cfg!(feature = "__stress") { Path::ALL.len() } else { 0 };

/// How often each [`Path`] was taken.
#[derive(Clone)]
pub struct PathCounts([u64; COUNTERS]);

impl PathCounts {
    /// The times that `path` was taken.
    pub fn get(&self, path: Path) -> u64 {
        self.0.get(path as usize).copied().unwrap_or(0)
    }

    /// Adds the counts of `other`.
    pub fn add(&mut self, other: &Self) {
        for (count, more) in self.0.iter_mut().zip(other.0) {
            *count += more;
        }
    }

    #[inline(always)]
    pub(crate) fn count(&mut self, path: Path) {
        self.count_if(true, path);
    }

    #[inline(always)]
    pub(crate) fn count_if(&mut self, is_taken: bool, path: Path) {
        if let Some(count) = self.0.get_mut(path as usize) {
            *count += u64::from(is_taken);
        }
    }

    /// Moves the counts of `other` here.
    pub(crate) fn absorb(&mut self, other: &mut Self) {
        self.add(&std::mem::take(other));
    }
}

impl Default for PathCounts {
    fn default() -> Self {
        Self([0; COUNTERS])
    }
}

impl fmt::Debug for PathCounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = Path::ALL.iter().zip(self.0);
        f.debug_map().entries(counts.filter(|&(_, count)| count > 0)).finish()
    }
}
