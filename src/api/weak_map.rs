//! A map whose entries are ephemerons.

use std::fmt;

use hashbrown::HashTable;

use super::weak::trace_weakly;
use super::weak_table;
use crate::handshake::Stopped;
use crate::trace::{WeakCell, WeakEntry};
use crate::{Context, Gc, Lock, OutOfMemory, Rebrand, Survey, Trace, Tracer};

type Entries<'gc, K, V> = HashTable<(Gc<'gc, K>, V)>;

/// The program cannot choose addresses, so one multiplication is enough.
fn hash<K: ?Sized>(key: Gc<'_, K>) -> u64 {
    let product = Gc::address(key) as u128 * 0x9E37_79B9_7F4A_7C15;
    product as u64 ^ (product >> 64) as u64
}

fn has_key<'gc, K: ?Sized, V>(key: Gc<'gc, K>) -> impl Fn(&(Gc<'gc, K>, V)) -> bool {
    move |entry| Gc::ptr_eq(entry.0, key)
}

/// A cell that maps cells, by identity, to values. An entry keeps its value alive only while its key
/// is alive by other means, and goes when the key does. Threads can share it.
///
/// ```
/// use quiesce_gc::{Collector, WeakMap};
///
/// let mutator = Collector::new().attach();
/// let (names, _kept) = mutator.mutate(|cx| {
///     let (names, kept) = (WeakMap::new(cx), cx.alloc(1_u8));
///     names.insert(cx, kept, cx.alloc_str("kept"));
///     names.insert(cx, cx.alloc(2_u8), cx.alloc_str("lost"));
///     (cx.root(names), cx.root(kept))
/// });
/// mutator.collect();
/// assert_eq!(mutator.mutate(|cx| names.get(cx).len(cx)), 1);
/// ```
pub struct WeakMap<'gc, K: ?Sized, V>(Lock<Entries<'gc, K, V>>);

impl<'gc, K: ?Sized, V: Trace<'gc> + Copy> WeakMap<'gc, K, V> {
    /// Makes an empty map. It panics where [`Context::alloc`] would.
    #[track_caller]
    pub fn new(cx: Context<'gc>) -> Gc<'gc, Self> {
        cx.alloc(Self(Lock::default()))
    }

    /// Makes an empty map, if there is room.
    pub fn try_new(cx: Context<'gc>) -> Result<Gc<'gc, Self>, OutOfMemory> {
        cx.try_alloc(Self(Lock::default()))
    }

    /// Sets the value of `key`, and returns the old one.
    pub fn insert(&self, cx: Context<'gc>, key: Gc<'gc, K>, value: V) -> Option<V> {
        cx.write_barrier(self);
        let entries = &mut *self.0.hold(cx);
        if let Some((_, old)) = entries.find_mut(hash(key), has_key(key)) {
            return Some(std::mem::replace(old, value));
        }
        weak_table::counting(cx, entries, |entries| {
            entries.insert_unique(hash(key), (key, value), |entry| hash(entry.0));
        });
        None
    }

    /// The value of `key`.
    pub fn get(&self, cx: Context<'gc>, key: Gc<'gc, K>) -> Option<V> {
        self.0.hold(cx).find(hash(key), has_key(key)).map(|&(_, value)| value)
    }

    /// Removes `key`, and returns its value.
    pub fn remove(&self, cx: Context<'gc>, key: Gc<'gc, K>) -> Option<V> {
        let mut entries = self.0.hold(cx);
        let ((_, value), _) = entries.find_entry(hash(key), has_key(key)).ok()?.remove();
        Some(value)
    }

    /// A copy of the entries, in no particular order.
    pub fn to_vec(&self, cx: Context<'gc>) -> Vec<(Gc<'gc, K>, V)> {
        self.0.hold(cx).iter().copied().collect()
    }

    /// The number of entries, counting those whose keys have died since the last collection.
    pub fn len(&self, cx: Context<'gc>) -> usize {
        self.0.hold(cx).len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self, cx: Context<'gc>) -> bool {
        self.len(cx) == 0
    }
}

impl<'gc, K: ?Sized, V: Trace<'gc> + Copy> WeakCell for WeakMap<'gc, K, V> {
    fn entries<'s>(&self, stopped: &'s Stopped<'_>, visit: &mut dyn FnMut(WeakEntry<'s>)) {
        for (key, value) in self.0.contents(stopped) {
            // SAFETY: the value lies in this cell's table.
            visit(unsafe { WeakEntry::new(Gc::cell(*key), value, stopped) });
        }
    }

    fn needed_bytes(&self, stopped: &Stopped<'_>) -> usize {
        let entries = self.0.contents(stopped);
        entries.iter().filter(|entry| Gc::is_marked(entry.0)).map(size_of_val).sum()
    }

    fn trace_strongly(&self, stopped: &Stopped<'_>, tracer: &mut Tracer) {
        for entry in self.0.contents(stopped) {
            entry.trace(tracer);
        }
    }

    fn prune(&self, stopped: &mut Stopped<'_>) -> usize {
        let entries = self.0.contents_mut(stopped);
        weak_table::prune(entries, |entry| Gc::is_marked(entry.0), |entry| hash(entry.0))
    }
}

trace_weakly!([K: ?Sized, V: Trace<'gc> + Copy] WeakMap<'gc, K, V>, |this, survey| {
    // SAFETY: the world is stopped, and the weak phase writes nothing while cells are scanned.
    survey.elements(unsafe { &*this.0.as_ptr() }.iter().map(|entry| &entry.1))
});

// SAFETY: only the brands change.
unsafe impl<'from, 'to, K: Rebrand<'from, 'to>, V: Rebrand<'from, 'to>> Rebrand<'from, 'to>
    for WeakMap<'from, K, V>
{
    type Output = WeakMap<'to, K::Output, V::Output>;
}

impl<K: ?Sized, V> fmt::Debug for WeakMap<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WeakMap").finish_non_exhaustive()
    }
}
