//! The blocks of one class, in a list for each state.
//!
//! The lists are linked through one vector, so a block changes its state in constant time, and with no
//! allocation: a collection may find no memory.

use super::bitmap::Bitmap;
use super::table::Entry;
use super::watch::Watching;

/// ```text
/// new ──▶ Entered ──▶ Stale ──▶ Collected ──▶ Swept ──▶ Open ──▶ Entered
///                      ▲  │      ▲    ├─────▶ Settled
///   Open and Settled ──┘  ▼      │    └─────▶ Empty ──▶ the arena
///                      Reopened ─┴─ Entered between two slices
/// ```
///
/// If marking is abandoned, the next collection makes the collected blocks stale again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    /// It holds only survivors, and allocation may enter its gaps.
    Open,
    /// It holds only survivors, and allocation leaves it alone until the next full collection.
    Settled,
    /// Allocation has entered it since a collection last began or marked. All but the last of these are full.
    Entered,
    /// The running collection has yet to clear its marks.
    Stale,
    /// The running collection marks in it, and allocation may enter its gaps until marking has ended.
    Reopened,
    /// The running collection marks in it, and has yet to sweep it.
    Collected,
    /// Its sweep has left survivors, or none.
    Swept,
    Empty,
    /// Its place in the vector is free.
    Gone,
}

pub(super) struct Block {
    pub(super) entry: Entry,
    /// The cells that hold a value, or did when allocation entered it.
    pub(super) cells: usize,
    /// Which those are. It is kept where dead cells need work, and where the marks may be incomplete
    /// while the program runs. Elsewhere the marks serve.
    pub(super) occupied: Option<Box<[Bitmap; 1]>>,
    /// Whether allocation has entered it since, and has filled it or is doing so.
    pub(super) is_filled: bool,
    pub(super) watching: Option<Watching>,
}

impl Block {
    pub(super) fn occupy(&mut self, cells: &Bitmap, count: usize) {
        (self.cells, self.is_filled) = (count, false);
        if let Some([occupied]) = self.occupied.as_deref_mut() {
            occupied.clone_from(cells);
        }
    }

    /// The cells that allocation must pass over.
    pub(super) fn taken(&self) -> Bitmap {
        self.occupied.as_deref().map_or_else(|| self.entry.marks(), |[occupied]| occupied.clone())
    }
}

/// Places in the vector. They mean nothing if `len` is 0.
#[derive(Clone, Copy, Default)]
struct List {
    first: usize,
    last: usize,
    len: usize,
}

#[derive(Default)]
pub(super) struct Blocks {
    /// Each block, and the place of the next in its list.
    places: Vec<(Block, usize)>,
    lists: [List; State::Gone as usize + 1],
}

impl Blocks {
    pub(super) fn count(&self, state: State) -> usize {
        self.lists[state as usize].len
    }

    /// Those in any state but `Gone`.
    pub(super) fn len(&self) -> usize {
        self.places.len() - self.count(State::Gone)
    }

    pub(super) fn iter(&self, state: State) -> impl ExactSizeIterator<Item = &Block> {
        let List { first: mut place, len, .. } = self.lists[state as usize];
        (0..len).map(move |_| {
            let (block, next) = &self.places[place];
            place = *next;
            block
        })
    }

    /// Some of them, evenly spread over the vector: all, if there are no more than `most`.
    pub(super) fn sample(&self, most: usize) -> impl Iterator<Item = &Block> {
        let step = self.places.len().div_ceil(most).max(1);
        self.places
            .iter()
            .step_by(step)
            .map(|(block, _)| block)
            .filter(|block| block.cells > 0 || block.is_filled)
    }

    pub(super) fn last_mut(&mut self, state: State) -> Option<&mut Block> {
        let List { last, len, .. } = self.lists[state as usize];
        (len > 0).then(|| &mut self.places[last].0)
    }

    #[inline]
    pub(super) fn last(&self, state: State) -> Option<&Block> {
        let List { last, len, .. } = self.lists[state as usize];
        (len > 0).then(|| &self.places[last].0)
    }

    /// Makes room for `add`. `None` means that there is no memory.
    pub(super) fn reserve(&mut self) -> Option<()> {
        self.places.try_reserve(usize::from(self.count(State::Gone) == 0)).ok()
    }

    pub(super) fn add(&mut self, block: Block, state: State) {
        let mut block = Some(block);
        self.advance(State::Gone, |place| {
            *place = block.take().expect("it is called once");
            state
        });
        if let Some(block) = block {
            self.places.push((block, 0));
            self.push(self.places.len() - 1, state);
        }
    }

    /// Moves the first block in `from` to the end of the list that `choose` names for it. Returns
    /// whether there was one.
    #[inline]
    pub(super) fn advance(
        &mut self,
        from: State,
        choose: impl FnOnce(&mut Block) -> State,
    ) -> bool {
        let List { first: place, len: 1.., .. } = self.lists[from as usize] else { return false };
        let (block, next) = &mut self.places[place];
        let (to, list) = (choose(block), &mut self.lists[from as usize]);
        (list.first, list.len) = (*next, list.len - 1);
        self.push(place, to);
        true
    }

    /// Moves every block in `from` to the end of `to`.
    pub(super) fn move_all(&mut self, from: State, to: State) {
        let moved = std::mem::take(&mut self.lists[from as usize]);
        self.append(moved, to);
    }

    #[inline]
    fn push(&mut self, place: usize, to: State) {
        self.append(List { first: place, last: place, len: 1 }, to);
    }

    #[inline]
    fn append(&mut self, more: List, to: State) {
        let list = &mut self.lists[to as usize];
        if list.len == 0 {
            *list = more;
        } else if more.len > 0 {
            self.places[list.last].1 = more.first;
            (list.last, list.len) = (more.last, list.len + more.len);
        }
    }
}
