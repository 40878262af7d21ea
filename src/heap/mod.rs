//! Heaps: blocks, allocation and sweeping. This module knows no marker and no detector.
//!
//! A cell is a bare Rust value, named by its address with exposed provenance. Cells of one type and
//! size share a block, and the [side table](table) describes the blocks and holds the marks.

mod arena;
pub(crate) mod bitmap;
pub(crate) mod cell_type;
mod class;
pub(crate) mod held;
mod large;
pub(crate) mod os;
pub(crate) mod pacer;
pub(crate) mod roots;
pub(crate) mod spacing;
pub(crate) mod supply;
pub(crate) mod sweep;
pub(crate) mod table;

use std::alloc::Layout;
use std::ops::Range;

use cell_type::{CellType, Describe};
use class::Class;
use large::LargeCell;
use spacing::Grid;
use supply::Supply;
use sweep::Sweep;

use crate::address::CellAddress;
use crate::error::OutOfMemory;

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
    index: u16,
    poison: bool,
    classes: Vec<Class>,
    /// Each shape's key and class, sorted.
    class_by_key: Vec<(u64, usize)>,
    large: Vec<LargeCell>,
}

impl Heap {
    pub(crate) fn new(index: u16, poison: bool) -> Self {
        Self {
            cursors: std::array::from_fn(|_| Cursor::default()),
            index,
            poison,
            classes: Vec::new(),
            class_by_key: Vec::new(),
            large: Vec::new(),
        }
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

    /// Allocates when `bump` could not.
    ///
    /// # Safety
    /// As for `bump`.
    pub(crate) unsafe fn allocate(
        &mut self,
        shape: Shape,
        supply: &Supply,
    ) -> Result<usize, OutOfMemory> {
        if shape.size > BLOCK_BYTES {
            return self.allocate_large(shape, supply);
        }
        if let Some(cell) = self.bump_at(shape.cursor() ^ 1, shape) {
            return Ok(cell);
        }
        supply.pacer.check(shape.size)?;
        let place = self.place_for(shape).ok_or_else(|| supply.refusal(shape.size))?;
        let cursor = &mut self.cursors[place];
        let run = self.classes[cursor.class].next_run(supply, self.index)?;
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
        let layout: Layout = Layout::from_size_align(shape.size, shape.align)
            .map_err(|_| OutOfMemory::system(usize::MAX))?;
        self.large.try_reserve(1).map_err(|_| supply.refusal(shape.size))?;
        let cell = supply.large_cell(layout, (shape.describe)(), self.index)?;
        let address: usize = cell.entry.address();
        self.large.push(cell);
        Ok(address)
    }

    /// Readies the heap for marking.
    pub(crate) fn prepare(&mut self) {
        self.vacate_cursors();
        self.classes.iter_mut().for_each(Class::prepare);
        self.large.iter().for_each(LargeCell::unmark);
    }

    /// Takes the place of `sweep` when marking has failed.
    pub(crate) fn keep_everything(&mut self) {
        self.classes.iter_mut().for_each(Class::keep_everything);
        self.large.iter().for_each(|cell| _ = cell.entry.mark());
    }

    /// Frees the unmarked cells.
    ///
    /// # Safety
    /// `prepare` has run, and since then every reachable cell has been marked.
    pub(crate) unsafe fn sweep(&mut self, supply: &Supply) -> Sweep {
        let mut sweep: Sweep = Sweep::new(self.poison);
        for class in &mut self.classes {
            // SAFETY: by this function's contract.
            unsafe { class.sweep(supply, &mut sweep) };
        }
        // SAFETY: by this function's contract, and a dead cell leaves the list.
        self.large.retain(|cell| unsafe { cell.sweep(&mut sweep) });
        sweep
    }

    /// Roughly the time that `sweep` takes, in blocks without destructors.
    pub(crate) fn sweep_cost(&self) -> usize {
        let cost =
            |class: &Class| class.block_count() * if class.has_destructor() { 64 } else { 1 };
        self.classes.iter().map(cost).sum::<usize>() + self.large.len()
    }

    /// The bytes of the cells marked so far.
    pub(crate) fn marked_bytes(&self) -> usize {
        let large = self.large.iter().map(LargeCell::marked_bytes);
        self.classes.iter().map(Class::marked_bytes).chain(large).sum()
    }

    /// Each block and large cell.
    pub(crate) fn grids(&self) -> impl Iterator<Item = Grid> {
        self.classes.iter().flat_map(Class::grids).chain(self.large.iter().map(LargeCell::grid))
    }

    /// The same, with the type and the size of their cells.
    pub(crate) fn typed_grids(&self) -> impl Iterator<Item = (Grid, CellType, usize)> {
        let large = self.large.iter().map(|cell| (cell.grid(), cell.cell_type, cell.layout.size()));
        (self.classes.iter())
            .flat_map(|class| class.grids().map(|grid| (grid, class.cell_type, class.size)))
            .chain(large)
    }

    pub(crate) fn grid_count(&self) -> usize {
        self.classes.iter().map(Class::block_count).sum::<usize>() + self.large.len()
    }

    /// # Safety
    /// The last marking has not failed, since that leaves places marked which hold no value.
    pub(crate) unsafe fn for_each_marked(&self, visit: &mut dyn FnMut(CellAddress)) {
        for grid in self.grids() {
            // SAFETY: by this function's contract.
            unsafe { grid.for_each(&grid.entry.marks(), &mut *visit) };
        }
    }

    /// The same as plain numbers, after any marking.
    pub(crate) fn list_marked(&self, addresses: &mut Vec<usize>) {
        for grid in self.grids() {
            grid.entry.marks().for_each(|granule| addresses.push(grid.address_of(granule)));
        }
    }

    /// Visits every cell that holds a value. It needs verify mode, and `prepare` first.
    pub(crate) fn for_each_occupied(&self, visit: &mut dyn FnMut(usize)) {
        self.classes.iter().for_each(|class| class.for_each_occupied(visit));
        self.large.iter().for_each(|cell| visit(cell.entry.address()));
    }
}
