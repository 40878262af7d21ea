//! Heaps: blocks, allocation and sweeping. This module knows no marker and no detector.
//!
//! A cell is a bare Rust value, named by its address with exposed provenance. Cells of one type and
//! size share a block, and the [side table](table) describes the blocks and holds the marks.

mod arena;
pub(crate) mod bitmap;
mod blocks;
pub(crate) mod cell_type;
mod class;
pub(crate) mod held;
mod large;
pub(crate) mod roots;
pub(crate) mod spacing;
pub(crate) mod supply;
pub(crate) mod sweep;
pub(crate) mod table;
pub(crate) mod watch;
pub(crate) mod written;

use std::alloc::Layout;
use std::ops::Range;

pub(crate) use arena::Trim;
use bitmap::Bitmap;
use cell_type::{CellType, Describe};
use class::Class;
use large::{LargeCell, LargeCells};
use spacing::Grid;
use supply::{Customer, Supply};
use sweep::{Sweep, Swept};
use table::{Entry, Tag};
use watch::Watching;

use crate::pace::{Cells, Deadline, OutOfMemory, Pacing};
use crate::stats::HeapStats;
use crate::trace::CellAddress;

pub(crate) const BLOCK_BYTES: usize = 16 << 10;
/// The smallest cell, and the bytes that one mark bit covers.
pub(crate) const GRANULE_BYTES: usize = 16;
const HUGE_PAGE_BYTES: usize = 2 << 20;
const CURSORS: usize = 256;

/// A type of cell at one size.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub(crate) describe: Describe,
    /// A multiple of `align`, as [`cell_type::cell_layout`] gives it.
    pub(crate) size: usize,
    pub(crate) align: usize,
    /// Whether `describe` fixes the size, which saves the fast path a few instructions.
    pub(crate) is_sized: bool,
}

impl Shape {
    /// The size, where the type's cells may have several.
    #[inline(always)]
    fn variant(self) -> usize {
        if self.is_sized { 0 } else { self.size }
    }

    /// Differs between any two shapes that fit in a block. The variant takes the top 16 bits, which
    /// a function's address leaves clear. Sizes that are equal serve the same alignments.
    #[inline(always)]
    fn key(self) -> u64 {
        self.describe as usize as u64 ^ (self.variant() as u64) << 48
    }

    #[inline(always)]
    fn cursor(self) -> usize {
        (self.describe as usize / 16).wrapping_add(self.variant() / 8 % 251) % CURSORS
    }
}

/// The run of free cells that one class is allocating from.
#[derive(Clone, Default)]
struct Cursor {
    /// Zero when the cursor is vacant.
    key: u64,
    run: Range<usize>,
    class: usize,
}

pub(crate) struct Heap {
    /// A cache of runs, in which a shape may use its own place or the neighbouring one.
    cursors: [Cursor; CURSORS],
    customer: Customer,
    poison: bool,
    /// The collector, if it is generational.
    watcher: Option<u64>,
    /// If not since it was last closed or sealed, every cursor is vacant.
    has_allocated: bool,
    classes: Vec<Class>,
    /// Each shape's key and class, sorted.
    class_by_key: Vec<(u64, usize)>,
    large: LargeCells,
    /// From its seal until it has been swept.
    sweep: Option<Sweep>,
    /// What a sweep that has ended left and freed, until that is taken.
    pub(crate) swept: Option<HeapStats>,
}

/// Makes a block or a large cell as if no collection had seen it.
fn unmark(entry: Entry, watching: Option<&Watching>) {
    entry.set_marks(&Bitmap::EMPTY);
    entry.set_owner(Tag::UNCLAIMED);
    watching.into_iter().for_each(Watching::reset);
}

impl Heap {
    pub(crate) fn new(index: u16, collector: u64, pacing: &Pacing, poison: bool) -> Self {
        Self {
            cursors: std::array::from_fn(|_| Cursor::default()),
            customer: Customer { heap: index, watcher: pacing.pause_target.map(|_| collector) },
            poison,
            watcher: pacing.generational.then_some(collector),
            has_allocated: false,
            classes: Vec::new(),
            class_by_key: Vec::new(),
            large: LargeCells::default(),
            sweep: None,
            swept: None,
        }
    }

    pub(crate) fn index(&self) -> usize {
        self.customer.heap.into()
    }

    /// Whether it has been asked for a cell since it was last closed or sealed.
    pub(crate) fn has_allocated(&self) -> bool {
        self.has_allocated
    }

