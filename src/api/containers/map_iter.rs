//! Walking a map's entries.

use std::fmt;
use std::iter::FusedIterator;

use super::map_table::Record;
use super::vec_iter;

/// The keys and values of a [`GcMap`](crate::GcMap), from [`iter`](crate::GcMap::iter). It skips any
/// number in constant time.
pub struct Iter<'a, 'gc, K, V>(pub(super) vec_iter::Iter<'a, 'gc, Record<K, V>>);

#[inline(always)]
fn pair<K, V>(record: &Record<K, V>) -> (&K, &V) {
    (&record.key, &record.value)
}

impl<'a, K, V> Iterator for Iter<'a, '_, K, V> {
    type Item = (&'a K, &'a V);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(pair)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }

    #[inline]
    fn nth(&mut self, skipped: usize) -> Option<Self::Item> {
        self.0.nth(skipped).map(pair)
    }

    #[inline]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(self, initial: B, combine: F) -> B {
        self.0.map(pair).fold(initial, combine)
    }
}

impl<K, V> DoubleEndedIterator for Iter<'_, '_, K, V> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        self.0.next_back().map(pair)
    }

    #[inline]
    fn nth_back(&mut self, skipped: usize) -> Option<Self::Item> {
        self.0.nth_back(skipped).map(pair)
    }
}

impl<K, V> ExactSizeIterator for Iter<'_, '_, K, V> {}

impl<K, V> FusedIterator for Iter<'_, '_, K, V> {}

impl<K, V> Clone for Iter<'_, '_, K, V> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for Iter<'_, '_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
