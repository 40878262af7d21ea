//! One worker's grey cells, and the steps that it takes on them.

use std::ops::Range;

use super::access::{Access, Sole, prefetch_marks, shade};
use super::backlog::{Backlog, is_far_flung};
use super::filter::Filter;
use super::prefetch::PrefetchQueue;
use super::{scan, scan_span};
use crate::heap::BLOCK_BYTES;
use crate::heap::watch::Watched;
use crate::mark::tuning::{BATCH_CELLS, SPAN_STEP, UNPARKED_CELLS, chain_edges};
use crate::stats::paths::Path;
use crate::sys::prefetch::prefetch;
use crate::trace::{CellAddress, Findings, Span};

/// Each half of a span that is split has at least two steps.
const SPLIT_CARDS: usize = 4 * SPAN_STEP;
/// The cells that one step of a span counts as.
const SPAN_CELLS: usize = 512;

/// Whether `edges` seem to lead far apart, from a few neighbours among them.
#[inline(always)]
fn is_spread(edges: &[CellAddress]) -> bool {
    let is_far = |pair: &[CellAddress]| pair[0].get() ^ pair[1].get() >= BLOCK_BYTES;
    edges.chunks_exact(2).step_by(4).take(4).filter(|pair| is_far(pair)).count() >= 2
}

/// Grey cells on their way to another worker.
pub(in crate::mark) enum Packet {
    Cells(Vec<CellAddress>),
    Span(Span),
}

impl Packet {
    /// The first cell, and how many there are.
    pub(in crate::mark) fn summary(&self) -> (CellAddress, usize) {
        match self {
            Self::Cells(cells) => (cells[0], cells.len()),
            Self::Span(span) => (span.cell(), 1),
        }
    }
}

/// It holds no address between collections.
#[derive(Default)]
pub(in crate::mark) struct Marker {
    /// The grey cells that are not in the prefetch queue.
    pub(in crate::mark) stack: Vec<CellAddress>,
    /// More of them, in a marking that is cut into slices. `has_work` does not count these.
    pub(in crate::mark) parked: Vec<Vec<CellAddress>>,
    pub(in crate::mark) queue: PrefetchQueue,
    pub(in crate::mark) findings: Findings,
    pub(in crate::mark) filter: Filter,
    pub(in crate::mark) backlog: Backlog,
}

impl Marker {
    #[inline(always)]
    pub(in crate::mark) fn count(&mut self, path: Path) {
        self.filter.paths.count(path);
    }

    /// Scans the next batch into `findings.edges`, or refills the stack from the backlog. Returns
    /// how much it did, and 0 if nothing is left.
    #[inline(always)]
    pub(in crate::mark) fn step(&mut self, access: impl Access) -> usize {
        if self.stack.len() < BATCH_CELLS {
            if scan_span(&mut self.findings).is_some() {
                // Single cards are taken together, so that their misses overlap.
                for _ in 1..SPAN_STEP {
                    let Some(card) = self.findings.spans.pop_if(|span| span.len() == 1) else {
                        break;
                    };
                    card.scan(&mut self.findings);
                }
                self.count(Path::SpanStep);
                return SPAN_CELLS;
            }
            if self.backlog.is_open() {
                self.backlog.refill(access, &mut self.stack);
                // A pass that finds nothing here is no sign of a narrow graph.
                return BATCH_CELLS;
            }
        }
        self.queue.scan_next(&mut self.stack, &mut self.findings)
    }

    /// Marks the targets of `findings.edges`, and leaves those that it may not in `filter.foreign`.
    #[inline(always)]
    pub(in crate::mark) fn mark_edges(&mut self, access: impl Access) {
        let edges = &mut self.findings.edges;
        if !self.backlog.offer(edges) && self.filter.run(access, edges, &mut self.stack) {
            self.backlog.consider_opening(edges);
        }
        edges.clear();
    }

