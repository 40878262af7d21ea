//! What the collector knows about a type of cell: its size, and how to scan and drop it.

use std::alloc::Layout;
use std::ptr;

use super::table::Entry;
use super::{BLOCK_BYTES, GRANULE_BYTES};
use crate::trace::{Trace, Tracer};

/// Scans the first of `cells`, and those after it that have the same type. Returns how many.
pub(crate) type Scan = unsafe fn(cells: &[usize], tracer: &mut Tracer) -> usize;

#[derive(Clone, Copy)]
pub(crate) struct CellType {
    pub(crate) scan: Scan,
    pub(crate) drop: Option<unsafe fn(cell: usize)>,
}

/// Names a type of cell. `TypeId` cannot, since the types are not `'static`.
///
/// The compiler may merge two such functions, but only if they return the same thing. It may also
/// duplicate one, which costs a block.
pub(crate) type Describe = fn() -> CellType;

/// Describes cells that hold one `T`.
#[inline(never)]
pub(crate) fn describe<'gc, T: Trace<'gc>>() -> CellType {
    unsafe fn scan<'gc, T: Trace<'gc>>(cells: &[usize], tracer: &mut Tracer) -> usize {
        // SAFETY: the caller passes live cells, and the table says that these hold a `T`.
        unsafe { scan_run(cells, |cell| tracer.visit(&*ptr::with_exposed_provenance::<T>(cell))) }
    }
    unsafe fn drop<T>(cell: usize) {
        // SAFETY: the caller passes a dead cell that holds a `T`, once.
        unsafe { ptr::with_exposed_provenance_mut::<T>(cell).drop_in_place() }
    }
    CellType { scan: scan::<T>, drop: std::mem::needs_drop::<T>().then_some(drop::<T>) }
}

/// The loop of a [`Scan`].
///
/// # Safety
/// `cells` are the addresses of cells, and there is at least one.
#[inline(always)]
pub(crate) unsafe fn scan_run(cells: &[usize], mut visit: impl FnMut(usize)) -> usize {
    // SAFETY: every cell lies in a registered block.
    let scan_of = |cell: usize| -> usize { unsafe { Entry::of(cell) }.scan() as usize };
    let first: usize = cells[0];
    visit(first);
    if cells.len() > 1 {
        let scan: usize = scan_of(first);
        for (index, &cell) in cells.iter().enumerate().skip(1) {
            if scan_of(cell) != scan {
                return index;
            }
            visit(cell);
        }
    }
    cells.len()
}

/// The room that a value takes in a block: a granule at least, in steps of half a granule.
#[inline(always)]
pub(crate) const fn cell_layout(value: Layout) -> (usize, usize) {
    let align: usize =
        if value.align() < GRANULE_BYTES / 2 { GRANULE_BYTES / 2 } else { value.align() };
    let size: usize = if value.size() < GRANULE_BYTES { GRANULE_BYTES } else { value.size() };
    (size.next_multiple_of(align), align)
}

/// Rounds the size of a slice up to one of four classes per doubling, so that slices share blocks.
#[inline]
pub(crate) fn size_class(bytes: usize) -> usize {
    match bytes {
        0..=64 => bytes,
        65..=2048 => bytes.next_multiple_of(1 << ((bytes - 1).ilog2() - 2)),
        // The largest size that fits as many cells in a block.
        2049..=BLOCK_BYTES => (BLOCK_BYTES / (BLOCK_BYTES / bytes)) & !7,
        _ => bytes,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_class_holds_its_size_and_stays_in_a_block() {
        for bytes in (16..=BLOCK_BYTES).step_by(8) {
            let class = size_class(bytes);
            assert!((bytes..=BLOCK_BYTES).contains(&class) && class.is_multiple_of(8), "{bytes}");
        }
    }
}
