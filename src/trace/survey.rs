//! Finding out whether the write barrier sees every change to a cell.

use std::mem::needs_drop;
use std::ops::Range;

use super::{Part, Trace};

/// Examines a cell through [`Trace::survey_parts`], for a collector that has a write barrier. Only the
/// collector makes one.
pub struct Survey {
    cell: Range<usize>,
    /// Whether some part can be written.
    has_slot: bool,
    /// Whether such a part lies outside the cell, where the barrier cannot tell whose it is, or some
    /// part has not said how it changes.
    pub(super) is_unprotected: bool,
}

/// Whether no change to a `T` could matter to a collection.
#[inline(always)]
pub(crate) fn is_inert<'gc, T: Trace<'gc>>() -> bool {
    size_of::<T>() == 0 || T::is_leaf() && !needs_drop::<T>()
}

impl Survey {
    /// Examines one part of a value.
    #[inline(always)]
    pub fn part<'gc, T: Trace<'gc>>(&mut self, part: &T) {
        self.__part(part, T::is_leaf(), T::survey_parts);
    }

    /// The same for the derive, which must name the brand.
    #[doc(hidden)]
    #[inline(always)]
    pub fn __part<T>(&mut self, part: &T, is_leaf: bool, survey_parts: impl FnOnce(&T, &mut Self)) {
        if !is_leaf || needs_drop::<T>() {
            survey_parts(part, self);
        }
    }

    /// Examines a container's elements.
    #[inline(always)]
    pub fn elements<'a, 'gc, T: Trace<'gc> + 'a>(
        &mut self,
        elements: impl IntoIterator<Item = &'a T>,
    ) {
        if !T::is_leaf() || needs_drop::<T>() {
            for element in elements {
                self.part(element);
            }
        }
    }

    /// Notes a place that is only written after the barrier has been given this address.
    #[inline(always)]
    pub(crate) fn slot<S>(&mut self, slot: &S) {
        self.has_slot = true;
        self.is_unprotected |= !self.cell.contains(&std::ptr::from_ref(slot).addr());
    }
}

/// What one worker's surveys have found in a collection.
#[derive(Default)]
pub(crate) struct Surveyed {
    /// Whether cells are surveyed as they are scanned.
    pub(crate) is_on: bool,
    /// The parts that may change without the barrier. One may be listed several times.
    pub(crate) unprotected: Vec<Part>,
    /// The external memory of the parts that may be scanned again.
    pub(crate) owners: Vec<(Part, usize)>,
    /// There was no memory to list one of them.
    is_incomplete: bool,
    pub(crate) edges: usize,
    /// The cells scanned, and their edges or their elements, whichever are more.
    pub(crate) work: usize,
    /// The scan with the most work and external words since this was last taken, and its type.
    pub(crate) heaviest: (usize, &'static str),
}

/// Returns false if there is no memory.
#[inline]
fn try_push<T>(list: &mut Vec<T>, item: T) -> bool {
    list.try_reserve(1).map(|()| list.push(item)).is_ok()
}

impl Surveyed {
    /// Whether it lists every cell that the barrier does not see.
    pub(crate) fn is_complete(&self) -> bool {
        self.is_on && !self.is_incomplete
    }

    /// Surveys the `values` that make up `part`, which own `external_bytes`.
    #[inline(always)]
    pub(super) fn add<'gc, T: Trace<'gc>>(
        &mut self,
        part: Part,
        values: &[T],
        external_bytes: usize,
    ) {
        let Range { start, end } = values.as_ptr_range();
        let mut survey =
            Survey { cell: start.addr()..end.addr(), has_slot: false, is_unprotected: false };
        survey.elements(values);
        if survey.is_unprotected {
            self.is_incomplete |= !try_push(&mut self.unprotected, part);
        }
        if survey.has_slot || survey.is_unprotected {
            self.add_owner(part, external_bytes);
        }
    }

    #[inline(always)]
    pub(crate) fn add_owner(&mut self, part: Part, external_bytes: usize) {
        if external_bytes > 0 && self.is_on {
            self.is_incomplete |= !try_push(&mut self.owners, (part, external_bytes));
        }
    }

    pub(super) fn absorb(&mut self, other: &mut Self) {
        self.edges = self.edges.wrapping_add(std::mem::take(&mut other.edges));
        self.work = self.work.wrapping_add(std::mem::take(&mut other.work));
        self.heaviest = self.heaviest.max(std::mem::take(&mut other.heaviest));
        self.is_incomplete |= std::mem::take(&mut other.is_incomplete)
            || self.unprotected.try_reserve(other.unprotected.len()).is_err()
            || self.owners.try_reserve(other.owners.len()).is_err();
        let (unprotected, owners) =
            (std::mem::take(&mut other.unprotected), std::mem::take(&mut other.owners));
        if !self.is_incomplete {
            self.unprotected.extend(unprotected);
            self.owners.extend(owners);
        }
    }
}
