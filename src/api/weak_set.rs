//! A table for interning, which does not keep its cells alive.

use std::borrow::Borrow;
use std::fmt;
use std::hash::{BuildHasher, Hash, RandomState};

use hashbrown::HashTable;

use super::weak::trace_weakly;
use super::weak_table;
use crate::handshake::Stopped;
use crate::trace::WeakCell;
use crate::{Context, Gc, Lock, OutOfMemory, Rebrand, Survey, Trace, Tracer};

/// Each cell with its hash, so that a collection runs no `Hash` of the embedder's.
type Table<'gc, T> = HashTable<(u64, Gc<'gc, T>)>;

/// A cell that finds cells by their value, and forgets those that are freed. Threads can share it.
///
/// ```
/// use quiesce_gc::{Collector, Gc, WeakSet};
///
/// Collector::new().attach().mutate(|cx| {
///     let strings = WeakSet::new(cx);
///     let intern = |text: &str| match strings.get(cx, text) {
///         Some(known) => known,
///         None => strings.insert(cx, cx.alloc_str(text)),
///     };
///     assert!(Gc::ptr_eq(intern("x"), intern("x")));
/// });
/// ```
pub struct WeakSet<'gc, T: ?Sized>(Lock<Table<'gc, T>>, RandomState);

impl<'gc, T: ?Sized + Hash + Eq> WeakSet<'gc, T> {
    /// Makes an empty set. It panics where [`Context::alloc`] would.
    #[track_caller]
    pub fn new(cx: Context<'gc>) -> Gc<'gc, Self> {
        cx.alloc(Self(Lock::default(), RandomState::new()))
    }

    /// Makes an empty set, if there is room.
    pub fn try_new(cx: Context<'gc>) -> Result<Gc<'gc, Self>, OutOfMemory> {
        cx.try_alloc(Self(Lock::default(), RandomState::new()))
    }

    /// The cell that equals `value`.
    pub fn get<Q: ?Sized + Hash + Eq>(&self, cx: Context<'gc>, value: &Q) -> Option<Gc<'gc, T>>
    where
        T: Borrow<Q>,
    {
        let hash: u64 = self.1.hash_one(value);
        let is_equal = |(other, cell): &(u64, Gc<T>)| *other == hash && T::borrow(cell) == value;
        self.0.hold(cx).find(hash, is_equal).map(|&(_, cell)| cell)
    }

    /// Adds `cell` unless an equal one is there, and returns the one that the set holds.
    pub fn insert(&self, cx: Context<'gc>, cell: Gc<'gc, T>) -> Gc<'gc, T> {
        cx.write_barrier(self);
        let hash: u64 = self.1.hash_one(cell);
        let is_equal = |entry: &(u64, Gc<'gc, T>)| *entry == (hash, cell);
        weak_table::counting(cx, &mut self.0.hold(cx), |table| {
            table.entry(hash, is_equal, |entry| entry.0).or_insert((hash, cell)).get().1
        })
    }

    /// The number of cells, counting those that have died since the last collection.
    pub fn len(&self, cx: Context<'gc>) -> usize {
        self.0.hold(cx).len()
    }

    /// Whether there are no cells.
    pub fn is_empty(&self, cx: Context<'gc>) -> bool {
        self.len(cx) == 0
    }
}

impl<T: ?Sized> WeakCell for WeakSet<'_, T> {
    fn needed_bytes(&self, stopped: &Stopped<'_>) -> usize {
        let table = self.0.contents(stopped);
        table.iter().filter(|entry| Gc::is_marked(entry.1)).map(size_of_val).sum()
    }

    fn trace_strongly(&self, stopped: &Stopped<'_>, tracer: &mut Tracer) {
        for (_, cell) in self.0.contents(stopped) {
            Gc::trace(cell, tracer);
        }
    }

    fn prune(&self, stopped: &mut Stopped<'_>) -> usize {
        let table = self.0.contents_mut(stopped);
        weak_table::prune(table, |entry| Gc::is_marked(entry.1), |entry| entry.0)
    }
}

trace_weakly!([T: ?Sized] WeakSet<'gc, T>, |_this, _survey| ());

// SAFETY: only the brands change.
unsafe impl<'from, 'to, T: Rebrand<'from, 'to>> Rebrand<'from, 'to> for WeakSet<'from, T> {
    type Output = WeakSet<'to, T::Output>;
}

impl<T: ?Sized> fmt::Debug for WeakSet<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WeakSet").finish_non_exhaustive()
    }
}
