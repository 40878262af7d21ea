//! The growable array.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::{Index, Range};

use super::chunks::Chunks;
use super::element_mut::{ElementMut, replace};
use super::vec_iter::Iter;
use crate::api::context::or_panic;
use crate::{Context, OutOfMemory, Trace};

/// A growable array that is quick to scan, write and grow at any length.
///
/// Use it as you would a `Vec`, in a [`GcRefCell`](crate::GcRefCell) or a [`Lock`](crate::Lock).
/// After one write to a `Vec` the collector scans all of it again, in one piece. This keeps its
/// elements in cells of 16 KB, so a write concerns only its neighbours, and growth adds one cell.
///
/// - A method that writes takes the context. One that allocates panics where its `try_` twin would
///   return [`OutOfMemory`].
/// - The elements are not contiguous, so there is no slice of them. `iter().skip(a).take(n)` finds a
///   range in constant time.
/// - There is no capacity to manage. Cells that fall empty go to the collector, but for one.
/// - The elements of a vector that is dropped or replaced are dropped when a collection finds that.
///
/// ```
/// use quiesce_gc::{Collector, GcRefCell, GcVec};
///
/// Collector::new().attach().mutate(|cx| {
///     let names = cx.alloc(GcRefCell::new(GcVec::new()));
///     names.borrow_mut(cx).push(cx, cx.alloc_str("one"));
///     names.borrow_mut(cx).set(cx, 0, cx.alloc_str("two"));
///     assert_eq!(names.borrow()[0].as_str(), "two");
/// });
/// ```
#[derive(Trace)]
#[trace(crate = crate)]
pub struct GcVec<'gc, T> {
    chunks: Chunks<'gc, T>,
}

#[cold]
#[track_caller]
fn out_of_bounds(index: usize, len: usize) -> ! {
    panic!("index out of bounds: the len is {len} but the index is {index}")
}

impl<'gc, T> GcVec<'gc, T> {
    /// An empty vector, which has no cell yet.
    #[inline]
    pub const fn new() -> Self {
        Self { chunks: Chunks::new() }
    }

    /// The number of elements.
    #[inline]
    pub fn len(&self) -> usize {
        self.chunks.len()
    }

    /// Whether there is no element.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The element at `index`, if there is one.
    #[inline]
    pub fn get(&self, index: usize) -> Option<&T> {
        self.chunks.get(index)
    }

    /// The first element, if there is one.
    #[inline]
    pub fn first(&self) -> Option<&T> {
        self.get(0)
    }

    /// The last element, if there is one.
    #[inline]
    pub fn last(&self) -> Option<&T> {
        self.get(self.len().checked_sub(1)?)
    }

    /// The elements, in order.
    #[inline]
    pub fn iter(&self) -> Iter<'_, 'gc, T> {
        Iter::new(&self.chunks)
    }

    /// Whether some element equals `value`.
    pub fn contains(&self, value: &T) -> bool
    where
        T: PartialEq,
    {
        self.iter().any(|element| element == value)
    }

    #[inline(always)]
    #[track_caller]
    fn check(&self, index: usize) {
        if index >= self.len() {
            out_of_bounds(index, self.len());
        }
    }
}

