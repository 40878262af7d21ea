//! The write barrier's list of dirty parts, in pieces so that it never takes long to grow or to move.

use crate::trace::Part;

const PIECE_PARTS: usize = 4096;

#[derive(Default)]
pub(crate) struct Written {
    newest: Vec<Part>,
    older: Vec<Vec<Part>>,
    /// A part is missing, so only a full collection in one pause is safe.
    is_incomplete: bool,
}

impl Written {
    pub(crate) fn unknown() -> Self {
        Self { is_incomplete: true, ..Self::default() }
    }

    pub(crate) fn is_complete(&self) -> bool {
        !self.is_incomplete
    }

    /// Whether no part is dirty.
    pub(crate) fn is_empty(&self) -> bool {
        self.newest.is_empty() && self.older.is_empty() && self.is_complete()
    }

    /// The list grows only by bytes that `can_afford` accepts, and is given up otherwise. Returns the
    /// change in its bytes.
    #[inline]
    pub(crate) fn insert(&mut self, part: Part, can_afford: impl FnOnce(usize) -> bool) -> isize {
        if self.newest.len() < self.newest.capacity() {
            self.newest.push(part);
            return 0;
        }
        let (before, more) = (self.bytes(), self.newest.len().max(16));
        match self.is_complete() && can_afford(more * size_of::<Part>()) && self.grow(more) {
            true => self.newest.push(part),
            false => *self = Self::unknown(),
        }
        self.bytes() as isize - before as isize
    }

    /// Returns false if there is no memory.
    fn grow(&mut self, more: usize) -> bool {
        if more >= PIECE_PARTS {
            if self.older.try_reserve(1).is_err() {
                return false;
            }
            self.older.push(std::mem::take(&mut self.newest));
        }
        self.newest.try_reserve_exact(more).is_ok()
    }

    fn bytes(&self) -> usize {
        (self.newest.capacity() + self.older.len() * PIECE_PARTS) * size_of::<Part>()
    }

    /// Takes over one mutator's list.
    pub(crate) fn absorb(&mut self, other: Self) {
        let pieces = other.older.len() + usize::from(!other.newest.is_empty());
        if self.is_complete() && other.is_complete() && self.older.try_reserve(pieces).is_ok() {
            self.older.extend(other.older.into_iter().chain([other.newest]).take(pieces));
        } else {
            *self = Self::unknown();
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.newest.len() + self.older.iter().map(Vec::len).sum::<usize>()
    }

    pub(crate) fn parts(&self) -> impl Iterator<Item = Part> {
        self.older.iter().flatten().chain(&self.newest).copied()
    }

    pub(crate) fn pop(&mut self) -> Option<Part> {
        if self.newest.is_empty() {
            self.newest = self.older.pop()?;
        }
        self.newest.pop()
    }
}
