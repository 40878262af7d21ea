//! The blocks of one heap that hold cells of one type and size.
//!
//! Between collections the marks show the survivors. Allocation bumps through the gaps between
//! them, block by block, so a cell is occupied if it has survived or lies behind the frontier. The young
//! cells therefore all lie in the blocks that it has [entered](State::Entered).

use std::ops::Range;

use super::bitmap::{Bitmap, first_set};
use super::blocks::{Block, Blocks, State};
use super::cell_type::CellType;
use super::spacing::{Grid, Spacing};
use super::supply::{Customer, Supply};
use super::sweep::Sweep;
use super::table::Tag;
use super::{BLOCK_BYTES, GRANULE_BYTES};
use crate::pace::{Cells, Deadline, OutOfMemory, scale};
use crate::sys::memory;

/// A minor collection settles a block in which no more than one cell in this many is free. Each gap costs
/// allocation a slow step, so a lower number trades memory for time: see `gcbench run steady --generational`.
const SETTLING_SHARE: usize = 4;
/// The work of clearing or sweeping a block, without its destructors.
pub(super) const BLOCK_WORK: usize = 16;
/// The empty blocks that go back to the arena together.
const EMPTY_BATCH: usize = 64;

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
    /// The cells that it had when allocation entered it.
    taken: Bitmap,
    /// The free bytes that the last entered block had. They are spent when it is full, so that a
    /// block which is hardly used brings no collection nearer.
    unspent: usize,
    /// Whether each dead cell needs work.
    destroys: bool,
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
            frontier: BLOCK_BYTES,
            unspent: 0,
            taken: Bitmap::EMPTY,
            destroys: poison || cell_type.drop.is_some(),
        }
    }

    /// Hands out the next run of free cells.
    pub(super) fn next_run(
        &mut self,
        supply: &Supply,
        heap: Customer,
    ) -> Result<Range<usize>, OutOfMemory> {
        loop {
            if let Some(run) = self.run_in_open_block() {
                return Ok(run);
            }
            if self.unspent > 0 {
                supply.account.spend(std::mem::take(&mut self.unspent));
            }
            let is_old = self.blocks.advance(State::Open, |_| State::Entered);
            if !is_old && !self.blocks.advance(State::Reopened, |_| State::Entered) {
                self.add_block(supply, heap)?;
            }
            let block = self.blocks.last_mut(State::Entered).expect("one has just been entered");
            self.old_cells -= if is_old { block.cells } else { 0 };
            (self.frontier, self.unspent) = (0, (self.capacity - block.cells) * self.size);
            (self.taken, block.is_filled) = (block.taken(), true);
            block.entry.set_owner(Tag::UNCLAIMED);
        }
    }

    #[inline(always)]
    pub(super) fn run_in_open_block(&mut self) -> Option<Range<usize>> {
        if self.frontier + self.size > BLOCK_BYTES { None } else { self.find_run() }
    }

    fn find_run(&mut self) -> Option<Range<usize>> {
        let block: usize = self.blocks.last(State::Entered)?.entry.address();
        let free = |index: usize| self.all_cells.0[index] & !self.taken.0[index];
        let first: usize = first_set(self.frontier / GRANULE_BYTES, free)?;
        self.frontier = match first_set(first, |index| self.taken.0[index]) {
            Some(granule) => self.spacing.offset_of(granule),
            None => self.capacity * self.size,
        };
        Some(block + self.spacing.offset_of(first)..block + self.frontier)
    }

    fn add_block(&mut self, supply: &Supply, heap: Customer) -> Result<(), OutOfMemory> {
        let (mut bitmap, keeps_occupied) = (Vec::new(), self.destroys || heap.watcher.is_some());
        if self.blocks.reserve().is_none()
            || bitmap.try_reserve_exact(keeps_occupied.into()).is_err()
        {
            return Err(supply.refusal(BLOCK_BYTES));
        }
        bitmap.extend(keeps_occupied.then_some(Bitmap::EMPTY));
        let (entry, watching) = supply.block(self.cell_type, self.size, heap)?;
        let occupied = bitmap.try_into().ok();
        self.blocks
            .add(Block { entry, cells: 0, occupied, is_filled: true, watching }, State::Entered);
        Ok(())
    }

    /// Takes back the last `bytes` of the latest run.
    pub(super) fn return_run(&mut self, bytes: usize) {
        self.frontier -= bytes;
    }

    /// The cells of the last entered block that hold a value.
    fn behind_frontier(&self) -> Bitmap {
        let mut occupied = self.taken.clone();
        occupied.add_prefix(&self.all_cells, self.frontier / GRANULE_BYTES);
        occupied
    }

    /// Ends allocation in the last entered block. No cursor has a run of it.
    fn leave_block(&mut self) {
        if self.blocks.count(State::Entered) > 0 {
            let occupied = self.behind_frontier();
            let block = self.blocks.last_mut(State::Entered).expect("there is one");
            block.occupy(&occupied, occupied.count());
        }
        (self.frontier, self.unspent) = (BLOCK_BYTES, 0);
    }

    /// Closes the blocks in which `cells` lie to allocation, until they have been cleared.
    pub(super) fn close(&mut self, cells: Cells) {
        self.leave_block();
        if cells == Cells::Young {
            return self.blocks.move_all(State::Entered, State::Stale);
        }
        for state in
            [State::Collected, State::Reopened, State::Settled, State::Entered, State::Open]
        {
            self.blocks.move_all(state, State::Stale);
        }
        self.old_cells = 0;
    }

    /// Readies the closed blocks for marking, and says whether it got to the end.
    pub(super) fn clear(&mut self, cells: Cells, deadline: &mut Deadline) -> bool {
        let is_cut = deadline.is_finite();
        let clear_block = |block: &mut Block| {
            if block.is_filled {
                block.occupy(&self.all_cells, self.capacity);
            }
            if cells == Cells::All {
                super::unmark(block.entry, block.watching.as_ref());
            }
            // Otherwise each collection would leave more blocks with a few survivors each.
            if is_cut && block.cells < self.capacity { State::Reopened } else { State::Collected }
        };
        while !deadline.is_over() && self.blocks.advance(State::Stale, clear_block) {
            deadline.spend(BLOCK_WORK);
        }
        self.blocks.count(State::Stale) == 0
    }

    /// Adds the blocks that were entered during marking to those that `sweep` visits.
    pub(super) fn seal(&mut self, sweep: &mut Sweep) {
        self.leave_block();
        self.blocks.move_all(State::Collected, State::Reopened);
        self.blocks.move_all(State::Reopened, State::Collected);
        self.blocks.move_all(State::Entered, State::Collected);
        sweep.count(self.old_cells, 0, self.size);
        sweep.stats.block_bytes += self.blocks.len() * BLOCK_BYTES;
    }

    /// Drops the unmarked cells, gives up the empty blocks, and says whether it got to the end. A type
    /// without a destructor costs nothing per dead cell.
    ///
    /// # Safety
    /// It was sealed after a complete marking.
    pub(super) unsafe fn sweep(
        &mut self,
        supply: &Supply,
        sweep: &mut Sweep,
        deadline: &mut Deadline,
    ) -> bool {
        while self.blocks.count(State::Collected) > 0 && !deadline.is_over() {
            // SAFETY: by this function's contract.
            unsafe { self.sweep_block(sweep, deadline) };
            if self.blocks.count(State::Empty) == EMPTY_BATCH {
                self.give_back_empty_blocks(supply, sweep, deadline);
            }
        }
        // Allocation goes first to the blocks that are still in the cache.
        self.blocks.move_all(State::Open, State::Swept);
        self.blocks.move_all(State::Swept, State::Open);
        self.give_back_empty_blocks(supply, sweep, deadline);
        self.blocks.count(State::Collected) == 0
    }

    /// # Safety
    /// As for `sweep`.
    #[inline(always)]
    unsafe fn sweep_block(&mut self, sweep: &mut Sweep, deadline: &mut Deadline) {
        let Self { size, spacing, ref cell_type, ref all_cells, capacity, destroys, .. } = *self;
        self.blocks.advance(State::Collected, |block| {
            let marks: Bitmap = block.entry.marks();
            if block.is_filled {
                let survivors = marks.without(&block.taken()).count();
                sweep.count_new(capacity - block.cells, survivors, size);
                block.occupy(all_cells, capacity);
            }
            if let Some([occupied]) = block.occupied.as_deref_mut().filter(|_| destroys) {
                let is_done = occupied.remove_all_but(&marks, |granule| {
                    let cell: usize = block.entry.address() + spacing.offset_of(granule);
                    // SAFETY: the cell was occupied, and is unreachable. It is free from now on.
                    unsafe { sweep.destroy(cell, size, cell_type, deadline) };
                    !deadline.is_over()
                });
                if deadline.is_finite() {
                    memory::tidy_allocator();
                }
                if !is_done {
                    return State::Collected;
                }
            }
            deadline.spend_on(None, BLOCK_WORK, if destroys { 0 } else { 16 * BLOCK_WORK });
            let live: usize = if marks.is_empty() { 0 } else { marks.count() };
            sweep.count(live, block.cells - live, size);
            block.occupy(&marks, live);
            self.old_cells += live;
            if live == 0 {
                return State::Empty;
            }
            sweep.watch(&mut block.watching, block.entry, BLOCK_BYTES, cell_type, size);
            let most_gaps = if sweep.cells == Cells::All { 0 } else { capacity / SETTLING_SHARE };
            if capacity - live > most_gaps {
                return State::Swept;
            }
            sweep.result.settled_bytes += (capacity - live) * size;
            State::Settled
        });
    }

    /// No destructor runs meanwhile, so none can wait for the arena's lock or hold it up.
    fn give_back_empty_blocks(&mut self, supply: &Supply, sweep: &mut Sweep, deadline: &Deadline) {
        let bytes = self.blocks.count(State::Empty) * BLOCK_BYTES;
        if bytes == 0 {
            return;
        }
        let mut arena = supply.arena();
        let mut give_back = |block: &mut Block| {
            (block.watching, block.occupied) = (None, None);
            // SAFETY: no cell in the block is live, and nothing uses one that is gone.
            unsafe { arena.give_back(block.entry.address()) };
            State::Gone
        };
        while self.blocks.advance(State::Empty, &mut give_back) {}
        if deadline.is_finite() {
            memory::tidy_allocator();
        }
        supply.account.cancel(bytes);
        sweep.stats.block_bytes -= bytes;
        if self.blocks.len() == 0 {
            self.blocks = Blocks::default();
        }
    }

    /// From a sample of at most `most` blocks.
    pub(super) fn marked_bytes(&self, most: usize) -> usize {
        let add =
            |(cells, blocks), block: &Block| (cells + block.entry.marks().count(), blocks + 1);
        let (cells, blocks) = self.blocks.sample(most).fold((0, 0), add);
        scale(cells * self.size, self.blocks.len(), blocks)
    }

    /// The blocks that are being collected.
    pub(super) fn grids(&self) -> impl ExactSizeIterator<Item = Grid> {
        self.blocks.iter(State::Collected).map(|block| self.grid(block))
    }

    fn all_blocks(&self) -> impl Iterator<Item = (State, &Block)> {
        let states = [
            State::Settled,
            State::Entered,
            State::Stale,
            State::Reopened,
            State::Collected,
            State::Open,
        ];
        states
            .into_iter()
            .flat_map(|state| self.blocks.iter(state).map(move |block| (state, block)))
    }

    pub(super) fn all_grids(&self) -> impl Iterator<Item = Grid> {
        self.all_blocks().map(|(_, block)| self.grid(block))
    }

    fn grid(&self, block: &Block) -> Grid {
        Grid { entry: block.entry, spacing: self.spacing }
    }

    pub(super) fn has_destructor(&self) -> bool {
        self.cell_type.drop.is_some()
    }

    pub(super) fn for_each_occupied(&self, visit: &mut dyn FnMut(usize)) {
        let last = self.blocks.last(State::Entered);
        for (state, block) in self.all_blocks() {
            let is_known =
                block.occupied.is_some() || matches!(state, State::Open | State::Settled);
            let occupied = match last.is_some_and(|last| std::ptr::eq(last, block)) {
                true => self.behind_frontier(),
                false if is_known && !block.is_filled => block.taken(),
                false => self.all_cells.clone(),
            };
            occupied.for_each(|granule| visit(self.grid(block).address_of(granule)));
        }
    }
}
