//! The hash map.

use std::borrow::Borrow;
use std::fmt;
use std::hash::{BuildHasher, Hash, RandomState};
use std::ops::Index;

use super::element_mut::ElementMut;
use super::map_entry::Entry;
use super::map_index::Digest;
use super::map_iter::Iter;
use super::map_table::{Record, Table};
use crate::api::context::or_panic;
use crate::{Context, OutOfMemory, Rebrand, Survey, Trace, Tracer};

/// A hash map that is quick to scan, write and grow at any size.
///
/// Use it as you would a `HashMap`, in a [`GcRefCell`](crate::GcRefCell) or a [`Lock`](crate::Lock).
/// Its entries lie as the elements of a [`GcVec`](crate::GcVec) do, and its table grows by one
/// bucket at a time, so it never rehashes.
///
/// - A method that writes takes the context. One that allocates panics where its `try_` twin would
///   return [`OutOfMemory`], as that does once there are `u32::MAX` entries.
/// - The entries are in the order of their insertion, but a removal moves the last into the gap. So
///   `iter().skip(n)` resumes a walk in a later `mutate` call, and takes constant time.
/// - The entries' cells go to the collector as they fall empty, and the table's on
///   [`clear`](Self::clear).
/// - The entries of a map that is dropped or replaced are dropped when a collection finds that.
///
/// ```
/// use quiesce_gc::{Collector, GcMap, GcRefCell};
///
/// Collector::new().attach().mutate(|cx| {
///     let globals = cx.alloc(GcRefCell::new(GcMap::new()));
///     globals.borrow_mut(cx).insert(cx, "answer".to_owned(), cx.alloc(42));
///     assert_eq!(*globals.borrow()["answer"], 42);
/// });
/// ```
pub struct GcMap<'gc, K, V, S = RandomState> {
    table: Table<'gc, K, V>,
    hasher: S,
}

// SAFETY: the table is traced and surveyed. The hasher is `'static`, so it hides no `Gc`.
unsafe impl<'gc, K: Trace<'gc>, V: Trace<'gc>, S: Send + 'static> Trace<'gc>
    for GcMap<'gc, K, V, S>
{
    #[inline]
    fn trace(&self, tracer: &mut Tracer) {
        self.table.trace(tracer);
    }

    #[inline]
    fn survey_parts(&self, survey: &mut Survey) {
        survey.part(&self.table);
    }
}

// SAFETY: only the brands change.
unsafe impl<'from, 'to, K: Rebrand<'from, 'to>, V: Rebrand<'from, 'to>, S: 'static>
    Rebrand<'from, 'to> for GcMap<'from, K, V, S>
{
    type Output = GcMap<'to, K::Output, V::Output, S>;
}

impl<K, V> GcMap<'_, K, V> {
    /// An empty map, which has no cell yet.
    #[inline]
    pub fn new() -> Self {
        Self::default()
    }
}

impl<'gc, K: Trace<'gc> + Hash + Eq, V: Trace<'gc>> GcMap<'gc, K, V> {
    /// A map of `entries`. It stands in for `collect` and `clone`, which have no context.
    #[track_caller]
    pub fn from_iter(cx: Context<'gc>, entries: impl IntoIterator<Item = (K, V)>) -> Self {
        let mut map: Self = Self::new();
        map.extend(cx, entries);
        map
    }
}

impl<'gc, K, V, S> GcMap<'gc, K, V, S> {
    /// An empty map that hashes with `hasher`.
    #[inline]
    pub const fn with_hasher(hasher: S) -> Self {
        Self { table: Table::new(), hasher }
    }

    /// What the map hashes with.
    #[inline]
    pub fn hasher(&self) -> &S {
        &self.hasher
    }

    /// The number of entries.
    #[inline]
    pub fn len(&self) -> usize {
        self.table.len()
    }

    /// Whether there is no entry.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The keys with their values.
    #[inline]
    pub fn iter(&self) -> Iter<'_, 'gc, K, V> {
        Iter(self.table.iter())
    }

    /// The keys.
    #[inline]
    pub fn keys(&self) -> impl DoubleEndedIterator<Item = &K> + ExactSizeIterator + Clone {
        self.table.iter().map(|record| &record.key)
    }