impl<'gc, T: Trace<'gc>> GcVec<'gc, T> {
    /// A vector of `elements`. It stands in for `collect` and `clone`, which have no context.
    ///
    /// ```
    /// use quiesce_gc::{Collector, GcVec};
    ///
    /// Collector::new().attach().mutate(|cx| {
    ///     let digits = GcVec::from_iter(cx, 0..10_u8);
    ///     assert_eq!(GcVec::from_iter(cx, digits.iter().cloned()), digits);
    /// });
    /// ```
    #[track_caller]
    pub fn from_iter(cx: Context<'gc>, elements: impl IntoIterator<Item = T>) -> Self {
        let mut vector: Self = Self::new();
        vector.extend(cx, elements);
        vector
    }

    /// Borrows the element at `index` mutably, if there is one.
    #[inline]
    pub fn get_mut(&mut self, cx: Context<'gc>, index: usize) -> Option<ElementMut<'_, 'gc, T>> {
        self.chunks.get_mut(cx, index).map(|element| ElementMut::new(cx, element))
    }

    /// Borrows the first element mutably, if there is one.
    #[inline]
    pub fn first_mut(&mut self, cx: Context<'gc>) -> Option<ElementMut<'_, 'gc, T>> {
        self.get_mut(cx, 0)
    }

    /// Borrows the last element mutably, if there is one.
    #[inline]
    pub fn last_mut(&mut self, cx: Context<'gc>) -> Option<ElementMut<'_, 'gc, T>> {
        self.get_mut(cx, self.len().checked_sub(1)?)
    }

    /// Borrows each element mutably, in order. Each that it reaches counts as written.
    ///
    /// ```
    /// use quiesce_gc::{Collector, GcVec};
    ///
    /// Collector::new().attach().mutate(|cx| {
    ///     let mut numbers = GcVec::from_iter(cx, [1, 2, 3]);
    ///     for mut number in numbers.iter_mut(cx) {
    ///         *number *= 2;
    ///     }
    ///     assert_eq!(numbers, [2, 4, 6]);
    /// });
    /// ```
    #[inline]
    pub fn iter_mut(
        &mut self,
        cx: Context<'gc>,
    ) -> impl DoubleEndedIterator<Item = ElementMut<'_, 'gc, T>> + ExactSizeIterator {
        self.chunks.iter_mut(cx).map(move |element| ElementMut::new(cx, element))
    }

    /// Stores `value` at `index`, and returns the element that was there.
    ///
    /// # Panics
    /// If there is no such element.
    #[inline]
    #[track_caller]
    pub fn set(&mut self, cx: Context<'gc>, index: usize, value: T) -> T {
        let len: usize = self.len();
        let Some(slot) = self.chunks.get_mut(cx, index) else { out_of_bounds(index, len) };
        replace(cx, slot, value)
    }

    /// Adds `value` at the end.
    #[inline]
    #[track_caller]
    pub fn push(&mut self, cx: Context<'gc>, value: T) {
        or_panic(self.try_push(cx, value));
    }

    /// Adds `value` at the end. If there is no room it drops `value`, and the vector is as it was.
    ///
    /// ```
    /// use quiesce_gc::{Collector, GcVec};
    ///
    /// Collector::builder().heap_limit(1 << 20).build().attach().mutate(|cx| {
    ///     let mut numbers = GcVec::new();
    ///     while numbers.try_push(cx, numbers.len()).is_ok() {}
    ///     assert_eq!(numbers.last(), Some(&(numbers.len() - 1)));
    /// });
    /// ```
    #[inline]
    pub fn try_push(&mut self, cx: Context<'gc>, value: T) -> Result<(), OutOfMemory> {
        self.chunks.try_push(cx, value)
    }

    /// Removes the last element, if there is one.
    #[inline]
    pub fn pop(&mut self, cx: Context<'gc>) -> Option<T> {
        self.chunks.pop(cx)
    }

    /// Puts `value` at `index`. It moves all the later elements up, which takes time in their number.
    ///
    /// # Panics
    /// If `index` is greater than the length.
    #[track_caller]
    pub fn insert(&mut self, cx: Context<'gc>, index: usize, value: T) {
        or_panic(self.try_insert(cx, index, value));
    }

    /// Puts `value` at `index`. If there is no room it drops `value`, and the vector is as it was.
    ///
    /// # Panics
    /// If `index` is greater than the length.
    #[track_caller]
    pub fn try_insert(
        &mut self,
        cx: Context<'gc>,
        index: usize,
        value: T,
    ) -> Result<(), OutOfMemory> {
        let last: usize = self.len();
        if index > last {
            out_of_bounds(index, last);
        }
        self.try_push(cx, value)?;
        // The last place holds the element that the next run starts with.
        let mut rest: Range<usize> = index..last;
        while !rest.is_empty() {
            let run: &mut [T] = self.chunks.run_mut(cx, rest.clone());
            run.rotate_right(1);
            let moved: usize = run.len();
            self.chunks.swap(cx, rest.start, last);
            rest.start += moved;
        }
        Ok(())
    }

    /// Removes the element at `index`. It moves all the later ones down, which takes time in their number.
    ///
    /// # Panics
    /// If there is no such element.
    #[track_caller]
    pub fn remove(&mut self, cx: Context<'gc>, index: usize) -> T {
        self.check(index);
        // The element travels to the end, one run at a time.
        let mut rest: Range<usize> = index..self.len();
        loop {
            let run: &mut [T] = self.chunks.run_mut(cx, rest.clone());
            run.rotate_left(1);
            rest.start += run.len();
            if rest.is_empty() {
                return self.pop(cx).expect("the index was checked");
            }
            self.chunks.swap(cx, rest.start - 1, rest.start);
        }
    }

    /// Removes the element at `index`, and puts the last in its place.
    ///
    /// # Panics
    /// If there is no such element.
    #[inline]
    #[track_caller]
    pub fn swap_remove(&mut self, cx: Context<'gc>, index: usize) -> T {
        self.check(index);
        self.chunks.swap(cx, index, self.len() - 1);
        self.pop(cx).expect("the index was checked")
    }

    /// Exchanges two elements.
    ///
    /// # Panics
    /// If either is not there.
    #[inline]
    #[track_caller]
    pub fn swap(&mut self, cx: Context<'gc>, first: usize, second: usize) {
        self.check(first.max(second));
        self.chunks.swap(cx, first, second);
    }

    /// Keeps the first `len` elements, and drops the others from the last one back. That takes
    /// constant time unless they have destructors.
    #[inline]
    pub fn truncate(&mut self, cx: Context<'gc>, len: usize) {
        self.chunks.truncate(cx, len);
    }

    /// Drops all the elements, as [`truncate`](Self::truncate) does. To leave many destructors to
    /// the collector instead, assign `GcVec::new()`.
    #[inline]
    pub fn clear(&mut self, cx: Context<'gc>) {
        self.truncate(cx, 0);
    }

    /// Adds `elements` at the end.
    #[track_caller]
    pub fn extend(&mut self, cx: Context<'gc>, elements: impl IntoIterator<Item = T>) {
        or_panic(self.try_extend(cx, elements));
    }

    /// Adds `elements` at the end. If there is no room for all of them it drops those that it has
    /// taken, and the vector is as it was.
    pub fn try_extend(
        &mut self,
        cx: Context<'gc>,
        elements: impl IntoIterator<Item = T>,
    ) -> Result<(), OutOfMemory> {
        let len: usize = self.len();
        (elements.into_iter().try_for_each(|element| self.try_push(cx, element)))
            .inspect_err(|_| self.truncate(cx, len))
    }

    /// Makes the length `len`, by truncating or by adding clones of `value`.
    #[track_caller]
    pub fn resize(&mut self, cx: Context<'gc>, len: usize, value: T)
    where
        T: Clone,
    {
        or_panic(self.try_resize(cx, len, value));
    }

    /// Makes the length `len`. If there is no room, the vector is as it was.
    pub fn try_resize(&mut self, cx: Context<'gc>, len: usize, value: T) -> Result<(), OutOfMemory>
    where
        T: Clone,
    {
        if len.saturating_mul(size_of::<T>()) > isize::MAX as usize {
            return Err(OutOfMemory::system(usize::MAX));
        }
        self.truncate(cx, len);
        self.try_extend(cx, std::iter::repeat_n(value, len - self.len()))
    }

    /// Keeps the elements that `keep` accepts, in order. It drops the others once it has seen all.
    ///
    /// ```
    /// use quiesce_gc::{Collector, GcVec};
    ///
    /// Collector::new().attach().mutate(|cx| {
    ///     let mut numbers = GcVec::from_iter(cx, 1..=6);
    ///     numbers.retain(cx, |number| number % 2 == 0);
    ///     assert_eq!(numbers, [2, 4, 6]);
    /// });
    /// ```
    pub fn retain(&mut self, cx: Context<'gc>, mut keep: impl FnMut(&T) -> bool) {
        let mut sieve: Sieve<T> = Sieve { vector: self, cx, rejected: 0..0 };
        while let Some(element) = sieve.vector.get(sieve.rejected.end) {
            if keep(element) { sieve.keep_next() } else { sieve.rejected.end += 1 }
        }
    }

    /// Reverses the order of the elements.
    pub fn reverse(&mut self, cx: Context<'gc>) {
        for index in 0..self.len() / 2 {
            self.chunks.swap(cx, index, self.len() - 1 - index);
        }
    }

    /// Sorts the elements, and keeps equal ones in order. It needs up to two words for each meanwhile,
    /// outside the collector's heap. If `compare` panics, the vector is as it was.
    ///
    /// ```
    /// use quiesce_gc::{Collector, GcVec};
    ///
    /// Collector::new().attach().mutate(|cx| {
    ///     let mut numbers = GcVec::from_iter(cx, [2, 3, 1]);
    ///     numbers.sort_by(cx, Ord::cmp);
    ///     assert_eq!(numbers, [1, 2, 3]);
    /// });
    /// ```
    pub fn sort_by(&mut self, cx: Context<'gc>, mut compare: impl FnMut(&T, &T) -> Ordering) {
        let mut sources: Vec<usize> = (0..self.len()).collect();
        sources.sort_by(|&first, &second| compare(&self[first], &self[second]));
        // Follows each cycle of the permutation. A place that is done becomes its own source.
        for start in 0..sources.len() {
            let mut place: usize = start;
            while sources[place] != start && sources[place] != place {
                let source: usize = std::mem::replace(&mut sources[place], place);
                self.chunks.swap(cx, place, source);
                place = source;
            }
            sources[place] = place;
        }
    }
}

/// Gathers the rejected elements behind the kept ones. If the test panics, it keeps the untested.
struct Sieve<'a, 'gc, T: Trace<'gc>> {
    vector: &'a mut GcVec<'gc, T>,
    cx: Context<'gc>,
    rejected: Range<usize>,
}

