//! One worker's grey cells, and the pipeline that every dispatch mode runs on them.
//!
//! A step pops a batch of grey cells and prefetches it, scans the batch before it into a buffer of
//! edges, and then tests those edges against the marks. Each stage is a tight loop of its own, and
//! nothing recurses.

use std::ops::Range;

use super::log::Log;
use crate::heap::os::prefetch;
use crate::heap::table::Entry;
use crate::trace::{Span, Tracer};

/// Cells in flight between their prefetch and their scan.
const BATCH: usize = 32;
/// The elements of a long slice that one step scans.
pub(crate) const SPAN_STEP: usize = 512;
/// The most cells that a worker gives away at once.
const MAX_SHARE: usize = 2048;

/// Marked cells that are still to scan, on their way to another worker.
pub(super) enum Work {
    Cells(Vec<usize>),
    Span(Span),
}

impl Work {
    pub(super) fn first_cell(&self) -> usize {
        match self {
            Self::Cells(cells) => cells[0],
            Self::Span(span) => span.cell,
        }
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Cells(cells) => cells.len(),
            Self::Span(_) => 1,
        }
    }
}

/// The prefetch ring: one half is scanned while the other is on its way from memory.
pub(super) struct Ring {
    halves: [[usize; BATCH]; 2],
    ahead: usize,
    ahead_len: usize,
}

impl Ring {
    #[inline(always)]
    fn fill(&mut self, stack: &mut Vec<usize>) {
        let rest: usize = stack.len().saturating_sub(BATCH);
        self.ahead_len = stack.len() - rest;
        for (place, &cell) in self.halves[self.ahead % 2].iter_mut().zip(&stack[rest..]) {
            prefetch(cell);
            *place = cell;
        }
        stack.truncate(rest);
    }

    /// The next cells to scan. It is empty only if `stack` is too.
    #[inline(always)]
    pub(super) fn advance(&mut self, stack: &mut Vec<usize>) -> &[usize] {
        if self.ahead_len == 0 {
            self.fill(stack);
        }
        let (ready, len) = (self.ahead, self.ahead_len);
        self.ahead ^= 1;
        self.fill(stack);
        &self.halves[ready % 2][..len]
    }
}

/// Every address in a marker is that of a cell which was live when the world stopped. That is the
/// argument for each `unsafe` block in this module: `Trace` yields no other, and nothing is freed
/// before marking ends.
pub(crate) struct Marker {
    /// Marked cells that are still to scan.
    pub(super) stack: Vec<usize>,
    pub(super) ring: Ring,
    pub(super) tracer: Tracer,
    pub(super) log: Log,
    /// Empty buffers for batches.
    spare: Vec<Vec<usize>>,
}

/// The side table's entry for an address taken from a marker.
#[inline(always)]
pub(super) fn entry(cell: usize) -> Entry {
    // SAFETY: see `Marker`.
    unsafe { Entry::of(cell) }
}

/// Scans `cells`, a run of one type at a time.
#[inline(always)]
pub(super) fn scan(mut cells: &[usize], tracer: &mut Tracer) {
    while let Some(&first) = cells.first() {
        // SAFETY: see `Marker`. The table holds the function for the first cell's type.
        cells = &cells[unsafe { entry(first).scan()(cells, tracer) }..];
    }
}

/// Scans one step's worth of the newest span, and returns its cell.
#[inline]
pub(super) fn scan_span(tracer: &mut Tracer) -> Option<usize> {
    let span: &mut Span = tracer.spans.last_mut()?;
    let (cell, scan) = (span.cell, span.scan);
    let step: Range<usize> =
        span.range.start..span.range.end.min(span.range.start.saturating_add(SPAN_STEP));
    span.range.start = step.end;
    if span.range.is_empty() {
        tracer.spans.pop();
    }
    // SAFETY: see `Marker`. The span was made with the function for its slice, and only shrinks.
    unsafe { scan(cell, step, tracer) };
    Some(cell)
}

/// Appends the cells that `keep` accepts. It does not branch on the answer, which is unpredictable.
#[inline(always)]
pub(super) fn extend_if(
    kept: &mut Vec<usize>,
    cells: &[usize],
    mut keep: impl FnMut(Entry) -> bool,
) {
    kept.reserve(cells.len());
    let (places, mut len) = (kept.as_mut_ptr(), kept.len());
    for &cell in cells {
        // SAFETY: there is room for all of `cells`, and `len` grows by at most one for each.
        unsafe { places.add(len).write(cell) };
        len += usize::from(keep(entry(cell)));
    }
    // SAFETY: every place below `len` has been written.
    unsafe { kept.set_len(len) };
}

