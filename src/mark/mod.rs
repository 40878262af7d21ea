//! Marking, in layers that each use only those above them in this list. docs/marking.md explains it.
//!
//! 1. [`settings`] and [`tuning`]: the embedder's choices, and our numbers.
//! 2. [`pipeline`]: how one worker marks.
//! 3. [`dispatch`]: how several share the work, in three modes.
//! 4. [`roots`], [`weak`], [`verify`] and [`frugal`]: what comes before and after, or instead when
//!    memory has run out.

mod dispatch;
mod frugal;
mod pipeline;
mod roots;
mod settings;
pub(crate) mod tuning;
mod verify;
mod weak;

pub(crate) use dispatch::{Detection, Markers, Marking};
pub(crate) use pipeline::{scan, scan_span};
pub(crate) use roots::Roots;
pub use settings::Dispatch;
pub(crate) use settings::Settings;
use verify::Verifier;
use weak::Listed;

use crate::handshake::Stopped;
use crate::stats::Activity;
use crate::trace::{Findings, Surveyed};

/// What marking has measured.
#[derive(Default)]
pub(crate) struct Marked {
    /// What the scanned cells own, and what the held values do.
    pub(crate) external_bytes: usize,
    pub(crate) held_bytes: usize,
    /// The slots of the roots and held values that were read.
    pub(crate) slot_bytes: usize,
    /// The cells and external memory that were live before any cell was revived for finalization,
    /// unless that is everything.
    pub(crate) reachable_bytes: Option<usize>,
    pub(crate) surveyed: Surveyed,
}

/// Marks everything that `roots` keep alive, and clears the weak pointers to the rest.
///
/// If it panics, the marks are incomplete and the markers must be discarded.
///
/// # Safety
/// The heaps are prepared, and are all that have a cell to collect in the world that is `stopped`.
/// `roots` are that world's.
pub(crate) unsafe fn run(
    marking: Marking<'_>,
    mut roots: Roots<'_>,
    stopped: &mut Stopped<'_>,
) -> Marked {
    let mut verifier = marking.settings.verify.then(|| Verifier::new(marking.heaps));
    if let Some(verifier) = &mut verifier {
        roots.freeze();
        let mut findings = Findings::new();
        // A root that is dropped between the two readings only marks more than is asked for.
        match marking.stats.minor {
            true => roots.all().trace(stopped, &mut findings),
            false => roots.trace(stopped, &mut findings),
        };
        // This comes first because a marker would follow the poison in a freed cell.
        verifier.traverse(findings.edges);
    }
    let (held_bytes, held_slots) = roots.measure_held(stopped);
    let mark = if marking.stats.low_memory { mark_frugally } else { mark_fast };
    let marked = mark(marking, &roots, verifier, stopped);
    Marked { held_bytes, slot_bytes: marked.slot_bytes + held_slots, ..marked }
}

fn mark_frugally(
    marking: Marking<'_>,
    roots: &Roots<'_>,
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
    mut marking: Marking<'_>,
    roots: &Roots<'_>,
    mut verifier: Option<Verifier>,
    stopped: &mut Stopped<'_>,
) -> Marked {
    let (clock, start) = (marking.clock, marking.clock.now());
    marking.begin(roots.remembered);
    let findings = marking.findings();
    let slot_bytes = roots.trace(stopped, findings);
    findings.surveyed.edges += findings.edges.len();
    marking.drain();
    let drained = clock.now();
    marking.stats.mark_time = drained - start;

    let mut listed = Listed::new(&mut marking, stopped);
    let reachable_bytes = weak::resolve(&mut listed);
    let (weak_cells, seeds) = listed.finish();
    if let Some(mut verifier) = verifier.take_if(|_| !marking.stats.minor) {
        verifier.traverse(seeds);
        verifier.compare_with_marks(false);
    }
    marking.end();
    let findings = marking.findings();
    let mut external_bytes = findings.take_bytes();
    for cell in weak_cells {
        let bytes = cell.0.prune(stopped);
        findings.surveyed.add_owner(cell.address(), bytes);
        external_bytes = external_bytes.saturating_add(bytes);
    }
    let surveyed = std::mem::take(&mut findings.surveyed);
    if let Some(mut verifier) = verifier {
        verifier.traverse_weak_cells(stopped);
        verifier.compare_with_marks(true);
    }
    marking.stats.weak_time = clock.now() - drained;
    Marked { external_bytes, slot_bytes, reachable_bytes, surveyed, ..Marked::default() }
}
