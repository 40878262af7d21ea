//! How one worker marks. It knows no queue, detector or other thread.
//!
//! A *grey* cell is marked but not yet scanned, and an *edge* is a pointer found by a scan. One *step*
//! pops a batch of grey cells and [prefetches](prefetch) it, scans the batch before it, and
//! [filters](filter) the edges against the marks, which leaves the new grey cells on the stack. Each
//! stage is a tight loop of its own, and nothing recurses.

pub(super) mod access;
pub(super) mod backlog;
mod filter;
pub(super) mod marker;
pub(super) mod prefetch;
pub(super) mod select;

use super::tuning::SPAN_STEP;
use crate::trace::{CellAddress, Findings};

/// Scans one cell.
#[inline(always)]
pub(crate) fn scan(cell: CellAddress, findings: &mut Findings) {
    // SAFETY: the cell holds a value, and the table has the function for its type.
    unsafe { cell.entry().scan()(&[cell], findings) };
}

/// Scans one step's worth of the newest span, and returns its cell.
#[inline]
pub(crate) fn scan_span(findings: &mut Findings) -> Option<CellAddress> {
    let span = findings.spans.last_mut()?;
    let (cell, step) = (span.cell(), span.take_front(SPAN_STEP));
    if span.len() == 0 {
        findings.spans.pop();
    }
    step.scan(findings);
    Some(cell)
}