    /// Marks alone until nothing is grey, or until it has scanned `cells` and has some left to share.
    #[inline(never)]
    pub(in crate::mark) fn mark_serially(&mut self, cells: usize) {
        let mut scanned = 0;
        loop {
            self.mark_edges(Sole);
            if scanned >= cells && (self.stack.len() > 1 || self.can_share_a_span() || cells == 0) {
                return;
            }
            if chain_edges() > 0 && self.stack.len() == 1 && self.queue.is_empty() {
                scanned += self.follow_chain(usize::MAX);
                continue;
            }
            match self.step(Sole) {
                0 => return,
                count => scanned += count,
            }
        }
    }

    /// Marks alone until nothing is grey, or until its surveys have counted that much `work`.
    #[inline(never)]
    pub(in crate::mark) fn mark_lap(&mut self, work: usize) {
        loop {
            // With no backlog, each of these marks may be a miss.
            if is_spread(&self.findings.edges) {
                prefetch_marks(&self.findings.edges);
            }
            self.mark_edges(Sole);
            let left = work.saturating_sub(self.findings.surveyed.work);
            if left == 0 {
                return;
            }
            if self.stack.len() == 1 && self.queue.is_empty() {
                self.follow_chain(left);
            } else if self.step(Sole) == 0 {
                return;
            }
        }
    }

    /// Makes a part of a marked cell grey again.
    pub(in crate::mark) fn revisit(&mut self, part: &Watched<'_>) {
        match part.span() {
            Some(span) => {
                let Range { start, end } = part.addresses();
                [start, end - 1].into_iter().for_each(prefetch);
                self.count(Path::Card);
                self.findings.spans.push(span);
            }
            None => self.stack.push(part.cell),
        }
    }

    /// Keeps the stack short, and empty only if nothing is parked.
    pub(in crate::mark) fn park_or_unpark(&mut self) {
        if self.stack.len() > 2 * UNPARKED_CELLS {
            let top = self.stack.split_off(self.stack.len() - UNPARKED_CELLS);
            self.parked.push(std::mem::replace(&mut self.stack, top));
        } else if let Some(mut cells) = self.parked.pop_if(|_| self.stack.is_empty()) {
            self.stack.extend(cells.drain(cells.len().saturating_sub(UNPARKED_CELLS)..));
            self.parked.extend((!cells.is_empty()).then_some(cells));
        }
    }

    pub(in crate::mark) fn grey_cells(&self) -> impl Iterator<Item = CellAddress> {
        self.parked.iter().flatten().chain(&self.stack).chain(self.queue.waiting()).copied()
    }

    /// Whether there is work for another worker too.
    pub(in crate::mark) fn has_plenty(&self) -> bool {
        self.stack.len() >= BATCH_CELLS || self.can_share_a_span()
    }

    /// Scans the only grey cell, and the next for as long as each leads to just one more, and its surveys
    /// have counted less than `work` more. Returns the cells scanned.
    #[inline(never)]
    fn follow_chain(&mut self, work: usize) -> usize {
        let end = self.findings.surveyed.work.saturating_add(work);
        self.count(Path::Chain);
        let (mut next, mut scanned) = (self.stack.pop(), 0);
        while let Some(cell) = next.take_if(|_| self.stack.is_empty()) {
            scan(cell, &mut self.findings);
            scanned += 1;
            if self.findings.edges.len() > chain_edges() || self.findings.surveyed.work >= end {
                break;
            }
            for &edge in self.findings.edges.iter().filter(|&&edge| shade(edge)) {
                if let Some(other) = next.replace(edge) {
                    self.stack.push(other);
                }
            }
            self.findings.edges.clear();
        }
        self.stack.extend(next);
        scanned
    }

    pub(in crate::mark) fn has_work(&self) -> bool {
        !self.stack.is_empty()
            || !self.queue.is_empty()
            || !self.findings.spans.is_empty()
            || self.backlog.is_open()
    }

