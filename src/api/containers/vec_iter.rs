//! Walking a sequence one chunk at a time.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;
use std::slice;

use super::chunks::Chunks;

/// The elements of a [`GcVec`](crate::GcVec), from [`iter`](crate::GcVec::iter). It skips any number
/// in constant time.
pub struct Iter<'a, 'gc, T> {
    chunks: &'a Chunks<'gc, T>,
    /// What is left of the chunk that the front has reached.
    run: slice::Iter<'a, T>,
    /// The elements after those.
    rest: Range<usize>,
}

impl<'a, 'gc, T> Iter<'a, 'gc, T> {
    #[inline]
    pub(super) fn new(chunks: &'a Chunks<'gc, T>) -> Self {
        Self { chunks, run: [].iter(), rest: 0..chunks.len() }
    }

    #[inline(always)]
    fn next_run(&mut self) -> Option<slice::Iter<'a, T>> {
        let run: &[T] = (!self.rest.is_empty()).then(|| self.chunks.run(self.rest.clone()))?;
        self.rest.start += run.len();
        Some(run.iter())
    }
}

impl<'a, T> Iterator for Iter<'a, '_, T> {
    type Item = &'a T;

    #[inline(always)]
    fn next(&mut self) -> Option<&'a T> {
        loop {
            if let Some(element) = self.run.next() {
                return Some(element);
            }
            self.run = self.next_run()?;
        }
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let len: usize = self.run.len() + self.rest.len();
        (len, Some(len))
    }

    #[inline]
    fn nth(&mut self, skipped: usize) -> Option<&'a T> {
        let in_run: usize = self.run.len();
        self.run.nth(skipped).or_else(|| self.chunks.get(self.rest.nth(skipped - in_run)?))
    }

    #[inline]
    fn fold<B, F: FnMut(B, &'a T) -> B>(mut self, initial: B, mut combine: F) -> B {
        let mut folded: B = self.run.clone().fold(initial, &mut combine);
        while let Some(run) = self.next_run() {
            folded = run.fold(folded, &mut combine);
        }
        folded
    }
}

impl<'a, T> DoubleEndedIterator for Iter<'a, '_, T> {
    #[inline]
    fn next_back(&mut self) -> Option<&'a T> {
        self.nth_back(0)
    }

    #[inline]
    fn nth_back(&mut self, skipped: usize) -> Option<&'a T> {
        let in_rest: usize = self.rest.len();
        match self.rest.nth_back(skipped) {
            Some(index) => self.chunks.get(index),
            None => self.run.nth_back(skipped - in_rest),
        }
    }
}

impl<T> ExactSizeIterator for Iter<'_, '_, T> {}

impl<T> FusedIterator for Iter<'_, '_, T> {}

impl<T> Clone for Iter<'_, '_, T> {
    fn clone(&self) -> Self {
        Self { chunks: self.chunks, run: self.run.clone(), rest: self.rest.clone() }
    }
}

impl<T: fmt::Debug> fmt::Debug for Iter<'_, '_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
