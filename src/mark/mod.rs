//! Marking, in layers that each use only those above them in this list. docs/marking.md explains it.
//!
//! 1. [`settings`] and [`tuning`]: the embedder's choices, and our numbers.
//! 2. [`pipeline`]: how one worker marks.
//! 3. [`roots`] and [`remembered`]: where it starts.
//! 4. [`dispatch`]: how several share the work, in three modes, and up to a deadline.
//! 5. [`strong`] and [`weak`]: the two stages of a marking, and [`frugal`] for when memory has run out.
//! 6. [`verify`]: checking them.

mod dispatch;
mod frugal;
mod pipeline;
mod remembered;
mod roots;
mod settings;
mod strong;
pub(crate) mod tuning;
mod verify;
mod weak;

pub(crate) use dispatch::{Detection, Markers, Marking};
pub(crate) use pipeline::{scan, scan_span};
pub(crate) use remembered::Remembered;
pub(crate) use roots::Roots;
pub use settings::Dispatch;
pub(crate) use settings::Settings;
use verify::Verifier;
use weak::Listed;

use crate::handshake::Stopped;
use crate::stats::Activity;
use crate::stats::paths::Path;
use crate::trace::{Findings, Part, Surveyed};

/// What marking has measured.
#[derive(Default)]
pub(crate) struct Marked {
    /// What the scans have found the cells to own, and what the held values do.
    pub(crate) external_bytes: usize,
    pub(crate) held_bytes: usize,
    /// The slots of the roots and held values that were read.
    pub(crate) slot_bytes: usize,
    /// The cells and external memory that were live before any cell was revived for finalization,
    /// unless that is everything.
    pub(crate) reachable_bytes: Option<usize>,
    pub(crate) surveyed: Surveyed,
}

/// Marks everything that `roots` keep alive, and clears the weak pointers to the rest. `None` means that
/// the deadline came first, and that the next slice must call it again.
///
/// If it panics, the marks are incomplete and the markers must be discarded.
///
/// # Safety
/// The heaps are cleared, and are all that have a cell to collect in the world that is `stopped`.
/// `roots` are that world's, and the remembered set is complete.
pub(crate) unsafe fn run(
    mut marking: Marking<'_>,
    mut roots: Roots<'_>,
    stopped: &mut Stopped<'_>,
) -> Option<Marked> {
    // This comes first because a marker would follow the poison in a freed cell.
    let verifier = marking.settings.verify.then(|| traverse(&marking, &mut roots, stopped));
    let marked = match marking.stats.low_memory {
        true => mark_frugally(marking, &mut roots, verifier, stopped),
        false => mark_fast(&mut marking, &mut roots, verifier, stopped)?,
    };
    let (held_bytes, held_slots) = roots.measure_held(stopped);
    Some(Marked { held_bytes, slot_bytes: marked.slot_bytes + held_slots, ..marked })
}

/// Whether it marks only what is reachable now.
fn is_exact(marking: &Marking<'_>) -> bool {
    !marking.stats.minor && !marking.deadline.is_finite()
}

fn traverse(marking: &Marking<'_>, roots: &mut Roots<'_>, stopped: &Stopped<'_>) -> Verifier {
    let mut verifier = Verifier::new(marking.heaps);
    if is_exact(marking) {
        verifier.traverse(roots.freeze());
    }
    verifier.traverse(roots.targets(stopped));
    verifier
}

fn mark_frugally(
    marking: Marking<'_>,
    roots: &mut Roots<'_>,
    verifier: Option<Verifier>,
    stopped: &mut Stopped<'_>,
) -> Marked {
    let Marking { settings, markers, heaps, clock, stats, .. } = marking;
    let start = clock.now();
    *markers = Markers::default();
    let (marked, has_weak_cells) =
        frugal::mark(heaps, roots, settings.scarce_memory, &mut stats.paths, stopped);
    stats.mark_time = clock.now() - start;
    clock.record(&mut stats.timeline, 0, Activity::Marking, start);
    if let Some(verifier) = verifier {
        verifier.compare_with_marks(has_weak_cells);
    }
    marked
}

fn mark_fast(
    marking: &mut Marking<'_>,
    roots: &mut Roots<'_>,
    verifier: Option<Verifier>,
    stopped: &mut Stopped<'_>,
) -> Option<Marked> {
    let (clock, start) = (marking.clock, marking.clock.now());
    let is_first = marking.begin();
    let is_drained = if marking.deadline.is_finite() {
        strong::follow_in_slice(marking, roots, is_first, stopped)
    } else {
        strong::follow_at_once(marking, roots, stopped);
        true
    };
    marking.markers.marked.slot_bytes += roots.scanned_bytes();
    let drained = clock.now();
    marking.stats.mark_time += drained - start;

    let marked = is_drained.then(|| settle_weak_cells(marking, roots, verifier, stopped)).flatten();
    marking.stats.weak_time += clock.now() - drained;
    if marked.is_none() {
        marking.stats.paths.count(if is_drained { Path::WeakCut } else { Path::MarkingCut });
        if marking.settings.verify {
            verify::check_slice(marking, roots, stopped);
        }
    }
    marked
}

fn settle_weak_cells(
    marking: &mut Marking<'_>,
    roots: &mut Roots<'_>,
    mut verifier: Option<Verifier>,
    stopped: &mut Stopped<'_>,
) -> Option<Marked> {
    let mut reachable_bytes = marking.markers.marked.reachable_bytes;
    let mut listed = Listed::new(marking, stopped);
    let is_resolved = weak::resolve(&mut listed, &mut reachable_bytes);
    let (mut weak_cells, seeds) = listed.finish();
    marking.markers.marked.reachable_bytes = reachable_bytes;
    if !is_resolved {
        marking.findings().weak_cells.append(&mut weak_cells);
        return None;
    }
    if let Some(mut verifier) = verifier.take_if(|_| is_exact(marking)) {
        verifier.traverse(seeds);
        verifier.compare_with_marks(false);
    }
    marking.end();
    let findings: &mut Findings = marking.findings();
    let (mut external_bytes, mut largest) = (findings.take_bytes(), None);
    for cell in &weak_cells {
        let bytes = cell.0.prune(stopped);
        if largest.is_none_or(|(most, _)| bytes > most) {
            largest = Some((bytes, cell.0.type_name()));
        }
        findings.surveyed.add_owner(Part::first(cell.address()), bytes);
        external_bytes = external_bytes.saturating_add(bytes);
    }
    let surveyed = std::mem::take(&mut findings.surveyed);
    if verifier.is_some() {
        // Anew, since a root may have been dropped before the marker read it.
        let mut verifier = traverse(marking, roots, stopped);
        verifier.traverse_weak_cells(stopped);
        verifier.compare_with_marks(true);
    }
    marking.deadline.check(largest.map(|(_, name)| name), weak_cells.len());
    Some(Marked { external_bytes, surveyed, ..std::mem::take(&mut marking.markers.marked) })
}
