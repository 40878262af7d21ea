//! The blocks of one heap that hold cells of one type and size.
//!
//! Between collections the marks show the survivors. Allocation bumps through the gaps between
//! them, block by block, so a cell is occupied if it is marked or lies behind the frontier. The young
//! cells therefore all lie in the blocks that have been opened.

use std::ops::Range;

use super::bitmap::Bitmap;
use super::cell_type::CellType;
use super::spacing::{Grid, Spacing};
use super::supply::Supply;
use super::sweep::Sweep;
use super::table::Entry;
use super::watch::Watching;
use super::{BLOCK_BYTES, Cells, GRANULE_BYTES};
use crate::error::OutOfMemory;

/// A minor collection settles a block in which no more than one cell in this many is free. Each gap costs
/// allocation a slow step, so a lower number trades memory for time: see `gcbench run steady --generational`.
const SETTLING_SHARE: usize = 4;

struct Block {
    entry: Entry,
    /// Occupied cells at the last count.
    cells: usize,
    /// How many of those hold no value, but were closed to allocation by `keep_everything`.
    unused: usize,
    /// The cells that held a value when this collection began. Only classes whose dead cells need
    /// work keep it. It comes with the block, since a collection may find no memory for it.
    occupied: Option<Box<[Bitmap; 1]>>,
    watching: Option<Watching>,
}

pub(super) struct Class {
    pub(super) cell_type: CellType,
    pub(super) size: usize,
    spacing: Spacing,
    capacity: usize,
    all_cells: Bitmap,
    blocks: Vec<Block>,
    /// The blocks that allocation has entered since the last collection. All but the last are full.
    /// Those before them are *settled*: it leaves them alone until the next full collection.
    opened: Range<usize>,
    /// The blocks that this collection sweeps.
    collected: Range<usize>,
    /// The cells in the other blocks. Between collections, all that survived the last.
    old_cells: usize,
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
            opened: 0..0,
            collected: 0..0,
            old_cells: 0,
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
            if self.opened.end == self.blocks.len() {
                self.add_block(supply, heap)?;
            }
            let free_cells: usize = self.capacity - self.blocks[self.opened.end].cells;
            self.opened.end += 1;
            self.frontier = if free_cells == 0 { BLOCK_BYTES } else { 0 };
            self.unspent = free_cells * self.size;
        }
    }

    #[inline(always)]
    pub(super) fn run_in_open_block(&mut self) -> Option<Range<usize>> {
        if self.frontier + self.size > BLOCK_BYTES { None } else { self.find_run() }
    }

    fn find_run(&mut self) -> Option<Range<usize>> {
        let entry: Entry = self.blocks[self.opened.clone()].last()?.entry;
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
        self.blocks.push(Block {
            entry,
            cells: 0,
            unused: 0,
            occupied: bitmap.try_into().ok(),
            watching: None,
        });
        Ok(())
    }

    /// Takes back the last `bytes` of the latest run.
    pub(super) fn return_run(&mut self, bytes: usize) {
        self.frontier -= bytes;
    }

    /// Notes which cells are occupied, and clears the marks of those that may be freed.
    pub(super) fn prepare(&mut self, cells: Cells) {
        (self.collected, self.old_cells) = match cells {
            Cells::All => (0..self.blocks.len(), 0),
            Cells::Young => {
                let opened = self.blocks[self.opened.clone()].iter();
                (
                    self.opened.clone(),
                    self.old_cells - opened.map(|block| block.cells).sum::<usize>(),
                )
            }
        };
        for (index, block) in self.collected.clone().zip(&mut self.blocks[self.collected.clone()]) {
            let is_open = self.opened.contains(&index) && index + 1 == self.opened.end;
            let is_full = self.opened.contains(&index) && !is_open;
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
            if cells == Cells::All {
                block.entry.set_marks(&Bitmap::EMPTY);
            }
        }
        (self.opened, self.frontier, self.unspent) = (0..0, 0, 0);
    }

    /// After a failed marking, treats every cell that may be occupied as a survivor.
    pub(super) fn keep_everything(&mut self) {
        for block in &mut self.blocks[self.collected.clone()] {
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
        sweep.count(self.old_cells, 0, size);
        for block in &mut self.blocks[self.collected.clone()] {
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
            self.old_cells += live;
            if live > 0 && !cell_type.is_leaf {
                let memory = block.entry.address()..block.entry.address() + BLOCK_BYTES;
                sweep.watch(&mut block.watching, memory, size, &marks);
            }
        }
        // The destructors have all run, so none can wait for the arena's lock or hold it up.
        self.give_back_empty_blocks(supply);
        if sweep.is_generational() {
            sweep.aging.settled_bytes += size
                * self.settle(if sweep.cells == Cells::All {
                    0
                } else {
                    self.capacity / SETTLING_SHARE
                });
        }
        sweep.stats.block_bytes += self.blocks.len() * BLOCK_BYTES;
        if self.blocks.is_empty() {
            self.blocks = Vec::new();
        }
    }

    fn give_back_empty_blocks(&mut self, supply: &Supply) {
        let (mut arena, mut kept) = (None, self.collected.start);
        for index in self.collected.clone() {
            let block = &mut self.blocks[index];
            if block.cells > 0 {
                self.blocks.swap(kept, index);
                kept += 1;
            } else {
                block.watching = None;
                // SAFETY: no cell in the block is live, and it leaves the list below.
                unsafe {
                    arena.get_or_insert_with(|| supply.arena()).give_back(block.entry.address())
                };
            }
        }
        // The last blocks take the empty ones' places, so this takes no time in those between.
        let (swept, unswept) = self.blocks.split_at_mut(self.collected.end);
        for (empty, last) in swept[kept..].iter_mut().zip(unswept.iter_mut().rev()) {
            std::mem::swap(empty, last);
        }
        self.blocks.truncate(self.blocks.len() - (self.collected.end - kept));
        self.collected.end = kept;
    }

    /// Settles the swept blocks that have no more than `free_cells`, and returns how many they have in all.
    fn settle(&mut self, free_cells: usize) -> usize {
        let (mut settled, mut left_free) = (self.collected.start, 0);
        for index in self.collected.clone() {
            let free = self.capacity - self.blocks[index].cells;
            if free <= free_cells {
                left_free += free;
                self.blocks.swap(settled, index);
                settled += 1;
            }
        }
        self.opened = settled..settled;
        left_free
    }

    pub(super) fn marked_bytes(&self) -> usize {
        self.grids().map(|grid| grid.entry.marks().count() * self.size).sum()
    }

    /// The blocks that are being collected.
    pub(super) fn grids(&self) -> impl ExactSizeIterator<Item = Grid> {
        self.blocks[self.collected.clone()].iter().map(|block| self.grid(block))
    }

    pub(super) fn all_grids(&self) -> impl Iterator<Item = Grid> {
        self.blocks.iter().map(|block| self.grid(block))
    }

    fn grid(&self, block: &Block) -> Grid {
        Grid { entry: block.entry, spacing: self.spacing }
    }

    pub(super) fn has_destructor(&self) -> bool {
        self.cell_type.drop.is_some()
    }

    /// Visits the cells that `prepare` found occupied, if the heap poisons.
    pub(super) fn for_each_occupied(&self, visit: &mut dyn FnMut(usize)) {
        for (index, block) in self.blocks.iter().enumerate() {
            let occupied = match block.occupied.as_deref() {
                Some([occupied]) if self.collected.contains(&index) => occupied.clone(),
                _ => block.entry.marks(),
            };
            occupied.for_each(|granule| visit(self.grid(block).address_of(granule)));
        }
    }
}
