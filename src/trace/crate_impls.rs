//! `Trace` and `Rebrand` for other crates' containers, each behind the feature of its name.

#[cfg(feature = "hashbrown")]
mod hashbrown_impls {
    use hashbrown::{HashMap, HashSet, HashTable};

    use crate::trace::containers::{containers, maps, rebrands};

    containers! {
        [S: Send + 'static] HashSet<T, S> => |set| set.capacity(), add_elements, enter_table;
        [] HashTable<T> => |table| table.capacity(), add_elements, enter_table;
    }
    maps! { [S: Send + 'static] HashMap<K, V, S> => capacity, enter_table; }
    rebrands! {
        [T] [S: 'static] HashSet<T, S> => HashSet<T::Output, S>;
        [T] [] HashTable<T> => HashTable<T::Output>;
        [K V] [S: 'static] HashMap<K, V, S> => HashMap<K::Output, V::Output, S>;
    }
}

#[cfg(feature = "indexmap")]
mod indexmap_impls {
    use indexmap::{IndexMap, IndexSet};

    use crate::trace::containers::{containers, maps, rebrands};

    containers! { [S: Send + 'static] IndexSet<T, S> => |set| set.capacity(), add_sequence; }
    maps! { [S: Send + 'static] IndexMap<K, V, S> => capacity; }
    rebrands! {
        [T] [S: 'static] IndexSet<T, S> => IndexSet<T::Output, S>;
        [K V] [S: 'static] IndexMap<K, V, S> => IndexMap<K::Output, V::Output, S>;
    }
}

#[cfg(feature = "smallvec")]
mod smallvec_impls {
    use smallvec::SmallVec;

    use crate::trace::containers::{containers, rebrands};

    containers! {
        [const N: usize] SmallVec<[T; N]> => |vector| if vector.spilled() { vector.capacity() } else { 0 }, add_sequence;
    }
    rebrands! { [T] [const N: usize] SmallVec<[T; N]> => SmallVec<[T::Output; N]>; }
}
