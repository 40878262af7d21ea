//! One bit for each granule of a block. A cell's bit is that of the granule in which it starts.

use super::{BLOCK_BYTES, GRANULE_BYTES};

pub(crate) const WORDS: usize = BLOCK_BYTES / GRANULE_BYTES / 64;

#[derive(Clone)]
pub(crate) struct Bitmap(pub(crate) [u64; WORDS]);

impl Bitmap {
    pub(super) const EMPTY: Self = Self([0; WORDS]);

    /// Every cell of a block whose cells have `size` bytes.
    pub(super) fn cells_of(size: usize) -> Self {
        let mut cells: Self = Self::EMPTY;
        for granule in (0..BLOCK_BYTES / size).map(|index| index * size / GRANULE_BYTES) {
            cells.0[granule / 64] |= 1 << (granule % 64);
        }
        cells
    }

    #[inline(always)]
    pub(super) fn is_empty(&self) -> bool {
        self.0.iter().fold(0, |all, word| all | word) == 0
    }

    pub(crate) fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// How many bits are set before that of `granule`, if it is set itself.
    pub(crate) fn rank(&self, granule: usize) -> Option<usize> {
        let (word, bit) = (self.0[granule / 64], 1 << (granule % 64));
        let earlier: u32 = self.0[..granule / 64].iter().map(|word| word.count_ones()).sum();
        (word & bit != 0).then_some((earlier + (word & (bit - 1)).count_ones()) as usize)
    }

    /// One bit for each word, and so each kilobyte of the block, that has a bit set.
    #[inline(always)]
    pub(crate) fn used_words(&self) -> u64 {
        self.0.iter().zip(0..).fold(0, |used, (&word, index)| used | u64::from(word != 0) << index)
    }

    pub(super) fn without(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index] & !other.0[index]))
    }

    /// Removes each bit that `kept` lacks, and visits it, until `visit` returns false. Returns whether
    /// it never did.
    #[inline(always)]
    pub(super) fn remove_all_but(
        &mut self,
        kept: &Self,
        mut visit: impl FnMut(usize) -> bool,
    ) -> bool {
        for (index, (word, kept)) in self.0.iter_mut().zip(&kept.0).enumerate() {
            let mut surplus: u64 = *word & !kept;
            *word &= kept;
            while surplus != 0 {
                let bit = surplus.trailing_zeros() as usize;
                surplus &= surplus - 1;
                if !visit(index * 64 + bit) {
                    *word |= surplus;
                    return false;
                }
            }
        }
        true
    }

    /// Adds the bits of `other` that come before granule `end`.
    pub(super) fn add_prefix(&mut self, other: &Self, end: usize) {
        for (index, word) in self.0.iter_mut().enumerate() {
            let bits: usize = end.saturating_sub(index * 64);
            *word |= other.0[index] & if bits < 64 { (1 << bits) - 1 } else { u64::MAX };
        }
    }

    #[inline(always)]
    pub(crate) fn for_each(&self, mut visit: impl FnMut(usize)) {
        for_each_bit(self.used_words(), |index| {
            for_each_bit(self.0[index], |bit| visit(index * 64 + bit));
        });
    }
}

#[inline(always)]
pub(crate) fn for_each_bit(mut word: u64, mut visit: impl FnMut(usize)) {
    while word != 0 {
        visit(word.trailing_zeros() as usize);
        word &= word - 1;
    }
}

/// The first set bit at or after `from`, in the bitmap whose words `word` gives.
#[inline]
pub(super) fn first_set(from: usize, word: impl Fn(usize) -> u64) -> Option<usize> {
    let mut mask: u64 = u64::MAX << (from % 64);
    for index in from / 64..WORDS {
        let bits: u64 = word(index) & mask;
        if bits != 0 {
            return Some(index * 64 + bits.trailing_zeros() as usize);
        }
        mask = u64::MAX;
    }
    None
}
