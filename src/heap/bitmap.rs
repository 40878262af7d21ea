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

    pub(crate) fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// How many of the block's kilobytes have a bit set.
    pub(crate) fn used_words(&self) -> usize {
        self.0.iter().filter(|&&word| word != 0).count()
    }

    pub(super) fn without(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index] & !other.0[index]))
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
        for (index, mut word) in self.0.into_iter().enumerate() {
            while word != 0 {
                visit(index * 64 + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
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
