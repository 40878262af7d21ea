//! A map's entries, kept in step with their index. It is given digests, and knows no hasher.

use std::borrow::Borrow;

use super::chunks::Chunks;
use super::element_mut::{ElementMut, replace};
use super::map_index::{Digest, HashIndex};
use super::vec_iter::Iter;
use crate::{Context, OutOfMemory, Trace};

const MISSING: &str = "the table has no record of this number";

#[derive(Trace)]
#[trace(crate = crate)]
pub(super) struct Record<K, V> {
    pub(super) key: K,
    pub(super) value: V,
    /// The digest's, so that the index can change without a call to `hash`, which might panic.
    position: u32,
}

/// The records are dense, and each has its number in the index.
#[derive(Trace)]
#[trace(crate = crate)]
pub(super) struct Table<'gc, K, V> {
    records: Chunks<'gc, Record<K, V>>,
    index: HashIndex<'gc>,
}

impl<'gc, K, V> Table<'gc, K, V> {
    pub(super) const fn new() -> Self {
        Self { records: Chunks::new(), index: HashIndex::new() }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.records.len()
    }

    #[inline(always)]
    pub(super) fn iter(&self) -> Iter<'_, 'gc, Record<K, V>> {
        Iter::new(&self.records)
    }

    #[inline(always)]
    pub(super) fn record(&self, number: usize) -> &Record<K, V> {
        self.records.get(number).expect(MISSING)
    }

    /// The key's record, and its number.
    #[inline(always)]
    pub(super) fn find<Q: Eq + ?Sized>(
        &self,
        digest: Digest,
        key: &Q,
    ) -> Option<(usize, &Record<K, V>)>
    where
        K: Borrow<Q>,
    {
        self.index.find(digest, |number| {
            let record: &Record<K, V> = self.record(number);
            (record.key.borrow() == key).then_some((number, record))
        })
    }
}

impl<'gc, K: Trace<'gc>, V: Trace<'gc>> Table<'gc, K, V> {
    #[inline(always)]
    fn record_mut(&mut self, cx: Context<'gc>, number: usize) -> &mut Record<K, V> {
        self.records.get_mut(cx, number).expect(MISSING)
    }

    #[inline(always)]
    pub(super) fn borrow_mut(
        &mut self,
        cx: Context<'gc>,
        number: usize,
    ) -> (&K, ElementMut<'_, 'gc, V>) {
        self.record_mut(cx, number).lend(cx)
    }

    #[inline]
    pub(super) fn iter_mut(
        &mut self,
        cx: Context<'gc>,
    ) -> impl DoubleEndedIterator<Item = (&K, ElementMut<'_, 'gc, V>)> + ExactSizeIterator {
        self.records.iter_mut(cx).map(move |record| record.lend(cx))
    }

    #[inline]
    pub(super) fn replace(&mut self, cx: Context<'gc>, number: usize, value: V) -> V {
        replace(cx, &mut self.record_mut(cx, number).value, value)
    }

    /// Makes the allocations for one `push` of `digest`.
    #[inline]
    pub(super) fn try_make_room(
        &mut self,
        cx: Context<'gc>,
        digest: Digest,
    ) -> Result<(), OutOfMemory> {
        self.records.try_make_room(cx)?;
        let position_of = |number: usize| self.records.get(number).expect(MISSING).position;
        self.index.try_make_room(cx, digest, self.records.len(), position_of)
    }

    /// Returns the new record's number.
    #[inline]
    pub(super) fn push(&mut self, cx: Context<'gc>, digest: Digest, key: K, value: V) -> usize {
        let number: usize = self.len();
        let record: Record<K, V> = Record { key, value, position: digest.position };
        self.records.try_push(cx, record).expect("room has been made");
        self.index.insert(cx, digest, number);
        number
    }

    /// The last record takes its number.
    #[inline]
    pub(super) fn remove(&mut self, cx: Context<'gc>, number: usize) -> (K, V) {
        let last: usize = self.len() - 1;
        self.index.remove(cx, self.record(number).position, number);
        if number < last {
            self.index.renumber(cx, self.record(last).position, last, number);
            self.records.swap(cx, number, last);
        }
        let Record { key, value, .. } = self.records.pop(cx).expect(MISSING);
        (key, value)
    }

    /// If a destructor panics the table is empty all the same, and the collector drops the rest.
    pub(super) fn clear(&mut self, cx: Context<'gc>) {
        self.index.clear(cx);
        let mut records: Chunks<Record<K, V>> = std::mem::replace(&mut self.records, Chunks::new());
        records.truncate(cx, 0);
        self.records = records;
    }
}

impl<K, V> Record<K, V> {
    #[inline(always)]
    fn lend<'gc>(&mut self, cx: Context<'gc>) -> (&K, ElementMut<'_, 'gc, V>)
    where
        V: Trace<'gc>,
    {
        (&self.key, ElementMut::new(cx, &mut self.value))
    }
}
