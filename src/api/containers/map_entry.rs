//! A key's place in a map, found once and then read or written.

use std::fmt;

use super::element_mut::ElementMut;
use super::map_index::Digest;
use super::map_table::Table;
use crate::{Context, OutOfMemory, Trace};

/// A key's place in a [`GcMap`](crate::GcMap), from [`entry`](crate::GcMap::entry). It keeps the
/// context, and none of its methods allocates.
///
/// ```
/// use quiesce_gc::gc_map::Entry;
/// use quiesce_gc::{Collector, GcMap};
///
/// Collector::new().attach().mutate(|cx| {
///     let mut switches = GcMap::new();
///     for name in ["fan", "lamp", "fan"] {
///         match switches.entry(cx, name) {
///             Entry::Occupied(on) => on.remove(),
///             Entry::Vacant(off) => _ = off.insert(()),
///         }
///     }
///     assert!(switches.keys().eq(&["lamp"]));
/// });
/// ```
#[derive(Debug)]
pub enum Entry<'a, 'gc, K, V> {
    /// The map has the key.
    Occupied(OccupiedEntry<'a, 'gc, K, V>),
    /// The map lacks the key, and has room for it.
    Vacant(VacantEntry<'a, 'gc, K, V>),
}

/// The place of a key that a [`GcMap`](crate::GcMap) has. See [`Entry`].
pub struct OccupiedEntry<'a, 'gc, K, V> {
    table: &'a mut Table<'gc, K, V>,
    cx: Context<'gc>,
    number: usize,
}

/// The place of a key that a [`GcMap`](crate::GcMap) lacks. See [`Entry`].
pub struct VacantEntry<'a, 'gc, K, V> {
    table: &'a mut Table<'gc, K, V>,
    cx: Context<'gc>,
    digest: Digest,
    key: K,
}

impl<'a, 'gc, K: Trace<'gc>, V: Trace<'gc>> Entry<'a, 'gc, K, V> {
    #[inline]
    pub(super) fn try_new(
        cx: Context<'gc>,
        table: &'a mut Table<'gc, K, V>,
        digest: Digest,
        key: K,
    ) -> Result<Self, OutOfMemory>
    where
        K: Eq,
    {
        if let Some((number, _)) = table.find(digest, &key) {
            return Ok(Self::Occupied(OccupiedEntry { table, cx, number }));
        }
        table.try_make_room(cx, digest)?;
        Ok(Self::Vacant(VacantEntry { table, cx, digest, key }))
    }

    /// The key.
    pub fn key(&self) -> &K {
        match self {
            Self::Occupied(entry) => entry.key(),
            Self::Vacant(entry) => entry.key(),
        }
    }

    /// Borrows the value, which is `value` if there was none.
    #[inline]
    pub fn or_insert(self, value: V) -> ElementMut<'a, 'gc, V> {
        self.or_insert_with(|| value)
    }

    /// Borrows the value, which `make` gives if there was none.
    #[inline]
    pub fn or_insert_with(self, make: impl FnOnce() -> V) -> ElementMut<'a, 'gc, V> {
        match self {
            Self::Occupied(entry) => entry.into_mut(),
            Self::Vacant(entry) => entry.insert(make()),
        }
    }

    /// Borrows the value, which is the default if there was none.
    #[inline]
    pub fn or_default(self) -> ElementMut<'a, 'gc, V>
    where
        V: Default,
    {
        self.or_insert_with(V::default)
    }

    /// Changes the value, if there is one.
    #[inline]
    pub fn and_modify(mut self, change: impl FnOnce(&mut V)) -> Self {
        if let Self::Occupied(entry) = &mut self {
            change(&mut entry.get_mut());
        }
        self
    }
}

impl<K, V> OccupiedEntry<'_, '_, K, V> {
    /// The key that is in the map.
    #[inline]
    pub fn key(&self) -> &K {
        &self.table.record(self.number).key
    }

    /// The value.
    #[inline]
    pub fn get(&self) -> &V {
        &self.table.record(self.number).value
    }
}

impl<'a, 'gc, K: Trace<'gc>, V: Trace<'gc>> OccupiedEntry<'a, 'gc, K, V> {
    /// Borrows the value mutably.
    #[inline]
    pub fn get_mut(&mut self) -> ElementMut<'_, 'gc, V> {
        self.table.borrow_mut(self.cx, self.number).1
    }

    /// Borrows the value mutably, for as long as the map is borrowed.
    #[inline]
    pub fn into_mut(self) -> ElementMut<'a, 'gc, V> {
        self.table.borrow_mut(self.cx, self.number).1
    }

    /// Stores `value`, and returns the old one.
    #[inline]
    pub fn insert(&mut self, value: V) -> V {
        self.table.replace(self.cx, self.number, value)
    }

    /// Removes the entry, and returns its value.
    #[inline]
    pub fn remove(self) -> V {
        self.remove_entry().1
    }

    /// Removes the entry, and returns its key and its value.
    #[inline]
    pub fn remove_entry(self) -> (K, V) {
        self.table.remove(self.cx, self.number)
    }
}

impl<K, V> VacantEntry<'_, '_, K, V> {
    /// The key.
    #[inline]
    pub fn key(&self) -> &K {
        &self.key
    }
}

impl<'a, 'gc, K: Trace<'gc>, V: Trace<'gc>> VacantEntry<'a, 'gc, K, V> {
    /// Adds the key with `value`, and borrows that.
    #[inline]
    pub fn insert(self, value: V) -> ElementMut<'a, 'gc, V> {
        let cx: Context<'gc> = self.cx;
        let (table, number) = self.fill(value);
        table.borrow_mut(cx, number).1
    }

    /// Adds the key with `value`, and says where.
    #[inline]
    pub(super) fn fill(self, value: V) -> (&'a mut Table<'gc, K, V>, usize) {
        let number: usize = self.table.push(self.cx, self.digest, self.key, value);
        (self.table, number)
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for OccupiedEntry<'_, '_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OccupiedEntry").field("key", self.key()).field("value", self.get()).finish()
    }
}

impl<K: fmt::Debug, V> fmt::Debug for VacantEntry<'_, '_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("VacantEntry").field(self.key()).finish()
    }
}
