//! Choosing cells from a list without a branch on each answer, which is unpredictable.

use crate::trace::CellAddress;

/// Appends the cells that `keep` accepts.
#[inline(always)]
pub(super) fn extend_if(
    kept: &mut Vec<CellAddress>,
    cells: &[CellAddress],
    mut keep: impl FnMut(CellAddress) -> bool,
) {
    kept.reserve(cells.len());
    let (places, mut len) = (kept.as_mut_ptr(), kept.len());
    for &cell in cells {
        // SAFETY: there is room for all of `cells`, and `len` grows by at most one for each.
        unsafe { places.add(len).write(cell) };
        len += usize::from(keep(cell));
    }
    // SAFETY: every place below `len` has been written.
    unsafe { kept.set_len(len) };
}

/// The same, where `keep` is a read-modify-write. That waits for earlier stores, so they come after.
#[inline(always)]
pub(super) fn extend_if_atomic(
    kept: &mut Vec<CellAddress>,
    cells: &[CellAddress],
    keep: impl Fn(CellAddress) -> bool,
) {
    for chunk in cells.chunks(64) {
        let mut answers: u64 =
            chunk.iter().rfold(0, |later, &cell| later * 2 + u64::from(keep(cell)));
        kept.extend((0..answers.count_ones()).map(|_| {
            let cell = chunk[answers.trailing_zeros() as usize];
            answers &= answers - 1;
            cell
        }));
    }
}

/// Appends each cell to `chosen` or to `others`.
#[inline(always)]
pub(in crate::mark) fn partition(
    cells: &[CellAddress],
    choose: impl Fn(CellAddress) -> bool,
    chosen: &mut Vec<CellAddress>,
    others: &mut Vec<CellAddress>,
) {
    others.reserve(cells.len());
    let (places, mut len) = (others.as_mut_ptr(), others.len());
    extend_if(chosen, cells, |cell| {
        // SAFETY: there is room for all of `cells`, and `len` grows by at most one for each.
        unsafe { places.add(len).write(cell) };
        let is_chosen = choose(cell);
        len += usize::from(!is_chosen);
        is_chosen
    });
    // SAFETY: every place below `len` has been written.
    unsafe { others.set_len(len) };
}
