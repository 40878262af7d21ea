//! Marking, in layers that each use only those above them in this list. docs/marking.md explains it.
//!
//! 1. [`tuning`]: the numbers.
//! 2. [`pipeline`]: how one worker marks.
//! 3. [`dispatch`]: how several share the work, in three modes.
//! 4. [`roots`], [`weak`], [`verify`] and [`frugal`]: what comes before and after, or instead when
//!    memory has run out.

mod dispatch;
mod frugal;
mod pipeline;
mod roots;
pub(crate) mod tuning;
mod verify;
mod weak;

pub(crate) use dispatch::{Markers, Marking};
pub(crate) use pipeline::{scan, scan_span};
pub(crate) use roots::Roots;
use verify::Verifier;
use weak::WeakPhase;

use crate::stats::Activity;
use crate::trace::{Findings, Surveyed};

/// What marking has measured.
pub(crate) struct Outcome {
    /// What the scanned cells own, and what the held values do.
    pub(crate) external_bytes: usize,
    pub(crate) held_bytes: usize,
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
/// The world is stopped, the heaps are all of one collector and prepared, and `roots` are theirs.
pub(crate) unsafe fn run(mut marking: Marking<'_>, mut roots: Roots<'_>) -> Outcome {
    let (config, clock, held_bytes) = (marking.config, marking.clock, roots.held_bytes());
    let is_minor = marking.stats.minor;
    let mut verifier = config.verify.then(|| Verifier::new(marking.heaps));
    if let Some(verifier) = &mut verifier {
        roots.freeze();
        let mut findings = Findings::new();
        // A root that is dropped between the two readings only marks more than is asked for.
        if is_minor {
            roots.all().trace(&mut findings)
        } else {
            roots.trace(&mut findings)
        }
        // This comes first because a marker would follow the poison in a freed cell.
        verifier.traverse(findings.edges);
    }
    let start = clock.now();
    if marking.stats.low_memory {
        *marking.markers = Markers::default();
        let found =
            frugal::mark(marking.heaps, &roots, config.scarce_memory, &mut marking.stats.paths);
        marking.stats.mark_time = clock.now() - start;
        clock.record(&mut marking.stats.timeline, 0, Activity::Marking, start);
        if let Some(verifier) = verifier {
            verifier.compare_with_marks(found.has_weak_cells);
        }
        return Outcome {
            external_bytes: found.external_bytes,
            held_bytes,
            reachable_bytes: found.reachable_bytes,
            surveyed: Surveyed::default(),
        };
    }
    marking.begin(roots.remembered);
    let findings = marking.findings();
    roots.trace(findings);
    findings.surveyed.edges += findings.edges.len();
    marking.drain();
    let marked = clock.now();
    marking.stats.mark_time = marked - start;

    let mut weak = WeakPhase::resolve(&mut marking, config.verify);
    let seeds = weak.seeds.take();
    if let Some((mut verifier, seeds)) = verifier.take_if(|_| !is_minor).zip(seeds) {
        verifier.traverse(seeds);
        verifier.compare_with_marks(false);
    }
    marking.end();
    let reachable_bytes = weak.reachable_bytes;
    let findings = marking.findings();
    let external_bytes = weak.prune(&mut findings.surveyed).saturating_add(findings.take_bytes());
    let surveyed = std::mem::take(&mut findings.surveyed);
    if let Some(mut verifier) = verifier {
        verifier.traverse_weak_cells();
        verifier.compare_with_marks(true);
    }
    marking.stats.weak_time = clock.now() - marked;
    Outcome { external_bytes, held_bytes, reachable_bytes, surveyed }
}
