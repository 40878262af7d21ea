//! A set of cell addresses, with one bit for each granule of the chunks that hold cells.

use std::collections::TryReserveError;

use crate::heap::bitmap::{Bitmap, WORDS};
use crate::heap::{BLOCK_BYTES, GRANULE_BYTES};
use crate::mark::tuning::STAGE_EDGES;
use crate::stats::paths::{Path, PathCounts};
use crate::sys::prefetch::prefetch;
use crate::trace::CellAddress;

/// The addresses whose bits lie together.
pub(super) const CHUNK_BYTES: usize = 2 << 20;
const CHUNK_WORDS: usize = CHUNK_BYTES / GRANULE_BYTES / 64;
/// The sizes that the table of chunks may have. The largest tells any two within 2 TB apart.
const TABLE_BITS: std::ops::RangeInclusive<u32> = 10..=20;

type Chunk = [u64; CHUNK_WORDS];

#[derive(Default)]
pub(in crate::mark) struct EdgeSet {
    /// Each chunk's index, by the low bits of its address.
    table: Vec<u32>,
    chunks: Vec<Chunk>,
    /// The granules that wait for each chunk, and how many there are. Empty if the bits fit the cache.
    stages: Vec<[u32; STAGE_EDGES]>,
    staged: Vec<u32>,
}

fn resize<T: Clone>(list: &mut Vec<T>, len: usize, value: T) -> Result<(), TryReserveError> {
    list.try_reserve_exact(len.saturating_sub(list.len()))?;
    list.resize(len, value);
    Ok(())
}

#[inline(always)]
fn chunk_of(table: &[u32], address: usize) -> usize {
    table[(address / CHUNK_BYTES) & (table.len() - 1)] as usize
}

#[inline(always)]
fn words_of_block(chunk: &mut Chunk, address: usize) -> &mut [u64] {
    &mut chunk[address % CHUNK_BYTES / BLOCK_BYTES * WORDS..][..WORDS]
}

#[inline(always)]
fn set_bit(chunk: &mut Chunk, granule: usize) {
    chunk[granule / 64 % CHUNK_WORDS] |= 1 << (granule % 64);
}

#[inline(never)]
fn set_bits(chunk: &mut Chunk, granules: &[u32]) {
    if granules.len() == STAGE_EDGES {
        for line in chunk.chunks(8) {
            prefetch(line.as_ptr().addr());
        }
    }
    for &granule in granules {
        set_bit(chunk, granule as usize);
    }
}

impl EdgeSet {
    /// Makes room in an empty set for the distinct chunks `numbers`, each an address over
    /// [`CHUNK_BYTES`]. `None` means that no table tells them apart, or that there is no memory.
    pub(super) fn cover(&mut self, numbers: &[usize], has_stages: bool) -> Option<()> {
        let stages = if has_stages { numbers.len() } else { 0 };
        resize(&mut self.chunks, numbers.len(), [0; CHUNK_WORDS]).ok()?;
        resize(&mut self.stages, stages, [0; STAGE_EDGES]).ok()?;
        resize(&mut self.staged, stages, 0).ok()?;
        for size in TABLE_BITS.map(|bits| 1_usize << bits) {
            resize(&mut self.table, size, 0).ok()?;
            let places = || numbers.iter().map(|number| number & (size - 1)).zip(0..);
            for (place, index) in places() {
                self.table[place] = index;
            }
            if places().all(|(place, index)| self.table[place] == index) {
                return Some(());
            }
        }
        None
    }

    /// Adds cells, which lie in the chunks covered.
    #[inline(never)]
    pub(super) fn insert(&mut self, cells: &[CellAddress], paths: &mut PathCounts) {
        let (table, chunks): (&[u32], &mut [Chunk]) = (&self.table, &mut self.chunks);
        assert!(!table.is_empty());
        if self.stages.is_empty() {
            for cell in cells.iter().map(|cell| cell.get()) {
                set_bit(&mut chunks[chunk_of(table, cell)], cell / GRANULE_BYTES);
            }
            return;
        }
        let stages: &mut [[u32; STAGE_EDGES]] = &mut self.stages;
        let staged: &mut [u32] = &mut self.staged[..stages.len()];
        for cell in cells.iter().map(|cell| cell.get()) {
            let index = chunk_of(table, cell);
            let (stage, count) = (&mut stages[index], staged[index] as usize % STAGE_EDGES);
            stage[count] = (cell / GRANULE_BYTES) as u32;
            staged[index] = ((count + 1) % STAGE_EDGES) as u32;
            prefetch(std::ptr::from_ref(&stage[count]).addr() + 64);
            if count + 1 == STAGE_EDGES {
                paths.count(Path::StageFilled);
                set_bits(&mut chunks[index], stage);
            }
        }
    }