impl Marker {
    pub(super) fn new() -> Self {
        Self {
            stack: Vec::new(),
            ring: Ring { halves: [[0; BATCH]; 2], ahead: 0, ahead_len: 0 },
            tracer: Tracer::new(),
            log: Log::default(),
            spare: Vec::new(),
        }
    }

    /// Scans the next batch into `tracer.edges`. Returns how much it scanned, and 0 if nothing is grey.
    #[inline(always)]
    pub(super) fn step(&mut self) -> usize {
        if self.stack.len() < BATCH && scan_span(&mut self.tracer).is_some() {
            return SPAN_STEP;
        }
        let cells: &[usize] = self.ring.advance(&mut self.stack);
        scan(cells, &mut self.tracer);
        cells.len()
    }

    /// Marks the targets of `tracer.edges`, all of whose blocks this worker must own.
    #[inline(always)]
    pub(super) fn mark_edges(&mut self) {
        extend_if(&mut self.stack, &self.tracer.edges, Entry::mark);
        self.tracer.edges.clear();
    }

    /// Marks alone until nothing is grey, which returns true, or until it has scanned `cells` and
    /// has enough left to share.
    #[inline(never)]
    pub(super) fn mark_serially(&mut self, cells: usize) -> bool {
        let mut scanned: usize = 0;
        loop {
            self.mark_edges();
            if scanned >= cells && (self.can_share() || cells == 0) {
                return false;
            }
            match self.step() {
                0 => return true,
                count => scanned += count,
            }
        }
    }

    pub(super) fn has_work(&self) -> bool {
        !self.stack.is_empty() || self.ring.ahead_len > 0 || !self.tracer.spans.is_empty()
    }

    #[inline]
    pub(super) fn can_share(&self) -> bool {
        self.stack.len() >= BATCH / 2 || self.splittable_span().is_some()
    }

    #[inline]
    fn splittable_span(&self) -> Option<usize> {
        let spans: &[Span] = &self.tracer.spans;
        (spans.len() > 1 || spans.first()?.range.len() >= 4 * SPAN_STEP).then(|| spans.len() - 1)
    }

    /// Splits off about half of the work, if there is enough.
    pub(super) fn share(&mut self) -> Option<Work> {
        if let Some(index) = self.splittable_span() {
            let span: &mut Span = &mut self.tracer.spans[index];
            if span.range.len() < 4 * SPAN_STEP {
                return self.tracer.spans.pop().map(Work::Span);
            }
            let given: Range<usize> = span.range.start.midpoint(span.range.end)..span.range.end;
            span.range.end = given.start;
            return Some(Work::Span(Span { range: given, ..*span }));
        }
        if self.stack.len() < 2 {
            return None;
        }
        // In a tree the older cells lead to far more work, so deal them out in turn.
        let mut given: Vec<usize> = self.buffer();
        let pairs: usize = (self.stack.len() / 2).min(MAX_SHARE);
        let base: usize = self.stack.len() - 2 * pairs;
        for pair in 0..pairs {
            given.push(self.stack[base + 2 * pair]);
            self.stack[base + pair] = self.stack[base + 2 * pair + 1];
        }
        self.stack.truncate(base + pairs);
        Some(Work::Cells(given))
    }

    pub(super) fn accept(&mut self, work: Work) {
        match work {
            Work::Cells(cells) => {
                self.stack.extend_from_slice(&cells);
                self.recycle(cells);
            }
            Work::Span(span) => self.tracer.spans.push(span),
        }
    }

    /// Takes over whatever `other` has left, and what it has found.
    pub(super) fn absorb(&mut self, other: &mut Self) {
        let ring: &mut Ring = &mut other.ring;
        self.stack
            .extend_from_slice(&ring.halves[ring.ahead][..std::mem::take(&mut ring.ahead_len)]);
        self.stack.append(&mut other.stack);
        self.tracer.spans.append(&mut other.tracer.spans);
        self.tracer.weak_cells.append(&mut other.tracer.weak_cells);
        self.tracer.meter.add(std::mem::take(&mut other.tracer.meter.bytes));
    }

    pub(super) fn buffer(&mut self) -> Vec<usize> {
        self.spare.pop().unwrap_or_default()
    }

    pub(super) fn recycle(&mut self, mut buffer: Vec<usize>) {
        if self.spare.len() < 64 {
            buffer.clear();
            self.spare.push(buffer);
        }
    }

    /// Frees the buffers that have grown past `bytes`.
    pub(super) fn trim(&mut self, bytes: usize) {
        for buffer in [&mut self.stack, &mut self.tracer.edges] {
            buffer.shrink_to(bytes / size_of::<usize>());
        }
    }
}
