//! Measuring the memory that values own outside the collector's heap.

use std::mem::needs_drop;

use super::Trace;

/// Adds up the memory that values own outside the collector's heap.
pub struct Meter {
    purpose: Purpose,
    /// A collection uses only `bytes`.
    pub(crate) reading: Reading,
    /// The elements that may still be visited.
    fuel: usize,
    is_in_element: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Collection,
    /// A value that enters or leaves a cell.
    Move,
    /// A value before or after a mutable borrow.
    Borrow,
}

/// What one value owns. Only elements that have a destructor are of interest.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reading {
    pub(crate) bytes: usize,
    /// The part of `bytes` that elements own, and not the value's own buffers.
    pub(crate) nested: usize,
    /// The elements of the outermost containers, visited or not.
    pub(crate) elements: usize,
    /// The elements visited, at any depth.
    pub(crate) visited: usize,
    /// The fuel ran out, so `nested` is too small.
    pub(crate) is_partial: bool,
}

impl Reading {
    #[inline(always)]
    pub(crate) fn outermost(&self) -> usize {
        self.bytes - self.nested
    }
}

impl Meter {
    #[inline(always)]
    fn new(purpose: Purpose, fuel: usize) -> Self {
        Self { purpose, reading: Reading::default(), fuel, is_in_element: false }
    }

    pub(crate) fn for_collection() -> Self {
        Self::new(Purpose::Collection, usize::MAX)
    }

    /// All that `values` own, as they enter or leave a cell.
    #[inline(always)]
    pub(crate) fn whole<'gc, T: Trace<'gc>>(values: &[T]) -> Reading {
        let mut meter = Self::new(Purpose::Move, usize::MAX);
        for value in values {
            meter.visit(value);
        }
        meter.reading
    }

    /// What a borrowed value owns, as far as a visit to `fuel` elements shows.
    #[inline(always)]
    pub(crate) fn sample<'gc, T: Trace<'gc>>(value: &T, fuel: usize) -> Reading {
        let mut meter = Self::new(Purpose::Borrow, fuel);
        meter.visit(value);
        meter.reading
    }

    /// Counts `bytes` more.
    #[inline]
    pub fn add(&mut self, bytes: usize) {
        self.reading.bytes = self.reading.bytes.saturating_add(bytes);
    }

    /// Measures a container's elements, unless the collector has no time for that many.
    #[inline]
    pub fn add_elements<'a, 'gc, T: Trace<'gc> + ?Sized + 'a>(
        &mut self,
        elements: impl IntoIterator<Item = &'a T>,
    ) {
        if !needs_drop::<T>() {
            return;
        }
        if self.purpose == Purpose::Collection {
            return elements.into_iter().for_each(|element| element.measure(self));
        }
        let mut elements = elements.into_iter();
        let count = elements.size_hint().0;
        if !self.is_in_element {
            self.reading.elements = self.reading.elements.saturating_add(count);
        }
        if count > self.fuel {
            self.reading.is_partial = true;
            return;
        }
        let (outermost, was_in_element) = (self.reading.outermost(), self.is_in_element);
        self.is_in_element = true;
        self.spend(count);
        elements.by_ref().take(count).for_each(|element| element.measure(self));
        // An iterator need not know its length.
        for element in elements {
            if self.fuel == 0 {
                self.reading.is_partial = true;
                break;
            }
            self.spend(1);
            element.measure(self);
        }
        (self.reading.nested, self.is_in_element) =
            (self.reading.bytes - outermost, was_in_element);
    }

    #[inline(always)]
    fn spend(&mut self, visits: usize) {
        self.fuel = self.fuel.saturating_sub(visits);
        self.reading.visited = self.reading.visited.saturating_add(visits);
    }

    /// Pays for a walk through a hash table of `T`, which reads the empty places too, 16 at a time.
    #[inline]
    pub(crate) fn enter_table<T>(&mut self, capacity: usize) {
        if needs_drop::<T>() && self.purpose == Purpose::Borrow {
            self.spend(capacity / 16);
        }
    }

    /// Measures the contents of a slot that reports its own changes, such as a `GcRefCell`. To a
    /// borrow of the value around it they are an element, so that no growth is counted by both.
    #[inline]
    pub(crate) fn add_slot<'gc, T: Trace<'gc>>(&mut self, contents: &T) {
        if self.purpose == Purpose::Borrow {
            self.add_elements([contents])
        } else {
            self.visit(contents)
        }
    }

    /// Counts `bytes` that have several `owners`. A collection gives each its share. Between
    /// collections a further owner brings no new memory, so only a sole owner counts.
    #[inline]
    pub(super) fn add_shared(&mut self, bytes: usize, owners: usize) {
        if owners == 1 {
            self.add(bytes);
        } else if self.purpose == Purpose::Collection {
            self.add(bytes / owners);
        }
    }

    #[inline(always)]
    pub(crate) fn visit<'gc, T: Trace<'gc>>(&mut self, value: &T) {
        if needs_drop::<T>() {
            value.measure(self);
        }
    }
}
