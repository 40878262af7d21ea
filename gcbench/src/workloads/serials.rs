//! A table whose entries are numbered in the order of their making. The first fill it, and each later
//! one replaces another. Its slot follows from its number, so a check needs no record of the writes.

use super::SEED;

#[inline]
pub(super) fn slot(serial: u64, slots: u64) -> usize {
    let stir = |bits: u64| (bits ^ bits >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let random = ((stir(stir(SEED + serial)) >> 32) * slots) >> 32;
    (if serial < slots { serial } else { random }) as usize
}

/// The entries that are left after `made` of them.
pub(super) fn left(made: u64, slots: u64) -> impl Iterator<Item = u64> {
    let mut is_taken = vec![false; slots as usize];
    (0..made)
        .rev()
        .filter(move |&serial| !std::mem::replace(&mut is_taken[slot(serial, slots)], true))
}
