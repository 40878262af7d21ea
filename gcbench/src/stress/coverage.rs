//! Which marking paths a run must take, and the drill that leads to each.

use anyhow::{Result, ensure};
use quiesce_gc::__stress::{Path, PathCounts};
use serde::Serialize;

use super::Drill;

/// The flags that put paths out of reach.
#[derive(Clone, Copy, Debug)]
pub struct Coverage {
    pub max_threads: usize,
    /// One round has one mode and one graph, so it owes no path.
    pub is_one_round: bool,
}

#[derive(Serialize)]
pub struct PathRow {
    pub path: &'static str,
    pub count: u64,
    pub required: bool,
}

/// The drill that takes `path`, and the fewest workers with which it can.
fn route(path: Path) -> Option<(Drill, usize)> {
    use Path::*;
    Some(match path {
        // The first needs two cores in one word at one instant, and the second a refusal of memory or
        // a very sparse heap.
        LostRace | BacklogUncovered => return None,
        FilterRuns | FilterScattered | BacklogOpened | RefillSerial | BacklogPass
        | BacklogClosed => (Drill::Scattered, 1),
        RefillOwned | BitmapsSent | BitmapUnpacked | BitmapsToOpen | BitmapsToClosed
        | PointersToOpen | PointersToClosed | BlocksDivided | OutboxFilled | OutboxFlushed => {
            (Drill::Scattered, 2)
        }
        RefillAtomic | SharedCells | Stolen | TakenBack => (Drill::Stealing, 2),
        EagerJobs => (Drill::Eager, 1),
        StageFilled | StageEmptied => (Drill::Staged, 1),
        BacklogAbsorbed => (Drill::Outgrown, 5),
        BlocksClaimed => (Drill::Clustered, 2),
        BacklogDeclined => (Drill::Dense, 1),
        SpanStep => (Drill::Wide, 1),
        SplitSpan => (Drill::Wide, 2),
        SharedSpan => (Drill::Slices, 2),
        MoreWorkers => (Drill::Roots, 5),
        Chain => (Drill::List, 1),
        Retreat => (Drill::List, 2),
        WeakPass | WeakWaiting | Resurrection => (Drill::Weak, 1),
        Frugal | FrugalOverflow | FrugalPass | FrugalWeakPass | FrugalResurrection => {
            (Drill::Scarce, 1)
        }
        MarkingCut | RoundCut | WeakCut | WrittenBetweenSlices | Attempt => (Drill::Moves, 1),
        Minor | Card => (Drill::Setters, 1),
        MinorRound => (Drill::Setters, 2),
        ParallelSweep => (Drill::Litter, 2),
    })
}

impl Coverage {
    /// `None` if the run need not take `path`.
    fn drill_for(self, path: Path) -> Option<Drill> {
        let (drill, workers) = route(path)?;
        (!self.is_one_round && workers <= self.max_threads).then_some(drill)
    }

    fn missing(self, counts: &PathCounts) -> Vec<Path> {
        let is_missing = |&path: &Path| counts.get(path) == 0 && self.drill_for(path).is_some();
        Path::ALL.iter().copied().filter(is_missing).collect()
    }

    /// A drill for a missing path, if there is one. Consecutive attempts take them in turn.
    pub fn next_drill(self, counts: &PathCounts, attempt: u64) -> Option<Drill> {
        let missing = self.missing(counts);
        self.drill_for(missing[(attempt as usize).checked_rem(missing.len())?])
    }

    /// Fails with the names of the required paths that were never taken.
    pub fn check(self, counts: &PathCounts) -> Result<()> {
        let names = Vec::from_iter(self.missing(counts).into_iter().map(Path::name));
        ensure!(names.is_empty(), "marking paths never taken: {}", names.join(", "));
        Ok(())
    }

    pub fn rows(self, counts: &PathCounts) -> Vec<PathRow> {
        let row = |&path: &Path| PathRow {
            path: path.name(),
            count: counts.get(path),
            required: self.drill_for(path).is_some(),
        };
        Path::ALL.iter().map(row).collect()
    }
}
