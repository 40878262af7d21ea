//! One worker's grey cells, and the pipeline that every dispatch mode runs on them.
//!
//! A step pops a batch of grey cells and prefetches it, scans the batch before it into a buffer of
//! edges, and then tests those edges against the marks. Each stage is a tight loop of its own, and
//! nothing recurses.

use std::ops::Range;

use super::filter::{Access, Filter, Sole, shade};
use super::log::Log;
use super::paths::Path;
use super::ring::{BATCH, Batch, Ring};
use crate::heap::table::Entry;
use crate::trace::{Findings, Span};

/// The fewest grey cells that are worth sharing.
const MIN_SHARE: usize = 16;
/// The elements of a long slice that one step scans.
pub(crate) const SPAN_STEP: usize = 512;
/// The most edges that a link of a chain may have.
const LINK_EDGES: usize = 4;
/// The cells given away at once from the top of a deep stack, and from the bottom of another.
const NEWEST_SHARED: usize = 2048;
const OLDEST_SHARED: usize = 32;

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

/// Every address in a marker is that of a cell which was live when the world stopped. That is the
/// argument for each `unsafe` block in this module: `Trace` yields no other, and nothing is freed
/// before marking ends.
pub(crate) struct Marker {
    /// Marked cells that are still to scan.
    pub(super) stack: Vec<usize>,
    pub(super) ring: Ring,
    pub(super) findings: Findings,
    pub(super) filter: Filter,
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

/// Scans one cell.
#[inline(always)]
pub(crate) fn scan(cell: usize, findings: &mut Findings) {
    // SAFETY: see `Marker`. The table holds the function for the cell's type.
    unsafe { entry(cell).scan()(&[cell], findings) };
}

/// Scans one step's worth of the newest span, and returns its cell.
#[inline]
pub(crate) fn scan_span(findings: &mut Findings) -> Option<usize> {
    let span: &mut Span = findings.spans.last_mut()?;
    let (cell, scan) = (span.cell, span.scan);
    let step: Range<usize> =
        span.range.start..span.range.end.min(span.range.start.saturating_add(SPAN_STEP));
    span.range.start = step.end;
    if span.range.is_empty() {
        findings.spans.pop();
    }
    // SAFETY: see `Marker`. The span was made with the function for its slice, and only shrinks.
    unsafe { scan(cell, step, findings) };
    Some(cell)
}

impl Marker {
    pub(super) fn new() -> Self {
        Self {
            stack: Vec::new(),
            ring: Ring::new(),
            findings: Findings::new(),
            filter: Filter::default(),
            log: Log::default(),
            spare: Vec::new(),
        }
    }

    #[inline(always)]
    pub(super) fn count(&mut self, path: Path) {
        self.filter.paths.count(path);
    }

    /// Scans the next batch into `findings.edges`, or refills the stack from the backlog. Returns
    /// how much it did, and 0 if nothing is left.
    #[inline(always)]
    pub(super) fn step(&mut self, access: impl Access) -> usize {
        if self.stack.len() < BATCH {
            if scan_span(&mut self.findings).is_some() {
                self.count(Path::SpanStep);
                return SPAN_STEP;
            }
            if self.filter.backlog.is_open() {
                self.filter.backlog.harvest(access, &mut self.stack);
                return 1;
            }
        }
        let batch: &Batch = self.ring.advance(&mut self.stack);
        batch.scan(&mut self.findings);
        batch.cells().len()
    }

    /// Marks the targets of `findings.edges`, and leaves those that it may not in `filter.foreign`.
    #[inline(always)]
    pub(super) fn mark_edges(&mut self, access: impl Access) {
        self.filter.run(access, &mut self.findings.edges, &mut self.stack);
    }

    /// Marks alone until nothing is grey, which returns true, or until it has scanned `cells` and
    /// has enough left to share.
    #[inline(never)]
    pub(super) fn mark_serially(&mut self, cells: usize) -> bool {
        let mut scanned: usize = 0;
        loop {
            self.mark_edges(Sole);
            if scanned >= cells && (self.can_share() || cells == 0) {
                return false;
            }
            if self.stack.len() == 1 && self.ring.is_empty() {
                scanned += self.follow_chain();
                continue;
            }
            match self.step(Sole) {
                0 => return true,
                count => scanned += count,
            }
        }
    }