    /// The values.
    #[inline]
    pub fn values(&self) -> impl DoubleEndedIterator<Item = &V> + ExactSizeIterator + Clone {
        self.table.iter().map(|record| &record.value)
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> GcMap<'_, K, V, S> {
    /// The value of `key`, if the map has that.
    #[inline]
    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.find(key).map(|(_, record)| &record.value)
    }

    /// The map's own key that equals `key`, and its value.
    #[inline]
    pub fn get_key_value<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<(&K, &V)>
    where
        K: Borrow<Q>,
    {
        self.find(key).map(|(_, record)| (&record.key, &record.value))
    }

    /// Whether the map has `key`.
    #[inline]
    pub fn contains_key<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.find(key).is_some()
    }

    #[inline(always)]
    fn digest<Q: Hash + ?Sized>(&self, key: &Q) -> Digest {
        Digest::of(self.hasher.hash_one(key))
    }

    #[inline(always)]
    fn find<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<(usize, &Record<K, V>)>
    where
        K: Borrow<Q>,
    {
        self.table.find(self.digest(key), key)
    }
}

impl<'gc, K: Trace<'gc>, V: Trace<'gc>, S> GcMap<'gc, K, V, S> {
    /// The keys, each with a mutable borrow of its value. Each that it reaches counts as written.
    #[inline]
    pub fn iter_mut(
        &mut self,
        cx: Context<'gc>,
    ) -> impl DoubleEndedIterator<Item = (&K, ElementMut<'_, 'gc, V>)> + ExactSizeIterator {
        self.table.iter_mut(cx)
    }

    /// Borrows each value mutably, as [`iter_mut`](Self::iter_mut) does.
    #[inline]
    pub fn values_mut(
        &mut self,
        cx: Context<'gc>,
    ) -> impl DoubleEndedIterator<Item = ElementMut<'_, 'gc, V>> + ExactSizeIterator {
        self.table.iter_mut(cx).map(|(_, value)| value)
    }

    /// Removes the entries that `keep` rejects. It asks about each once, in no particular order.
    ///
    /// ```
    /// use quiesce_gc::{Collector, GcMap};
    ///
    /// Collector::new().attach().mutate(|cx| {
    ///     let mut lives = GcMap::from_iter(cx, [("cat", 9), ("dog", 1)]);
    ///     lives.retain(cx, |_, left| {
    ///         *left -= 1;
    ///         *left > 0
    ///     });
    ///     assert!(lives.iter().eq([(&"cat", &8)]));
    /// });
    /// ```
    pub fn retain(&mut self, cx: Context<'gc>, mut keep: impl FnMut(&K, &mut V) -> bool) {
        for number in (0..self.len()).rev() {
            let (key, mut value) = self.table.borrow_mut(cx, number);
            let is_kept: bool = keep(key, &mut value);
            drop(value);
            if !is_kept {
                self.table.remove(cx, number);
            }
        }
    }

    /// Drops all the entries, and leaves all but three cells to the collector. That takes constant
    /// time unless they have destructors. To leave those to the collector too, assign `GcMap::new()`.
    pub fn clear(&mut self, cx: Context<'gc>) {
        self.table.clear(cx);
    }
}

impl<'gc, K: Trace<'gc> + Hash + Eq, V: Trace<'gc>, S: BuildHasher> GcMap<'gc, K, V, S> {
    /// Borrows the value of `key` mutably, if the map has that.
    #[inline]
    pub fn get_mut<Q: Hash + Eq + ?Sized>(
        &mut self,
        cx: Context<'gc>,
        key: &Q,
    ) -> Option<ElementMut<'_, 'gc, V>>
    where
        K: Borrow<Q>,
    {
        let number: usize = self.find(key)?.0;
        Some(self.table.borrow_mut(cx, number).1)
    }

    /// Gives `key` a value, and returns the one that it had. A key that is there already stays.
    #[inline]
    #[track_caller]
    pub fn insert(&mut self, cx: Context<'gc>, key: K, value: V) -> Option<V> {
        or_panic(self.try_insert(cx, key, value))
    }

