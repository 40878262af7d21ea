//! Following the strong pointers: from the roots, the held values and the remembered set.

use super::dispatch::Marking;
use super::pipeline::scan;
use super::roots::Roots;
use crate::handshake::Stopped;
use crate::heap::roots::CHUNK_SLOTS;
use crate::stats::paths::Path;

/// The work of taking a written part up, without its scan.
const PART_WORK: usize = 4;

/// Marks all that they lead to, in one pause.
pub(super) fn follow_at_once(
    marking: &mut Marking<'_>,
    roots: &mut Roots<'_>,
    stopped: &Stopped<'_>,
) {
    while let Some(part) = (marking.remembered.take_unprotected(stopped))
        .or_else(|| marking.remembered.take_written(stopped))
    {
        marking.first_marker().revisit(&part);
    }
    let findings = marking.findings();
    while roots.scan_next(|cell| findings.edges.push(cell)) {}
    roots.trace_held(stopped, findings);
    findings.surveyed.edges += findings.edges.len();
    marking.drain(stopped);
}

/// Marks until the deadline. Returns true if nothing is left, and this slice has seen all that can change
/// without the barrier. The first slice starts with that, so that a short marking needs no second.
pub(super) fn follow_in_slice(
    marking: &mut Marking<'_>,
    roots: &mut Roots<'_>,
    is_first: bool,
    stopped: &Stopped<'_>,
) -> bool {
    let mut has_rescanned = is_first;
    if is_first {
        rescan_unwatched(marking, roots, stopped);
    }
    while marking.drain(stopped) {
        if roots.has_unscanned() || !marking.remembered.written.is_empty() {
            if marking.deadline.is_over() {
                return false;
            }
            feed(marking, roots, stopped);
        } else if std::mem::replace(&mut has_rescanned, true) {
            return true;
        } else {
            marking.stats.paths.count(Path::Attempt);
            rescan_unwatched(marking, roots, stopped);
        }
    }
    false
}

/// Gives the marker a chunk of roots, or some written parts. Those come last, since they may be written again.
fn feed(marking: &mut Marking<'_>, roots: &mut Roots<'_>, stopped: &Stopped<'_>) {
    let findings = marking.findings();
    if roots.scan_next(|cell| findings.edges.push(cell)) {
        findings.surveyed.edges += findings.edges.len();
        return marking.deadline.spend(CHUNK_SLOTS);
    }
    for _ in 0..marking.deadline.lap().div_ceil(2 * PART_WORK) {
        let Some(part) = marking.remembered.take_written(stopped) else { return };
        marking.stats.paths.count_if(!marking.stats.minor, Path::WrittenBetweenSlices);
        marking.first_marker().revisit(&part);
        marking.deadline.spend(PART_WORK);
    }
}

/// Scans the held values and the unprotected parts, whatever the deadline. Spread over two slices, that
/// would prove nothing.
fn rescan_unwatched(marking: &mut Marking<'_>, roots: &Roots<'_>, stopped: &Stopped<'_>) {
    let findings = marking.findings();
    roots.for_each_held(stopped, |value| {
        findings.gather_surveying(value.type_name(), 1, |tracer| value.trace(tracer));
    });
    while let Some(part) = marking.remembered.take_unprotected(stopped) {
        match part.span() {
            Some(span) => span.scan(marking.findings()),
            None => scan(part.cell, marking.findings()),
        }
    }
    let surveyed = &mut marking.findings().surveyed;
    let (work, (_, name)) =
        (std::mem::take(&mut surveyed.work), std::mem::take(&mut surveyed.heaviest));
    marking.deadline.excuse((work > 0).then_some(name), work);
}
