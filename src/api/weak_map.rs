//! A map whose entries are ephemerons.

use std::collections::HashMap;
use std::fmt;

use super::lock::Held;
use super::weak::trace_weakly;
use crate::trace::{WeakCell, WeakEntry};
use crate::{Context, Gc, Lock, OutOfMemory, Rebrand, Trace, Tracer};

type Entries<'gc, K, V> = HashMap<usize, (Gc<'gc, K>, V)>;

fn bytes<K: ?Sized, V>(entries: &Entries<'_, K, V>) -> usize {
    entries.capacity() * size_of::<(usize, Gc<K>, V)>()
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
        let mut entries: Held<Entries<K, V>> = self.0.hold(cx);
        let before: usize = bytes(&entries);
        let old: Option<(Gc<K>, V)> = entries.insert(Gc::address(key), (key, value));
        cx.charge(bytes(&entries).saturating_sub(before));
        old.map(|(_, value)| value)
    }

    /// The value of `key`.
    pub fn get(&self, cx: Context<'gc>, key: Gc<'gc, K>) -> Option<V> {
        self.0.hold(cx).get(&Gc::address(key)).map(|&(_, value)| value)
    }

    /// Removes `key`, and returns its value.
    pub fn remove(&self, cx: Context<'gc>, key: Gc<'gc, K>) -> Option<V> {
        self.0.hold(cx).remove(&Gc::address(key)).map(|(_, value)| value)
    }

    /// A copy of the entries, in no particular order.
    pub fn to_vec(&self, cx: Context<'gc>) -> Vec<(Gc<'gc, K>, V)> {
        self.0.hold(cx).values().copied().collect()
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
    unsafe fn entries(&self, entries: &mut Vec<WeakEntry>) {
        // SAFETY: no other thread uses the cell.
        let map: &Entries<K, V> = unsafe { &*self.0.as_ptr() };
        entries.extend(map.iter().map(|(&key, (_, value))| WeakEntry::new(key, value)));
    }

    unsafe fn prune(&self) {
        // SAFETY: no other thread uses the cell.
        let map: &mut Entries<K, V> = unsafe { &mut *self.0.as_ptr() };
        let before: usize = map.len();
        map.retain(|_, (key, _)| Gc::is_marked(*key));
        map.shrink_to(before * 2);
    }
}

trace_weakly!([K: ?Sized, V: Trace<'gc> + Copy] WeakMap<'gc, K, V>, |entries| bytes(entries));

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