    /// Does what [`insert`](Self::insert) does. If there is no room it drops `key` and `value`, and
    /// the map is as it was.
    ///
    /// ```
    /// use quiesce_gc::{Collector, GcMap};
    ///
    /// Collector::builder().heap_limit(1 << 20).build().attach().mutate(|cx| {
    ///     let mut map = GcMap::new();
    ///     while map.try_insert(cx, map.len(), 'a').is_ok() {}
    ///     assert_eq!(map.try_insert(cx, 0, 'b'), Ok(Some('a')));
    /// });
    /// ```
    #[inline]
    pub fn try_insert(
        &mut self,
        cx: Context<'gc>,
        key: K,
        value: V,
    ) -> Result<Option<V>, OutOfMemory> {
        match self.try_entry(cx, key)? {
            Entry::Occupied(mut entry) => Ok(Some(entry.insert(value))),
            Entry::Vacant(entry) => {
                entry.fill(value);
                Ok(None)
            }
        }
    }

    /// The place of `key`. If the map lacks that, this makes room for it.
    ///
    /// ```
    /// use quiesce_gc::{Collector, GcMap};
    ///
    /// Collector::new().attach().mutate(|cx| {
    ///     let mut counts = GcMap::new();
    ///     for letter in "banana".chars() {
    ///         *counts.entry(cx, letter).or_insert(0) += 1;
    ///     }
    ///     assert_eq!(counts[&'a'], 3);
    /// });
    /// ```
    #[inline]
    #[track_caller]
    pub fn entry(&mut self, cx: Context<'gc>, key: K) -> Entry<'_, 'gc, K, V> {
        or_panic(self.try_entry(cx, key))
    }

    /// The place of `key`, if the map has that or can make room for it.
    #[inline]
    pub fn try_entry(
        &mut self,
        cx: Context<'gc>,
        key: K,
    ) -> Result<Entry<'_, 'gc, K, V>, OutOfMemory> {
        let digest: Digest = self.digest(&key);
        Entry::try_new(cx, &mut self.table, digest, key)
    }

    /// Inserts each of `entries`.
    #[track_caller]
    pub fn extend(&mut self, cx: Context<'gc>, entries: impl IntoIterator<Item = (K, V)>) {
        or_panic(self.try_extend(cx, entries));
    }

    /// Inserts each of `entries`, until there is no room for one. Those before it stay.
    pub fn try_extend(
        &mut self,
        cx: Context<'gc>,
        entries: impl IntoIterator<Item = (K, V)>,
    ) -> Result<(), OutOfMemory> {
        entries.into_iter().try_for_each(|(key, value)| self.try_insert(cx, key, value).map(drop))
    }

    /// Removes `key`, and returns its value.
    #[inline]
    pub fn remove<Q: Hash + Eq + ?Sized>(&mut self, cx: Context<'gc>, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        self.remove_entry(cx, key).map(|(_, value)| value)
    }

    /// Removes `key`, and returns the map's own key and its value.
    #[inline]
    pub fn remove_entry<Q: Hash + Eq + ?Sized>(
        &mut self,
        cx: Context<'gc>,
        key: &Q,
    ) -> Option<(K, V)>
    where
        K: Borrow<Q>,
    {
        let number: usize = self.find(key)?.0;
        Some(self.table.remove(cx, number))
    }
}

impl<K, V, S: Default> Default for GcMap<'_, K, V, S> {
    fn default() -> Self {
        Self::with_hasher(S::default())
    }
}

impl<K: Hash + Eq + Borrow<Q>, Q: Hash + Eq + ?Sized, V, S: BuildHasher> Index<&Q>
    for GcMap<'_, K, V, S>
{
    type Output = V;

    #[inline]
    #[track_caller]
    fn index(&self, key: &Q) -> &V {
        self.get(key).expect("no entry found for key")
    }
}

impl<'a, 'gc, K, V, S> IntoIterator for &'a GcMap<'gc, K, V, S> {
    type Item = (&'a K, &'a V);
    type IntoIter = Iter<'a, 'gc, K, V>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

/// The order of the entries does not matter.
impl<K: Hash + Eq, V: PartialEq, S: BuildHasher> PartialEq for GcMap<'_, K, V, S> {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.iter().all(|(key, value)| other.get(key) == Some(value))
    }
}

impl<K: Hash + Eq, V: Eq, S: BuildHasher> Eq for GcMap<'_, K, V, S> {}

impl<K: fmt::Debug, V: fmt::Debug, S> fmt::Debug for GcMap<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}