    /// The fast path of allocation.
    ///
    /// # Safety
    /// The caller writes a value of the shape's type to the cell before the next collection.
    #[inline(always)]
    pub(crate) unsafe fn bump(&mut self, shape: Shape) -> Option<usize> {
        self.bump_at(shape.cursor(), shape)
    }

    #[inline(always)]
    fn bump_at(&mut self, place: usize, shape: Shape) -> Option<usize> {
        let cursor: &mut Cursor = &mut self.cursors[place];
        let cell: usize = cursor.run.start;
        if shape.size > BLOCK_BYTES || cursor.key != shape.key() || cell == cursor.run.end {
            return None;
        }
        cursor.run.start = cell + shape.size;
        Some(cell)
    }

    /// Allocates from the shape's other cursor, or from the next gap in its open block. That changes
    /// no account.
    ///
    /// # Safety
    /// As for `bump`.
    #[inline(always)]
    pub(crate) unsafe fn allocate_nearby(&mut self, shape: Shape) -> Option<usize> {
        let home = shape.cursor();
        let place = if self.cursors[home].key == shape.key() { home } else { home ^ 1 };
        let cursor = &mut self.cursors[place];
        if shape.size > BLOCK_BYTES || cursor.key != shape.key() {
            return None;
        }
        if cursor.run.is_empty() {
            cursor.run = self.classes[cursor.class].run_in_open_block()?;
        }
        self.bump_at(place, shape)
    }

    /// Starts a new run, when those have found no cell.
    ///
    /// # Safety
    /// As for `bump`.
    pub(crate) unsafe fn allocate(
        &mut self,
        shape: Shape,
        supply: &Supply,
    ) -> Result<usize, OutOfMemory> {
        self.has_allocated = true;
        if shape.size > BLOCK_BYTES {
            return self.allocate_large(shape, supply);
        }
        supply.account.check(shape.size)?;
        let place = self.place_for(shape).ok_or_else(|| supply.refusal(shape.size))?;
        let cursor = &mut self.cursors[place];
        let run = self.classes[cursor.class].next_run(supply, self.customer)?;
        cursor.run = run.start + shape.size..run.end;
        Ok(run.start)
    }

    /// Finds the shape's cursor, or makes one with an empty run. `None` means there is no memory.
    fn place_for(&mut self, shape: Shape) -> Option<usize> {
        let (key, home) = (shape.key(), shape.cursor());
        if let Some(place) = [home, home ^ 1].into_iter().find(|&at| self.cursors[at].key == key) {
            return Some(place);
        }
        let place: usize = if self.cursors[home].key == 0 { home } else { home ^ 1 };
        self.vacate(place);
        self.cursors[place] = Cursor { key, run: 0..0, class: self.class_for(shape)? };
        Some(place)
    }

    fn class_for(&mut self, shape: Shape) -> Option<usize> {
        let place = match self.class_by_key.binary_search_by_key(&shape.key(), |pair| pair.0) {
            Ok(place) => return Some(self.class_by_key[place].1),
            Err(place) => place,
        };
        self.classes.try_reserve(1).and(self.class_by_key.try_reserve(1)).ok()?;
        let cell_type: CellType = (shape.describe)();
        assert!(!shape.is_sized || cell_type.size == Some(shape.size));
        self.class_by_key.insert(place, (shape.key(), self.classes.len()));
        self.classes.push(Class::new(cell_type, shape.size, self.poison));
        Some(self.classes.len() - 1)
    }

    /// Sends the next allocation of every shape down the slow path.
    pub(crate) fn vacate_cursors(&mut self) {
        for place in 0..CURSORS {
            self.vacate(place);
        }
    }

    fn vacate(&mut self, place: usize) {
        if self.cursors[place].key != 0 {
            let cursor: Cursor = std::mem::take(&mut self.cursors[place]);
            self.classes[cursor.class].return_run(cursor.run.len());
        }
    }

    fn allocate_large(&mut self, shape: Shape, supply: &Supply) -> Result<usize, OutOfMemory> {
        let cell_type = (shape.describe)();
        let is_watched = self.watcher.or(self.customer.watcher).is_some() && !cell_type.is_leaf;
        let align = if is_watched { shape.align.max(BLOCK_BYTES) } else { shape.align };
        let layout = Layout::from_size_align(shape.size, align)
            .map_err(|_| OutOfMemory::system(usize::MAX))?
            .pad_to_align();
        self.large.all.try_reserve(1).map_err(|_| supply.refusal(shape.size))?;
        let cell = supply.large_cell(shape.size, layout, cell_type, self.customer)?;
        let address: usize = cell.entry.address();
        self.large.all.push(cell);
        Ok(address)
    }