    /// Whether the graph ahead is scattered in memory. A short stack cannot tell.
    pub(in crate::mark) fn looks_scattered(&self) -> bool {
        self.backlog.is_open() || self.stack.len() >= BATCH_CELLS && is_far_flung(&self.stack)
    }

    #[inline]
    fn can_share_a_span(&self) -> bool {
        matches!(&self.findings.spans[..], [first, rest @ ..] if !rest.is_empty() || first.len() >= SPLIT_CARDS)
    }

    /// Splits off a part of the work, if there is enough.
    pub(in crate::mark) fn share(&mut self) -> Option<Packet> {
        if self.can_share_a_span() {
            let span = self.findings.spans.last_mut()?;
            if span.len() < SPLIT_CARDS {
                self.count(Path::SharedSpan);
                return self.findings.spans.pop().map(Packet::Span);
            }
            let front = span.take_front(span.len() / 2);
            self.filter.paths.count(Path::SplitSpan);
            return Some(Packet::Span(std::mem::replace(span, front)));
        }
        // The oldest cells lead to the most work, and furthest from the blocks in use here. Taking
        // them moves the rest, so the share is in proportion.
        let count = self.stack.len().saturating_sub(1).div_ceil(8);
        self.filter.paths.count_if(count > 0, Path::SharedCells);
        (count > 0).then(|| Packet::Cells(self.stack.drain(..count).collect()))
    }

    pub(in crate::mark) fn accept(&mut self, packet: Packet) {
        match packet {
            Packet::Cells(cells) => self.stack.extend_from_slice(&cells),
            Packet::Span(span) => self.findings.spans.push(span),
        }
    }

    /// Takes over whatever `other` has left, and what it has found.
    pub(in crate::mark) fn absorb(&mut self, other: &mut Self) {
        self.filter.paths.count_if(other.backlog.is_open(), Path::BacklogAbsorbed);
        other.backlog.close(Sole, &mut self.stack);
        other.queue.empty_into(&mut self.stack);
        self.stack.append(&mut other.stack);
        self.findings.absorb(&mut other.findings);
    }

    /// The memory in its larger buffers.
    pub(in crate::mark) fn bytes(&self) -> usize {
        let addresses = self.stack.capacity() + self.findings.edges.capacity();
        self.backlog.edges.bytes() + addresses * size_of::<CellAddress>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::heap::cell_type::describe;
    use crate::heap::supply::Supply;
    use crate::heap::{Heap, Shape};
    use crate::mark::pipeline::backlog::block_order;
    use crate::pace::{Cells, Deadline, Pacing};

    #[test]
    fn absorbing_a_marker_follows_the_edges_in_its_backlog() {
        let (mut heap, supply) =
            (Heap::new(0, 0, &Pacing::default(), false), Supply::new(Pacing::default(), 1));
        let describe = describe::<[Option<crate::Gc<u8>>; 2048]>;
        let shape = Shape { describe, size: 2048 * size_of::<usize>(), align: 8, is_sized: true };
        // SAFETY: no collection runs, and nothing reads the cells.
        let allocate = |_| unsafe { CellAddress::new(heap.allocate(shape, &supply).unwrap()) };
        let mut cells = Vec::from_iter((0..64).map(allocate));
        heap.close(Cells::All);
        heap.clear(Cells::All, &mut Deadline::never());
        let (mut first, mut other) = (Marker::default(), Marker::default());
        other.backlog.begin(&block_order(&[&heap], 2), 1, 2);
        other.backlog.consider_opening(&cells.repeat(1000));
        assert!(other.backlog.offer(&cells));

        first.absorb(&mut other);
        assert!(!other.has_work() && cells.iter().all(|cell| cell.entry().is_marked()));
        cells.sort_unstable();
        first.stack.sort_unstable();
        assert_eq!(first.stack, cells);
    }
}
