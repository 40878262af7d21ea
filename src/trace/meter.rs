//! Measuring the memory that values own outside the collector's heap.

use std::mem::needs_drop;

use super::Trace;

/// Adds up the memory that values own outside the collector's heap.
pub struct Meter {
    purpose: Purpose,
    /// A collection uses only `bytes` and `visited`.
    pub(crate) reading: Reading,
    /// The elements that may still be visited.
    fuel: usize,
    look: Look,
    is_in_element: bool,
}

/// How much of a borrowed value is measured.
#[derive(Clone, Copy)]
pub(crate) struct Look {
    /// The most elements to visit, at any depth.
    pub(crate) elements: usize,
    /// Where in a long sequence to visit them, as a share of 2³².
    pub(crate) place: u32,
}

impl Look {
    /// Only the value's own buffers.
    pub(crate) const NONE: Self = Self { elements: 0, place: 0 };
    /// A look of this length takes what it can of a longer container, as a sample of the rest.
    pub(crate) const MOST: usize = 1024;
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
    /// What the elements that a sample stands for are likely to own.
    unseen: usize,
    /// The fuel ran out, so nothing is known of some elements.
    pub(crate) is_partial: bool,
}

impl Reading {
    #[inline(always)]
    pub(crate) fn outermost(&self) -> usize {
        self.bytes - self.nested
    }

    pub(crate) fn likely_nested(&self) -> usize {
        self.nested.saturating_add(self.unseen)
    }
}

impl Meter {
    #[inline(always)]
    fn new(purpose: Purpose, look: Look) -> Self {
        Self {
            purpose,
            reading: Reading::default(),
            fuel: look.elements,
            look,
            is_in_element: false,
        }
    }

    pub(crate) fn for_collection() -> Self {
        Self::new(Purpose::Collection, Look::NONE)
    }

    /// All that `values` own, as they enter or leave a cell.
    #[inline(always)]
    pub(crate) fn whole<'gc, T: Trace<'gc>>(values: &[T]) -> usize {
        let mut meter = Self::new(Purpose::Move, Look::NONE);
        for value in values {
            meter.visit(value);
        }
        meter.reading.bytes
    }

    /// What a borrowed value owns, as far as `look` shows.
    #[inline(always)]
    pub(crate) fn sample<'gc, T: Trace<'gc>>(value: &T, look: Look) -> Reading {
        let mut meter = Self::new(Purpose::Borrow, look);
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
        self.add_from(elements, 0);
    }

    /// The same for a sequence whose iterator skips in constant time, so that a sample can lie anywhere.
    #[inline]
    pub(crate) fn add_sequence<'a, 'gc, T: Trace<'gc> + 'a>(
        &mut self,
        elements: impl IntoIterator<Item = &'a T>,
    ) {
        self.add_from(elements, self.look.place);
    }

    #[inline(always)]
    fn add_from<'a, 'gc, T: Trace<'gc> + ?Sized + 'a>(
        &mut self,
        elements: impl IntoIterator<Item = &'a T>,
        place: u32,
    ) {
        if !needs_drop::<T>() {
            return;
        }
        let elements = elements.into_iter();
        let count = elements.size_hint().0;
        if self.purpose != Purpose::Borrow {
            // A wrong hint only makes a slice shorter.
            self.reading.visited = self.reading.visited.wrapping_add(count.min(1 << 24));
            return elements.for_each(|element| element.measure(self));
        }
        if !self.is_in_element {
            self.reading.elements = self.reading.elements.saturating_add(count);
        }
        if count > self.fuel && self.look.elements < Look::MOST {
            self.reading.is_partial = true;
        } else {
            self.visit_elements(elements, count, place);
        }
    }

    /// There are at least `count`. If that is too many, a run of them at `place` stands for all.
    fn visit_elements<'a, 'gc, T: Trace<'gc> + ?Sized + 'a>(
        &mut self,
        elements: impl Iterator<Item = &'a T>,
        count: usize,
        place: u32,
    ) {
        let (outermost, was_in_element) = (self.reading.outermost(), self.is_in_element);
        let likely = |reading: &Reading| reading.bytes.saturating_add(reading.unseen);
        let before = likely(&self.reading);
        // A sample leaves half of the fuel to what the elements hold, and to the next container.
        let run = if count > self.fuel { self.fuel / 2 } else { count };
        let start = (((count as u128 * u128::from(place)) >> 32) as usize / run.max(1) * run)
            .min(count - run);
        self.is_in_element = true;
        self.spend(run);
        let mut elements = elements.skip(start);
        elements.by_ref().take(run).for_each(|element| element.measure(self));
        if run < count {
            let each = (likely(&self.reading) - before) as f64 / run.max(1) as f64;
            self.reading.unseen =
                self.reading.unseen.saturating_add((each * (count - run) as f64) as usize);
        } else {
            // An iterator need not know its length.
            for element in elements {
                if self.fuel == 0 {
                    self.reading.is_partial |= self.look.elements < Look::MOST;
                    break;
                }
                self.spend(1);
                element.measure(self);
            }
        }
        (self.reading.nested, self.is_in_element) =
            (self.reading.bytes - outermost, was_in_element);
    }

    #[inline(always)]
    fn spend(&mut self, visits: usize) {
        self.fuel = self.fuel.saturating_sub(visits);
        self.reading.visited = self.reading.visited.saturating_add(visits);
    }

    /// Pays for the empty places that a walk through a hash table of `T` reads, 16 at a time.
    #[inline]
    pub(crate) fn enter_table<T>(&mut self, capacity: usize, len: usize) {
        if needs_drop::<T>() && self.purpose == Purpose::Borrow {
            self.spend(capacity / 16 / len.div_ceil(Look::MOST).max(1));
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
