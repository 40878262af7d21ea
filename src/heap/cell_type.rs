//! What the collector knows about a type of cell: its size, and how to scan and drop it.

use std::alloc::Layout;
use std::ptr;

use super::{BLOCK_BYTES, GRANULE_BYTES};
use crate::trace::{Cards, CellAddress, Findings, Part, Trace};

/// Traces `cells`, which all have the type that this function was made for.
pub(crate) type Scan = unsafe fn(cells: &[CellAddress], findings: &mut Findings);

#[derive(Clone, Copy)]
pub(crate) struct CellType {
    pub(crate) scan: Scan,
    pub(crate) name: &'static str,
    /// The size of every cell, or `None` for a slice. It keeps types of two sizes from sharing a
    /// [`Describe`].
    pub(crate) size: Option<usize>,
    pub(crate) cards: Option<Cards>,
    /// Whether a scan would find nothing: no pointer, and no external memory.
    pub(crate) is_leaf: bool,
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
    unsafe fn scan<'gc, T: Trace<'gc>>(cells: &[CellAddress], findings: &mut Findings) {
        if findings.surveyed.is_on {
            // SAFETY: by this function's contract.
            return unsafe { scan_surveying::<T>(cells, findings) };
        }
        findings.gather(|tracer| {
            for &cell in cells {
                // SAFETY: the caller passes live cells that hold a `T`.
                tracer.visit(unsafe { &*ptr::with_exposed_provenance::<T>(cell.get()) });
            }
        });
    }
    #[inline(never)]
    unsafe fn scan_surveying<'gc, T: Trace<'gc>>(cells: &[CellAddress], findings: &mut Findings) {
        findings.gather_surveying(std::any::type_name::<T>(), cells.len(), |tracer| {
            for &cell in cells {
                // SAFETY: the caller passes live cells that hold a `T`.
                let value = unsafe { &*ptr::with_exposed_provenance::<T>(cell.get()) };
                tracer.visit_surveying(Part::first(cell), std::slice::from_ref(value));
            }
        });
    }
    unsafe fn drop<T>(cell: usize) {
        // SAFETY: the caller passes a dead cell that holds a `T`, once.
        unsafe { ptr::with_exposed_provenance_mut::<T>(cell).drop_in_place() }
    }
    let drop: Option<unsafe fn(usize)> = std::mem::needs_drop::<T>().then_some(drop::<T>);
    let size: Option<usize> = Some(cell_layout(Layout::new::<T>()).0);
    CellType {
        scan: scan::<T>,
        name: std::any::type_name::<T>(),
        size,
        cards: None,
        is_leaf: T::is_leaf() && drop.is_none(),
        drop,
    }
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
