//! The buffers that tracing fills, and the cursor through which it fills them.

use std::ops::Range;

use super::{CellAddress, Meter, Part, Span, Surveyed, Trace, WeakCell, WeakCellRef};

/// What one worker's tracing has found.
pub(crate) struct Findings {
    /// Addresses of the cells pointed to, not yet tested against the marks.
    pub(crate) edges: Vec<CellAddress>,
    /// Parts of long slices that are still to scan.
    pub(crate) spans: Vec<Span>,
    /// The live weak cells met so far.
    pub(crate) weak_cells: Vec<WeakCellRef>,
    meter: Meter,
    pub(crate) surveyed: Surveyed,
    /// If set, this is given the edges whenever their buffer is full and cannot grow, or has room
    /// for `most_edges`. `has_spilled` gathers its answers.
    pub(crate) spill: Option<fn(&[CellAddress]) -> bool>,
    pub(crate) most_edges: usize,
    pub(crate) has_spilled: bool,
}

/// Gathers the pointers of the cells being marked. Only the collector makes one.
pub struct Tracer {
    /// The unused part of the edges' buffer. Kept here, it stays in registers through a scan.
    free: Range<*mut CellAddress>,
    /// Borrowed for as long as the tracer exists.
    findings: *mut Findings,
}

impl Default for Findings {
    fn default() -> Self {
        Self::new()
    }
}

impl Findings {
    pub(crate) fn new() -> Self {
        Self {
            edges: Vec::new(),
            spans: Vec::new(),
            weak_cells: Vec::new(),
            meter: Meter::for_collection(),
            surveyed: Surveyed::default(),
            spill: None,
            most_edges: usize::MAX,
            has_spilled: false,
        }
    }

    /// The external memory of the cells scanned so far.
    pub(crate) fn bytes(&self) -> usize {
        self.meter.reading.bytes
    }

    /// The same, and starts again from zero.
    pub(crate) fn take_bytes(&mut self) -> usize {
        std::mem::take(&mut self.meter.reading).bytes
    }

    /// Takes over all that `other` has found, but for its edges.
    pub(crate) fn absorb(&mut self, other: &mut Self) {
        self.spans.append(&mut other.spans);
        self.weak_cells.append(&mut other.weak_cells);
        self.meter.add(other.take_bytes());
        self.surveyed.absorb(&mut other.surveyed);
    }

    /// Adds what `trace` reports.
    #[inline(always)]
    pub(crate) fn gather(&mut self, trace: impl FnOnce(&mut Tracer)) {
        let mut tracer: Tracer = Tracer { free: self.free_edges(), findings: self };
        trace(&mut tracer);
        // SAFETY: the tracer has written every place before `free`.
        unsafe { self.end_edges_at(tracer.free.start) };
    }

    /// The same, for a scan that surveys a number of `cells` of the type `name`.
    #[inline(always)]
    pub(crate) fn gather_surveying(
        &mut self,
        name: &'static str,
        cells: usize,
        trace: impl FnOnce(&mut Tracer),
    ) {
        let (edges_before, bytes_before) = (self.edges.len(), self.bytes());
        self.gather(trace);
        let edges = self.edges.len() - edges_before;
        let work = cells + edges.max(std::mem::take(&mut self.meter.reading.visited));
        let weight = work + (self.bytes() - bytes_before) / size_of::<usize>();
        self.surveyed.edges = self.surveyed.edges.wrapping_add(edges);
        self.surveyed.work = self.surveyed.work.wrapping_add(work);
        if weight > self.surveyed.heaviest.0 {
            self.surveyed.heaviest = (weight, name);
        }
    }

    #[inline(always)]
    fn free_edges(&mut self) -> Range<*mut CellAddress> {
        let first: *mut CellAddress = self.edges.as_mut_ptr();
        first.wrapping_add(self.edges.len())..first.wrapping_add(self.edges.capacity())
    }

    /// # Safety
    /// `end` lies in the edges' buffer, and every place before it has been written.
    #[inline(always)]
    unsafe fn end_edges_at(&mut self, end: *mut CellAddress) {
        // SAFETY: by this function's contract.
        unsafe { self.edges.set_len(end.offset_from_unsigned(self.edges.as_ptr())) };
    }

    /// # Safety
    /// The edges' buffer has been written to its end.
    #[cold]
    #[inline(never)]
    unsafe fn grow_edges(&mut self) -> Range<*mut CellAddress> {
        // SAFETY: by this function's contract.
        unsafe { self.edges.set_len(self.edges.capacity()) };
        if let Some(spill) = self.spill
            && !self.edges.is_empty()
            && (self.edges.len() >= self.most_edges || self.edges.try_reserve(1).is_err())
        {
            self.has_spilled |= spill(&self.edges);
            self.edges.clear();
        } else {
            self.edges.reserve(if self.spill.is_some() { 1 } else { 256 });
        }
        self.free_edges()
    }
}

impl Tracer {
    #[inline(always)]
    fn findings(&mut self) -> &mut Findings {
        // SAFETY: `gather` lends the findings to this tracer alone.
        unsafe { &mut *self.findings }
    }

    /// Reports a pointer to `cell`.
    #[inline(always)]
    pub(crate) fn push(&mut self, cell: CellAddress) {
        // SAFETY: `free` is the unwritten end of the buffer, and is not empty after the test.
        unsafe {
            if self.free.start == self.free.end {
                self.free = self.findings().grow_edges();
            }
            self.free.start.write(cell);
            self.free.start = self.free.start.add(1);
        }
    }

    /// Traces and measures a whole cell, or one element of a slice.
    #[inline(always)]
    pub(crate) fn visit<'gc, T: Trace<'gc>>(&mut self, value: &T) {
        value.trace(self);
        self.findings().meter.visit(value);
    }

    /// Visits and surveys the `values` that make up `part`.
    #[inline(always)]
    pub(crate) fn visit_surveying<'gc, T: Trace<'gc>>(&mut self, part: Part, values: &[T]) {
        let before = self.findings().bytes();
        for value in values {
            self.visit(value);
        }
        let owned = if std::mem::needs_drop::<T>() { self.findings().bytes() - before } else { 0 };
        self.findings().surveyed.add(part, values, owned);
    }

    /// Counts the elements of a slice as work, even if they have no edge.
    #[inline(always)]
    pub(crate) fn count_elements(&mut self, count: usize) {
        let visited = &mut self.findings().meter.reading.visited;
        *visited = visited.wrapping_add(count);
    }

    /// Puts off a long slice, so that it is scanned in steps.
    #[inline(always)]
    pub(crate) fn defer_span(&mut self, span: Span) {
        self.findings().spans.push(span);
    }

    /// Puts off `cell` until the strong pointers have been followed.
    ///
    /// # Safety
    /// `cell` is a whole cell, so it stays in place for the rest of the collection.
    #[inline]
    pub(crate) unsafe fn defer<'a>(&mut self, cell: &'a (dyn WeakCell + 'a)) {
        // SAFETY: only the lifetime changes, and the list is emptied before the sweep.
        let cell: &'static dyn WeakCell = unsafe { std::mem::transmute(cell) };
        self.findings().weak_cells.push(WeakCellRef(cell));
    }
}
