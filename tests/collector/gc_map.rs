//! `GcMap` does what `HashMap` does, with collections in between, whatever the hasher.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hasher};

use quiesce_gc::gc_map::Entry;
use quiesce_gc::{Context, Gc, GcMap, GcRefCell};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::container_support::{Element, collect_somehow, each_collector};
use crate::support::{assert_panics, seed, verified};

/// Gives only so many hashes. It has no random keys, so that a seed repeats a run.
#[derive(Default)]
struct Few<const HASHES: u64>(DefaultHasher);

impl<const HASHES: u64> Hasher for Few<HASHES> {
    fn write(&mut self, bytes: &[u8]) {
        self.0.write(bytes);
    }

    fn finish(&self) -> u64 {
        self.0.finish() % HASHES
    }
}

type Map<'gc, V, const HASHES: u64> = GcMap<'gc, Gc<'gc, u32>, V, BuildHasherDefault<Few<HASHES>>>;

/// Does one random thing to both, with a run of keys below `keys`.
fn change<'gc, V: Element<'gc>, S: BuildHasher>(
    cx: Context<'gc>,
    (map, model): (&mut GcMap<'gc, Gc<'gc, u32>, V, S>, &mut HashMap<u32, u32>),
    keys: u32,
    random: &mut StdRng,
) {
    let (action, first, id) =
        (random.random_range(0..60), random.random_range(0..keys), random.random());
    let count = random.random_range(1..=keys / 4) >> random.random_range(0..4);
    let run = (first..first + count).map(|key| key % keys);
    match action {
        0 => {
            map.clear(cx);
            model.clear();
        }
        1..3 => {
            map.retain(cx, |key, _| **key % 3 != id % 3);
            model.retain(|key, _| key % 3 != id % 3);
        }
        3..5 => {
            map.iter_mut(cx).for_each(|(key, mut value)| *value = V::new(cx, **key ^ id));
            model.iter_mut().for_each(|(key, value)| *value = key ^ id);
        }
        5..12 => {
            map.extend(cx, run.clone().map(|key| (cx.alloc(key), V::new(cx, id))));
            model.extend(run.map(|key| (key, id)));
        }
        _ => run.for_each(|key| {
            let (ours, theirs) = match action % 6 {
                0 | 1 => (map.insert(cx, cx.alloc(key), V::new(cx, id)), model.insert(key, id)),
                2 => (map.remove(cx, &key), model.remove(&key)),
                3 => (
                    map.get_mut(cx, &key).map(|mut it| std::mem::replace(&mut *it, V::new(cx, id))),
                    model.get_mut(&key).map(|it| std::mem::replace(it, id)),
                ),
                4 => (
                    Some(map.entry(cx, cx.alloc(key)).or_insert_with(|| V::new(cx, id)).clone()),
                    Some(*model.entry(key).or_insert(id)),
                ),
                _ => match map.entry(cx, cx.alloc(key)) {
                    Entry::Occupied(entry) => (Some(entry.remove()), model.remove(&key)),
                    Entry::Vacant(_) => (None, model.remove(&key)),
                },
            };
            assert_eq!(ours.map(|it| it.id()), theirs);
        }),
    }
}

macro_rules! models {
    ($($name:ident: $value:ty, $hashes:expr, $keys:expr;)*) => {$(
        #[test]
        fn $name() {
            let random = &mut StdRng::seed_from_u64(seed());
            for mutator in each_collector() {
                let mut model = HashMap::new();
                let root = mutator.mutate(|cx| cx.root(cx.alloc(GcRefCell::<Map<$value, $hashes>>::default())));
                for _ in 0..150 {
                    mutator.mutate(|cx| {
                        let map = Gc::to_ref(root.get(cx));
                        assert_eq!(map.borrow().len(), model.len());
                        assert!(map.borrow().iter().all(|(key, value)| model[&**key] == value.id()));
                        for key in 0..$keys {
                            assert_eq!(map.borrow().get(&key).map(Element::id), model.get(&key).copied());
                        }
                        change(cx, (&mut map.borrow_mut(cx), &mut model), $keys, random);
                    });
                    collect_somehow(&mutator, random);
                }
            }
        }
    )*};
}

models! {
    pointers_follow_the_model: Gc<u32>, { u64::MAX }, 6000;
    a_few_entries_follow_the_model: u32, { u64::MAX }, 30;
    values_with_destructors_follow_the_model: (Gc<u32>, String), { u64::MAX }, 2000;
    a_poor_hasher_follows_the_model: u32, 50, 2000;
    a_constant_hasher_follows_the_model: u32, 1, 300;
}

#[test]
fn a_large_map_finds_every_key() {
    verified().mutate(|cx| {
        let mut map = GcMap::from_iter(cx, (0..500_000_u32).map(|key| (key, !key)));
        assert!((0..500_000).step_by(2).all(|key| map.remove(cx, &key) == Some(!key)));
        assert!((0..500_000).all(|key| map.get(&key) == (key % 2 == 1).then_some(&!key)));
    });
}

#[test]
fn the_order_is_that_of_insertion_but_for_removals() {
    verified().mutate(|cx| {
        let mut map = GcMap::from_iter(cx, "abcdb".chars().zip(0..));
        assert_eq!(format!("{map:?}"), "{'a': 0, 'b': 4, 'c': 2, 'd': 3}");
        assert_eq!(map.remove_entry(cx, &'a'), Some(('a', 0)));
        assert_eq!(map.keys().collect::<String>(), "dbc");
        assert_eq!(map.iter().nth(2), map.iter().next_back());
        assert_eq!(map, GcMap::from_iter(cx, [('b', 4), ('c', 2), ('d', 3)]));
        assert_ne!(map, GcMap::from_iter(cx, [('b', 4), ('c', 2), ('d', 0)]));
        assert_panics("no entry found", || map[&'a']);
    });
}

#[test]
fn an_entry_keeps_the_first_key() {
    verified().mutate(|cx| {
        let (mut map, first) = (GcMap::new(), cx.alloc_str("key"));
        for key in [first, cx.alloc_str("key")] {
            map.entry(cx, key).and_modify(|count: &mut u8| *count += 1).or_default();
        }
        assert!(Gc::ptr_eq(*map.entry(cx, cx.alloc_str("key")).key(), first));
        map.values_mut(cx).for_each(|mut count| *count += 10);
        assert_eq!(map.get_key_value(&first), Some((&first, &11)));
    });
}
