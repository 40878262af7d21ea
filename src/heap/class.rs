//! The blocks of one heap that hold cells of one type and size.
//!
//! Between collections the marks show the survivors. Allocation bumps through the gaps between
//! them, block by block, so a cell is occupied if it is marked or lies behind the frontier.

use std::ops::Range;

use super::arena::Arena;
use super::bitmap::Bitmap;
use super::cell_type::CellType;
use super::pacer::Pacer;
use super::spacing::{Grid, Spacing};
use super::sweep::Sweep;
use super::table::Entry;
use super::{BLOCK_BYTES, GRANULE_BYTES, HUGE_PAGE_BYTES};
use crate::error::OutOfMemory;

/// From this size on, a huge page for the marks is a small share of the memory.
const BIG_HEAP_BYTES: usize = 64 << 20;

struct Block {
    entry: Entry,
    /// Occupied cells at the last count.
    cells: usize,
    /// How many of those hold no value, but were closed to allocation by `keep_everything`.
    unused: usize,
    /// The cells that held a value when this collection began. Only classes whose dead cells need
    /// work keep it.
    occupied: Option<Box<Bitmap>>,
}

pub(super) struct Class {
    cell_type: CellType,
    size: usize,
    spacing: Spacing,
    capacity: usize,
    all_cells: Bitmap,
    blocks: Vec<Block>,
    /// How many blocks allocation has entered since the last collection. All but the last are full.
    opened: usize,
    /// The offset in the last opened block before which every cell is taken.
    frontier: usize,
}

impl Class {
    pub(super) fn new(cell_type: CellType, size: usize) -> Self {
        Self {
            cell_type,
            size,
            spacing: Spacing::of_cells(size),
            capacity: BLOCK_BYTES / size,
            all_cells: Bitmap::cells_of(size),
            blocks: Vec::new(),
            opened: 0,
            frontier: 0,
        }
    }

    /// Hands out the next run of free cells.
    pub(super) fn next_run(
        &mut self,
        arena: &mut Arena,
        pacer: &Pacer,
        heap: u16,
    ) -> Result<Range<usize>, OutOfMemory> {
        loop {
            if let Some(run) = self.run_in_open_block() {
                return Ok(run);
            }
            if self.opened == self.blocks.len() {
                self.add_block(arena, pacer, heap)?;
            }
            let free_cells: usize = self.capacity - self.blocks[self.opened].cells;
            self.opened += 1;
            self.frontier = if free_cells == 0 { BLOCK_BYTES } else { 0 };
            if free_cells > 0 {
                pacer.spend(free_cells * self.size);
            }
        }
    }

    fn run_in_open_block(&mut self) -> Option<Range<usize>> {
        let entry: Entry = self.blocks[..self.opened].last()?.entry;
        let first: usize = entry.next_unmarked(&self.all_cells, self.frontier / GRANULE_BYTES)?;
        self.frontier = match entry.next_marked(first) {
            Some(granule) => self.spacing.offset_of(granule),
            None => self.capacity * self.size,
        };
        Some(entry.address() + self.spacing.offset_of(first)..entry.address() + self.frontier)
    }

    fn add_block(
        &mut self,
        arena: &mut Arena,
        pacer: &Pacer,
        heap: u16,
    ) -> Result<(), OutOfMemory> {
        pacer.reserve(BLOCK_BYTES)?;
        let entry: Entry = (self.blocks.try_reserve(1).ok())
            .and_then(|()| {
                let block: usize = arena.take()?;
                if block.is_multiple_of(HUGE_PAGE_BYTES) && pacer.footprint() >= BIG_HEAP_BYTES {
                    Entry::prefer_huge_marks(block);
                }
                Entry::register(block, self.cell_type, self.size, heap).or_else(|| {
                    // SAFETY: it was taken above, and never used.
                    unsafe { arena.give_back(block) };
                    None
                })
            })
            .ok_or_else(|| pacer.cancel(BLOCK_BYTES))?;
        self.blocks.push(Block { entry, cells: 0, unused: 0, occupied: None });
        Ok(())
    }

    /// Takes back the last `bytes` of the latest run.
    pub(super) fn return_run(&mut self, bytes: usize) {
        self.frontier -= bytes;
    }

    /// Notes which cells are occupied, and clears the marks.
    pub(super) fn prepare(&mut self, poison: bool) {
        let keep_occupied: bool = poison || self.cell_type.drop.is_some();
        for (index, block) in self.blocks.iter_mut().enumerate() {
            let is_open: bool = index + 1 == self.opened;
            let is_full: bool = index + 1 < self.opened;
            if is_full {
                block.cells = self.capacity;
            }
            if is_open || keep_occupied {
                let mut occupied: Bitmap =
                    if is_full { self.all_cells.clone() } else { block.entry.marks() };
                if is_open {
                    occupied.add_prefix(&self.all_cells, self.frontier / GRANULE_BYTES);
                    block.cells = occupied.count();
                }
                match &mut block.occupied {
                    Some(kept) => **kept = occupied,
                    None if keep_occupied => block.occupied = Some(Box::new(occupied)),
                    None => {}
                }
            }
            block.entry.set_marks(&Bitmap::EMPTY);
        }
        (self.opened, self.frontier) = (0, 0);
    }

    /// After a failed marking, treats every cell that may be occupied as a survivor.
    pub(super) fn keep_everything(&mut self) {
        for block in &mut self.blocks {
            let survivors: &Bitmap = block.occupied.as_deref().unwrap_or(&self.all_cells);
            block.entry.set_marks(survivors);
            block.unused += survivors.count() - block.cells;
            block.cells = survivors.count();
        }
    }

    /// Drops the unmarked cells and gives up the empty blocks. A type without a destructor costs
    /// nothing per dead cell.
    ///
    /// # Safety
    /// `prepare` has run, and since then every reachable cell has been marked.
    pub(super) unsafe fn sweep(&mut self, arena: &mut Arena, sweep: &mut Sweep) {
        let Self { size, spacing, cell_type, .. } = *self;
        self.blocks.retain_mut(|block| {
            let marks: Bitmap = block.entry.marks();
            let live: usize = if marks.is_empty() { 0 } else { marks.count() };
            if let Some(occupied) = &block.occupied {
                occupied.without(&marks).for_each(|granule| {
                    let cell: usize = block.entry.address() + spacing.offset_of(granule);
                    // SAFETY: the cell is occupied and unreachable. It is free from now on.
                    unsafe { sweep.destroy(cell, size, cell_type) };
                });
            }
            sweep.count(live, block.cells - block.unused - live, size);
            (block.cells, block.unused) = (live, 0);
            match live {
                // SAFETY: no cell in the block is live.
                0 => unsafe { arena.give_back(block.entry.address()) },
                _ => sweep.stats.block_bytes += BLOCK_BYTES,
            }
            live > 0
        });
    }

    pub(super) fn grids(&self) -> impl Iterator<Item = Grid> {
        self.blocks.iter().map(|block| Grid { entry: block.entry, spacing: self.spacing })
    }

    pub(super) fn block_count(&self) -> usize {
        self.blocks.len()
    }

    pub(super) fn has_destructor(&self) -> bool {
        self.cell_type.drop.is_some()
    }

    /// Visits the cells that `prepare` found occupied, if it was told to poison.
    pub(super) fn for_each_occupied(&self, visit: &mut dyn FnMut(usize)) {
        for (grid, block) in self.grids().zip(&self.blocks) {
            block.occupied.iter().for_each(|occupied| grid.for_each(occupied, &mut *visit));
        }
    }
}