    /// Scans the only grey cell, and the next for as long as each leads to just one more. Nothing
    /// can be prefetched on a chain, so the pipeline would only lengthen each step.
    /// Returns the cells scanned.
    #[inline(never)]
    fn follow_chain(&mut self) -> usize {
        let Some(mut cell) = self.stack.pop() else { return 0 };
        self.count(Path::Chain);
        let mut scanned: usize = 0;
        loop {
            scan(cell, &mut self.findings);
            scanned += 1;
            if self.findings.edges.len() > LINK_EDGES {
                return scanned;
            }
            let mut grey = self.findings.edges.drain(..).filter(|&edge| shade(entry(edge)));
            match (grey.next(), grey.next()) {
                (Some(next), None) => cell = next,
                (first, second) => {
                    self.stack.extend(first.into_iter().chain(second).chain(grey));
                    return scanned;
                }
            }
        }
    }

    pub(super) fn has_work(&self) -> bool {
        !self.stack.is_empty()
            || !self.ring.is_empty()
            || !self.findings.spans.is_empty()
            || self.filter.backlog.is_open()
    }

    #[inline]
    pub(super) fn can_share(&self) -> bool {
        self.stack.len() >= MIN_SHARE || self.splittable_span().is_some()
    }

    #[inline]
    fn splittable_span(&self) -> Option<usize> {
        let spans: &[Span] = &self.findings.spans;
        (spans.len() > 1 || spans.first()?.range.len() >= 4 * SPAN_STEP).then(|| spans.len() - 1)
    }

    /// Splits off a part of the work, if there is enough.
    pub(super) fn share(&mut self) -> Option<Work> {
        if let Some(index) = self.splittable_span() {
            let span: &mut Span = &mut self.findings.spans[index];
            if span.range.len() < 4 * SPAN_STEP {
                self.count(Path::SharedSpan);
                return self.findings.spans.pop().map(Work::Span);
            }
            let given: Range<usize> = span.range.start.midpoint(span.range.end)..span.range.end;
            span.range.end = given.start;
            self.filter.paths.count(Path::SplitSpan);
            return Some(Work::Span(Span { range: given, ..*span }));
        }
        if self.stack.len() < 2 {
            return None;
        }
        // The oldest cells lead to the most work, and furthest from the blocks in use here. A deep
        // stack has work to spare, and is cheaper to take from at the top.
        let len: usize = self.stack.len();
        let part: Range<usize> = match len > 2 * NEWEST_SHARED {
            true => len - NEWEST_SHARED..len,
            false => 0..(len / 2).min(OLDEST_SHARED),
        };
        self.count(if part.start == 0 { Path::SharedOldest } else { Path::SharedNewest });
        let mut given: Vec<usize> = self.buffer();
        given.extend(self.stack.drain(part));
        Some(Work::Cells(given))
    }

    pub(super) fn accept(&mut self, work: Work) {
        match work {
            Work::Cells(cells) => {
                self.stack.extend_from_slice(&cells);
                self.recycle(cells);
            }
            Work::Span(span) => self.findings.spans.push(span),
        }
    }

    /// Takes over whatever `other` has left, and what it has found.
    pub(super) fn absorb(&mut self, other: &mut Self) {
        self.filter.paths.count_if(other.filter.backlog.is_open(), Path::BacklogAbsorbed);
        other.filter.backlog.close(Sole, &mut self.stack);
        other.ring.empty_into(&mut self.stack);
        self.stack.append(&mut other.stack);
        self.findings.absorb(&mut other.findings);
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
        self.filter.backlog.trim(bytes);
        for buffer in [&mut self.stack, &mut self.findings.edges] {
            buffer.shrink_to(bytes / size_of::<usize>());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;
    use crate::heap::cell_type::describe;
    use crate::heap::supply::Supply;
    use crate::heap::{Heap, Shape};
    use crate::mark::backlog::course;

    #[test]
    fn absorbing_a_marker_follows_the_edges_in_its_backlog() {
        let (mut heap, supply) = (Heap::new(0, false), Supply::new(Config::default().pacing));
        let describe = describe::<[Option<crate::Gc<u8>>; 2048]>;
        let shape = Shape { describe, size: 2048 * size_of::<usize>(), align: 8, is_sized: true };
        // SAFETY: no collection runs, and nothing reads the cells.
        let mut cells =
            Vec::from_iter((0..64).map(|_| unsafe { heap.allocate(shape, &supply) }.unwrap()));
        let (mut first, mut other) = (Marker::new(), Marker::new());
        other.filter.backlog.set_course(&course(&[&heap], 2), 1, 2);
        other.filter.backlog.consider_opening(&cells.repeat(1000));
        assert!(other.filter.backlog.offer(&cells));

        first.absorb(&mut other);
        assert!(!other.has_work() && cells.iter().all(|&cell| entry(cell).is_marked()));
        cells.sort_unstable();
        first.stack.sort_unstable();
        assert_eq!(first.stack, cells);
    }
}
