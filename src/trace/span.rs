//! The parts of a slice. A *card* is a short run of its elements, which the barrier watches as one. A
//! *span* is a range of cards, which is scanned in steps and which workers can split.

use std::ops::Range;

use super::{CellAddress, Findings};

/// The most that a card of several elements takes. Smaller cards spare a scattered write some
/// scanning, and cost a run of writes more entries in the barrier's list.
const CARD_BYTES: usize = 64;

/// Scans those of `cards` that the slice in `cell` has now.
type ScanCards = unsafe fn(cell: CellAddress, cards: Range<usize>, findings: &mut Findings);

/// The elements in each card of a slice of `T`.
pub(crate) const fn card_elements<T>() -> usize {
    match CARD_BYTES.checked_div(size_of::<T>()) {
        None => CARD_BYTES,
        Some(0) => 1,
        Some(count) => count,
    }
}

/// How the slices of one type are divided.
#[derive(Clone, Copy)]
pub(crate) struct Cards {
    /// The offset of the first in its cell, and the bytes of each.
    pub(crate) first: usize,
    pub(crate) bytes: usize,
    pub(crate) scan: ScanCards,
}

/// A whole cell, or one card of a slice, named by the address of the cell plus the bytes of the cards
/// before it.
#[derive(Clone, Copy)]
pub(crate) struct Part(usize);

impl Part {
    /// # Safety
    /// `offset` is 0, or a card lies at least that far into the cell, and the cards before it are that long.
    #[inline(always)]
    pub(crate) unsafe fn card(cell: CellAddress, offset: usize) -> Self {
        Self(cell.get() + offset)
    }

    /// The cell, or its first card.
    #[inline(always)]
    pub(crate) fn first(cell: CellAddress) -> Self {
        Self(cell.get())
    }

    #[inline(always)]
    pub(crate) fn get(self) -> usize {
        self.0
    }
}

#[derive(Clone)]
pub(crate) struct Span {
    cell: CellAddress,
    cards: Range<usize>,
    scan: ScanCards,
}

impl Span {
    /// # Safety
    /// `scan` is the function for the slice in `cell`.
    #[inline(always)]
    pub(crate) unsafe fn new(cell: CellAddress, cards: Range<usize>, scan: ScanCards) -> Self {
        Self { cell, cards, scan }
    }

    pub(crate) fn cell(&self) -> CellAddress {
        self.cell
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.cards.len()
    }

    /// Splits off the first `count` cards, or all if there are no more.
    #[inline]
    pub(crate) fn take_front(&mut self, count: usize) -> Self {
        let cards = self.cards.start..self.cards.start + count.min(self.len());
        self.cards.start = cards.end;
        Self { cards, ..*self }
    }

    #[inline]
    pub(crate) fn scan(self, findings: &mut Findings) {
        // SAFETY: by the contract of `new`.
        unsafe { (self.scan)(self.cell, self.cards, findings) };
    }
}