impl<'gc, T: Trace<'gc>> Sieve<'_, 'gc, T> {
    #[inline]
    fn keep_next(&mut self) {
        let Range { start, end } = self.rejected;
        if start < end {
            self.vector.swap(self.cx, start, end);
        }
        self.rejected = start + 1..end + 1;
    }
}

impl<'gc, T: Trace<'gc>> Drop for Sieve<'_, 'gc, T> {
    fn drop(&mut self) {
        while self.rejected.end < self.vector.len() {
            self.keep_next();
        }
        self.vector.truncate(self.cx, self.rejected.start);
    }
}

impl<T> Default for GcVec<'_, T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Index<usize> for GcVec<'_, T> {
    type Output = T;

    #[inline]
    #[track_caller]
    fn index(&self, index: usize) -> &T {
        let Some(element) = self.get(index) else { out_of_bounds(index, self.len()) };
        element
    }
}

impl<'a, 'gc, T> IntoIterator for &'a GcVec<'gc, T> {
    type Item = &'a T;
    type IntoIter = Iter<'a, 'gc, T>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

/// Compares a vector with another sequence.
macro_rules! equal_to {
    ($([$($generics:tt)*] $other:ty;)*) => {$(
        impl<'gc, T: PartialEq<U>, U, $($generics)*> PartialEq<$other> for GcVec<'gc, T> {
            fn eq(&self, other: &$other) -> bool {
                self.len() == other.len() && self.iter().eq(other.iter())
            }
        }
    )*};
}

equal_to! {
    [] GcVec<'gc, U>;
    [] Vec<U>;
    [] [U];
    [const N: usize] [U; N];
}

impl<T: Eq> Eq for GcVec<'_, T> {}

impl<T: Hash> Hash for GcVec<'_, T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_usize(self.len());
        self.iter().for_each(|element| element.hash(state));
    }
}

impl<T: fmt::Debug> fmt::Debug for GcVec<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().fmt(f)
    }
}