    fn leave_runs(&mut self) {
        if std::mem::take(&mut self.has_allocated) {
            self.vacate_cursors();
        }
    }

    /// Begins a collection of `cells`. If the last one did not end, they must be all.
    pub(crate) fn close(&mut self, cells: Cells) {
        self.leave_runs();
        self.sweep = None;
        self.classes.iter_mut().for_each(|class| class.close(cells));
        self.large.close(cells);
    }

    /// Clears the marks of what it has closed, and says whether it got to the end.
    pub(crate) fn clear(&mut self, cells: Cells, deadline: &mut Deadline) -> bool {
        self.classes.iter_mut().all(|class| class.clear(cells, deadline))
            && self.large.clear(deadline)
    }

    /// Condemns the unmarked cells. `sweep` leaves alone those that are allocated from now on.
    ///
    /// # Safety
    /// It has been cleared, if it was closed, and no unmarked cell is reachable.
    pub(crate) unsafe fn seal(&mut self, cells: Cells) {
        self.leave_runs();
        let sweep = self.sweep.insert(Sweep::new(self.poison, cells, self.watcher));
        self.classes.iter_mut().for_each(|class| class.seal(sweep));
        self.large.seal(sweep);
    }

    /// Frees the condemned cells, until the deadline.
    pub(crate) fn sweep(&mut self, supply: &Supply, deadline: &mut Deadline) -> Swept {
        let Some(sweep) = &mut self.sweep else { return Swept::default() };
        // SAFETY: only `seal` starts a sweep.
        let is_done = unsafe {
            self.classes.iter_mut().all(|class| class.sweep(supply, sweep, deadline))
                && self.large.sweep(supply, sweep, deadline)
        };
        let swept = std::mem::take(&mut sweep.result);
        if let Some(sweep) = self.sweep.take_if(|_| is_done) {
            self.swept = Some(sweep.stats);
        }
        swept
    }

    pub(crate) fn is_swept(&self) -> bool {
        self.sweep.is_none()
    }

    /// Roughly the time that `sweep` takes, in blocks without destructors.
    pub(crate) fn sweep_cost(&self) -> usize {
        let cost =
            |class: &Class| class.grids().len() * if class.has_destructor() { 64 } else { 1 };
        self.classes.iter().map(cost).sum::<usize>() + self.large.collected().len()
    }

    /// The bytes of the marked cells, from a sample of at most `most` blocks of each class.
    pub(crate) fn marked_bytes(&self, most: usize) -> usize {
        let small: usize = self.classes.iter().map(|class| class.marked_bytes(most)).sum();
        small + self.large.marked_bytes(most)
    }

    /// Each block and large cell that is being collected.
    pub(crate) fn grids(&self) -> impl Iterator<Item = Grid> {
        self.classes
            .iter()
            .flat_map(Class::grids)
            .chain(self.large.collected().iter().map(LargeCell::grid))
    }

    fn all_grids(&self) -> impl Iterator<Item = Grid> {
        self.typed_grids().map(|(grid, ..)| grid)
    }

    /// Every block and large cell, with the type and the size of its cells.
    pub(crate) fn typed_grids(&self) -> impl Iterator<Item = (Grid, CellType, usize)> {
        let large = self.large.all.iter().map(|cell| (cell.grid(), cell.cell_type, cell.size));
        (self.classes.iter())
            .flat_map(|class| class.all_grids().map(|grid| (grid, class.cell_type, class.size)))
            .chain(large)
    }

    pub(crate) fn grid_count(&self) -> usize {
        self.classes.iter().map(|class| class.grids().len()).sum::<usize>()
            + self.large.collected().len()
    }

    pub(crate) fn for_each_marked(&self, visit: &mut dyn FnMut(CellAddress)) {
        for grid in self.all_grids() {
            // SAFETY: only cells that hold a value are marked.
            unsafe { grid.for_each(&grid.entry.marks(), &mut *visit) };
        }
    }

    /// Visits every cell that holds a value. It may visit unused places too: the rest of a cursor's run,
    /// and outside verify mode any in a block that is being collected.
    pub(crate) fn for_each_occupied(&self, visit: &mut dyn FnMut(usize)) {
        self.classes.iter().for_each(|class| class.for_each_occupied(visit));
        self.large.all.iter().for_each(|cell| visit(cell.entry.address()));
    }
}