    /// Adds `cells` of the block around `address`.
    pub(super) fn insert_block(&mut self, address: usize, cells: &Bitmap) {
        let chunk = &mut self.chunks[chunk_of(&self.table, address)];
        for (word, bits) in words_of_block(chunk, address).iter_mut().zip(cells.0) {
            *word |= bits;
        }
    }

    /// Removes the cells of the block around `address`, if there are any.
    #[inline(always)]
    pub(super) fn take_block(&mut self, address: usize, paths: &mut PathCounts) -> Option<Bitmap> {
        let index = chunk_of(&self.table, address);
        let chunk = &mut self.chunks[index];
        if let Some(count @ 1..) = self.staged.get_mut(index).map(std::mem::take) {
            paths.count(Path::StageEmptied);
            set_bits(chunk, &self.stages[index][..count as usize]);
        }
        let words: &mut [u64] = words_of_block(chunk, address);
        (words.iter().fold(0, |all, word| all | word) != 0)
            .then(|| Bitmap(std::array::from_fn(|index| std::mem::take(&mut words[index]))))
    }

    /// The memory that it holds.
    pub(in crate::mark) fn bytes(&self) -> usize {
        self.chunks.capacity() * size_of::<Chunk>()
            + (self.table.capacity() + self.stages.capacity() * STAGE_EDGES) * size_of::<u32>()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    /// Inserts many cells into the first and the last of the chunks, and takes them out by block.
    fn assert_round_trip(set: &mut EdgeSet, numbers: &[usize], seed: u64) {
        set.cover(numbers, numbers.len() > 2).unwrap();
        let paths = &mut PathCounts::default();
        let bases = [numbers[0], numbers[numbers.len() - 1]].map(|number| number * CHUNK_BYTES);
        let mut random = StdRng::seed_from_u64(seed);
        let cells: Vec<usize> = (0..6 * STAGE_EDGES)
            .map(|index| bases[index % 2] + random.random_range(0..CHUNK_BYTES / 16) * 16)
            .collect();
        // SAFETY: the set looks nothing up.
        let address = |&cell: &usize| unsafe { CellAddress::new(cell) };
        set.insert(&Vec::from_iter(cells[STAGE_EDGES..].iter().map(address)), paths);
        for &cell in &cells[..STAGE_EDGES] {
            let mut bits = Bitmap([0; WORDS]);
            bits.0[cell / 1024 % WORDS] = 1 << (cell / 16 % 64);
            set.insert_block(cell, &bits);
        }
        let mut taken = BTreeSet::new();
        for block in bases.iter().flat_map(|&base| (base..base + CHUNK_BYTES).step_by(BLOCK_BYTES))
        {
            if let Some(bits) = set.take_block(block + 24, paths) {
                bits.for_each(|granule| _ = taken.insert(block + granule * 16));
            }
            assert!(set.take_block(block, paths).is_none(), "seed {seed}");
        }
        assert!(taken == cells.into_iter().collect(), "seed {seed}");
    }

    #[test]
    fn it_gives_back_what_went_in_with_and_without_stages() {
        let mut set = EdgeSet::default();
        assert_round_trip(&mut set, &[7, 3], 1);
        assert_round_trip(&mut set, &Vec::from_iter(5..9), 2);
        assert!(!set.stages.is_empty());
        assert_round_trip(&mut set, &[1, 1 + (1 << TABLE_BITS.start())], 3);
    }

    #[test]
    fn chunks_that_no_table_tells_apart_are_refused() {
        assert!(EdgeSet::default().cover(&[1, 1 + (1 << TABLE_BITS.end())], false).is_none());
    }
}
