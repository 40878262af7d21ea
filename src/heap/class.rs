//! The blocks of one heap that hold cells of one type and size.
//!
//! Between collections the marks show the survivors. Allocation bumps through the gaps between
//! them, block by block, so a cell is occupied if it is marked or lies behind the frontier.

use std::ops::Range;

use super::bitmap::Bitmap;
use super::cell_type::CellType;
use super::spacing::{Grid, Spacing};
use super::supply::Supply;
use super::sweep::Sweep;
use super::table::Entry;
use super::{BLOCK_BYTES, GRANULE_BYTES};
use crate::error::OutOfMemory;

struct Block {
    entry: Entry,
    /// Occupied cells at the last count.
    cells: usize,
    /// How many of those hold no value, but were closed to allocation by `keep_everything`.
    unused: usize,
    /// The cells that held a value when this collection began. Only classes whose dead cells need
    /// work keep it. It comes with the block, since a collection may find no memory for it.
    occupied: Option<Box<[Bitmap; 1]>>,
}

pub(super) struct Class {
    pub(super) cell_type: CellType,
    pub(super) size: usize,
    spacing: Spacing,
    capacity: usize,
    all_cells: Bitmap,
    blocks: Vec<Block>,
    /// How many blocks allocation has entered since the last collection. All but the last are full.
    opened: usize,
    /// The offset in the last opened block before which every cell is taken.
    frontier: usize,
    /// The free bytes that the last opened block had. They are spent when it is full, so that a
    /// block which is hardly used brings no collection nearer.
    unspent: usize,
    keeps_occupied: bool,
}

impl Class {
    pub(super) fn new(cell_type: CellType, size: usize, poison: bool) -> Self {
        Self {
            cell_type,
            size,
            spacing: Spacing::of_cells(size),
            capacity: BLOCK_BYTES / size,
            all_cells: Bitmap::cells_of(size),
            blocks: Vec::new(),
            opened: 0,
            frontier: 0,
            unspent: 0,
            keeps_occupied: poison || cell_type.drop.is_some(),
        }
    }

    /// Hands out the next run of free cells.
    pub(super) fn next_run(
        &mut self,
        supply: &Supply,
        heap: u16,
    ) -> Result<Range<usize>, OutOfMemory> {
        loop {
            if let Some(run) = self.run_in_open_block() {
                return Ok(run);
            }
            if self.unspent > 0 {
                supply.pacer.spend(std::mem::take(&mut self.unspent));
            }
            if self.opened == self.blocks.len() {
                self.add_block(supply, heap)?;
            }
            let free_cells: usize = self.capacity - self.blocks[self.opened].cells;
            self.opened += 1;
            self.frontier = if free_cells == 0 { BLOCK_BYTES } else { 0 };
            self.unspent = free_cells * self.size;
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

    fn add_block(&mut self, supply: &Supply, heap: u16) -> Result<(), OutOfMemory> {
        let mut bitmap = Vec::new();
        if self.blocks.try_reserve(1).is_err()
            || bitmap.try_reserve_exact(self.keeps_occupied.into()).is_err()
        {
            return Err(supply.refusal(BLOCK_BYTES));
        }
        bitmap.extend(self.keeps_occupied.then_some(Bitmap::EMPTY));
        let entry = supply.block(self.cell_type, heap)?;
        self.blocks.push(Block { entry, cells: 0, unused: 0, occupied: bitmap.try_into().ok() });
        Ok(())
    }

    /// Takes back the last `bytes` of the latest run.
    pub(super) fn return_run(&mut self, bytes: usize) {
        self.frontier -= bytes;
    }

    /// Notes which cells are occupied, and clears the marks.
    pub(super) fn prepare(&mut self) {
        for (index, block) in self.blocks.iter_mut().enumerate() {
            let is_open: bool = index + 1 == self.opened;
            let is_full: bool = index + 1 < self.opened;
            if is_full {
                block.cells = self.capacity;
            }
            if is_open || self.keeps_occupied {
                let mut occupied: Bitmap =
                    if is_full { self.all_cells.clone() } else { block.entry.marks() };
                if is_open {
                    occupied.add_prefix(&self.all_cells, self.frontier / GRANULE_BYTES);
                    block.cells = occupied.count();
                }
                if let Some(kept) = &mut block.occupied {
                    **kept = [occupied];
                }
            }
            block.entry.set_marks(&Bitmap::EMPTY);
        }
        (self.opened, self.frontier, self.unspent) = (0, 0, 0);
    }

    /// After a failed marking, treats every cell that may be occupied as a survivor.
    pub(super) fn keep_everything(&mut self) {
        for block in &mut self.blocks {
            let survivors: &Bitmap =
                block.occupied.as_ref().map_or(&self.all_cells, |kept| &kept[0]);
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
    pub(super) unsafe fn sweep(&mut self, supply: &Supply, sweep: &mut Sweep) {
        let Self { size, spacing, cell_type, .. } = *self;
        for block in &mut self.blocks {
            let marks: Bitmap = block.entry.marks();
            let live: usize = if marks.is_empty() { 0 } else { marks.count() };
            if let Some([occupied]) = block.occupied.as_deref() {
                occupied.without(&marks).for_each(|granule| {
                    let cell: usize = block.entry.address() + spacing.offset_of(granule);
                    // SAFETY: the cell is occupied and unreachable. It is free from now on.
                    unsafe { sweep.destroy(cell, size, cell_type) };
                });
            }
            sweep.count(live, block.cells - block.unused - live, size);
            (block.cells, block.unused) = (live, 0);
        }
        // The destructors have all run, so none can wait for this lock or hold it up.
        let mut arena = None;
        self.blocks.retain(|block| {
            if block.cells == 0 {
                // SAFETY: no cell in the block is live.
                unsafe {
                    arena.get_or_insert_with(|| supply.arena()).give_back(block.entry.address())
                };
            }
            block.cells > 0
        });
        sweep.stats.block_bytes += self.blocks.len() * BLOCK_BYTES;
        if self.blocks.is_empty() {
            self.blocks = Vec::new();
        }
    }

    pub(super) fn marked_bytes(&self) -> usize {
        self.blocks.iter().map(|block| block.entry.marks().count() * self.size).sum()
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

    /// Visits the cells that `prepare` found occupied, if the heap poisons.
    pub(super) fn for_each_occupied(&self, visit: &mut dyn FnMut(usize)) {
        for (grid, block) in self.grids().zip(&self.blocks) {
            if let Some([occupied]) = block.occupied.as_deref() {
                occupied.for_each(|granule| visit(grid.address_of(granule)));
            }
        }
    }
}
