//! The blocks of one heap that hold cells of one type and size.
//!
//! Between collections the marks show the survivors. Allocation bumps through the gaps between
//! them, block by block, so a cell is occupied if it is marked or lies behind the frontier. The young
//! cells therefore all lie in the blocks that it has [entered](State::Entered).

use std::ops::Range;

use super::bitmap::Bitmap;
use super::blocks::{Block, Blocks, State};
use super::cell_type::CellType;
use super::spacing::{Grid, Spacing};
use super::supply::Supply;
use super::sweep::Sweep;
use super::table::Entry;
use super::{BLOCK_BYTES, GRANULE_BYTES};
use crate::pace::{Cells, OutOfMemory};

/// A minor collection settles a block in which no more than one cell in this many is free. Each gap costs
/// allocation a slow step, so a lower number trades memory for time: see `gcbench run steady --generational`.
const SETTLING_SHARE: usize = 4;

pub(super) struct Class {
    pub(super) cell_type: CellType,
    pub(super) size: usize,
    spacing: Spacing,
    capacity: usize,
    all_cells: Bitmap,
    blocks: Blocks,
    /// The survivors in the blocks that are not being collected.
    old_cells: usize,
    /// The offset in the last entered block before which every cell is taken.
    frontier: usize,
    /// The free bytes that the last entered block had. They are spent when it is full, so that a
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
            blocks: Blocks::default(),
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
                supply.account.spend(std::mem::take(&mut self.unspent));
            }
            if !self.blocks.advance(State::Open, |_| State::Entered) {
                self.add_block(supply, heap)?;
            }
            let free_cells =
                self.capacity - self.blocks.last(State::Entered).map_or(0, |it| it.cells);
            self.frontier = if free_cells == 0 { BLOCK_BYTES } else { 0 };
            self.unspent = free_cells * self.size;
        }
    }

    #[inline(always)]
    pub(super) fn run_in_open_block(&mut self) -> Option<Range<usize>> {
        if self.frontier + self.size > BLOCK_BYTES { None } else { self.find_run() }
    }

    fn find_run(&mut self) -> Option<Range<usize>> {
        let entry: Entry = self.blocks.last(State::Entered)?.entry;
        let first: usize = entry.next_unmarked(&self.all_cells, self.frontier / GRANULE_BYTES)?;
        self.frontier = match entry.next_marked(first) {
            Some(granule) => self.spacing.offset_of(granule),
            None => self.capacity * self.size,
        };
        Some(entry.address() + self.spacing.offset_of(first)..entry.address() + self.frontier)
    }

    fn add_block(&mut self, supply: &Supply, heap: u16) -> Result<(), OutOfMemory> {
        let mut bitmap = Vec::new();
        if self.blocks.reserve().is_none()
            || bitmap.try_reserve_exact(self.keeps_occupied.into()).is_err()
        {
            return Err(supply.refusal(BLOCK_BYTES));
        }
        bitmap.extend(self.keeps_occupied.then_some(Bitmap::EMPTY));
        let entry = supply.block(self.cell_type, heap)?;
        let occupied = bitmap.try_into().ok();
        self.blocks
            .add(Block { entry, cells: 0, unused: 0, occupied, watching: None }, State::Entered);
        Ok(())
    }

    /// Takes back the last `bytes` of the latest run.
    pub(super) fn return_run(&mut self, bytes: usize) {
        self.frontier -= bytes;
    }

    /// Notes which cells are occupied, and clears the marks of those that may be freed.
    pub(super) fn prepare(&mut self, cells: Cells) {
        let Self { capacity, frontier, ref all_cells, .. } = *self;
        self.blocks.for_each(State::Entered, |block, is_last| {
            self.old_cells -= block.cells;
            let occupied = if is_last {
                let mut occupied = block.entry.marks();
                occupied.add_prefix(all_cells, frontier / GRANULE_BYTES);
                block.cells = occupied.count();
                Some(occupied)
            } else {
                block.cells = capacity;
                None
            };
            if let Some(kept) = &mut block.occupied {
                **kept = [occupied.unwrap_or_else(|| all_cells.clone())];
            }
        });
        (self.frontier, self.unspent) = (0, 0);
        if cells == Cells::Young {
            return self.blocks.move_all(State::Entered, State::Collected);
        }
        for state in [State::Settled, State::Entered, State::Open] {
            self.blocks.for_each(state, |block, _| {
                if let Some(kept) = block.occupied.as_mut().filter(|_| state != State::Entered) {
                    **kept = [block.entry.marks()];
                }
                block.entry.set_marks(&Bitmap::EMPTY);
            });
            self.blocks.move_all(state, State::Collected);
        }
        self.old_cells = 0;
    }

    /// After a failed marking, treats every cell that may be occupied as a survivor.
    pub(super) fn keep_everything(&mut self) {
        self.blocks.for_each(State::Collected, |block, _| {
            let survivors: &Bitmap =
                block.occupied.as_ref().map_or(&self.all_cells, |kept| &kept[0]);
            block.entry.set_marks(survivors);
            block.unused += survivors.count() - block.cells;
            block.cells = survivors.count();
            self.old_cells += block.cells;
        });
        self.blocks.move_all(State::Collected, State::Open);
    }

    /// Drops the unmarked cells and gives up the empty blocks. A type without a destructor costs
    /// nothing per dead cell.
    ///
    /// # Safety
    /// `prepare` has run, and since then every reachable cell has been marked.
    pub(super) unsafe fn sweep(&mut self, supply: &Supply, sweep: &mut Sweep) {
        let Self { size, spacing, cell_type, capacity, .. } = *self;
        sweep.count(self.old_cells, 0, size);
        let most_gaps = if sweep.cells == Cells::All { 0 } else { capacity / SETTLING_SHARE };
        let mut sweep_block = |block: &mut Block| {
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
            if live == 0 {
                return State::Empty;
            }
            if !cell_type.is_leaf {
                let memory = block.entry.address()..block.entry.address() + BLOCK_BYTES;
                sweep.watch(&mut block.watching, memory, size, &marks);
            }
            if !sweep.is_generational() || capacity - live > most_gaps {
                return State::Swept;
            }
            sweep.result.settled_bytes += (capacity - live) * size;
            State::Settled
        };
        while self.blocks.advance(State::Collected, &mut sweep_block) {}
        // Allocation goes first to the blocks that are still in the cache.
        self.blocks.move_all(State::Open, State::Swept);
        self.blocks.move_all(State::Swept, State::Open);
        // The destructors have all run, so none can wait for the arena's lock or hold it up.
        self.give_back_empty_blocks(supply);
        sweep.stats.block_bytes += self.blocks.len() * BLOCK_BYTES;
    }

    fn give_back_empty_blocks(&mut self, supply: &Supply) {
        let mut arena = None;
        let mut give_back = |block: &mut Block| {
            (block.watching, block.occupied) = (None, None);
            // SAFETY: no cell in the block is live, and nothing uses one that is gone.
            unsafe { arena.get_or_insert_with(|| supply.arena()).give_back(block.entry.address()) };
            State::Gone
        };
        while self.blocks.advance(State::Empty, &mut give_back) {}
        if self.blocks.len() == 0 {
            self.blocks = Blocks::default();
        }
    }

    pub(super) fn marked_bytes(&self) -> usize {
        self.grids().map(|grid| grid.entry.marks().count() * self.size).sum()
    }

    /// The blocks that are being collected.
    pub(super) fn grids(&self) -> impl ExactSizeIterator<Item = Grid> {
        self.blocks.iter(State::Collected).map(|block| self.grid(block))
    }

    pub(super) fn all_grids(&self) -> impl Iterator<Item = Grid> {
        let states = [State::Settled, State::Entered, State::Collected, State::Open];
        states.into_iter().flat_map(|state| self.blocks.iter(state)).map(|block| self.grid(block))
    }

    fn grid(&self, block: &Block) -> Grid {
        Grid { entry: block.entry, spacing: self.spacing }
    }

    pub(super) fn has_destructor(&self) -> bool {
        self.cell_type.drop.is_some()
    }

    /// Visits the cells that `prepare` found occupied, if the heap poisons.
    pub(super) fn for_each_occupied(&self, visit: &mut dyn FnMut(usize)) {
        for state in [State::Settled, State::Collected, State::Open] {
            for block in self.blocks.iter(state) {
                let occupied = match block.occupied.as_deref() {
                    Some([occupied]) if state == State::Collected => occupied.clone(),
                    _ => block.entry.marks(),
                };
                occupied.for_each(|granule| visit(self.grid(block).address_of(granule)));
            }
        }
    }
}
