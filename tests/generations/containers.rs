//! Each write to an old `GcVec` or `GcMap` has its barrier, and concerns only the cells written.

use quiesce_gc::{Context, Gc, GcMap, GcRefCell, GcVec};

use crate::support::KB;
use crate::{generational, minor};

type Link<'gc> = Option<Gc<'gc, u64>>;

/// Each fills several chunks. A write puts one young cell in, and may move it far.
macro_rules! writes {
    ($make:ident, $links:ident; $($name:ident: |$cx:ident, $old:ident, $young:ident| $write:expr;)*) => {$(
        #[test]
        fn $name() {
            let mutator = generational();
            let root = mutator.mutate(|cx| cx.root(cx.alloc(GcRefCell::new($make(cx)))));
            mutator.collect();
            mutator.mutate(|$cx| {
                let (mut $old, $young) = (Gc::to_ref(root.get($cx)).borrow_mut($cx), Some($cx.alloc(7_u64)));
                $write;
            });
            assert_eq!(minor(&mutator).freed_cells, 0);
            mutator.mutate(|cx| assert!(root.get(cx).borrow().$links().flatten().map(|it| **it).eq([7])));
        }
    )*};
}

fn vector(cx: Context<'_>) -> GcVec<'_, Link<'_>> {
    GcVec::from_iter(cx, [None; 5000])
}

fn map(cx: Context<'_>) -> GcMap<'_, u32, Link<'_>> {
    GcMap::from_iter(cx, (0..5000).map(|key| (key, None)))
}

writes! {
    vector, iter;
    push: |cx, old, young| old.push(cx, young);
    push_to_a_new_chunk: |cx, old, young| old.extend(cx, [None; 5000].into_iter().chain([young]));
    set: |cx, old, young| old.set(cx, 3000, young);
    get_mut: |cx, old, young| *old.get_mut(cx, 3000).unwrap() = young;
    iter_mut: |cx, old, young| *old.iter_mut(cx).nth(3000).unwrap() = young;
    leaked_borrow: |cx, old, young| **std::mem::ManuallyDrop::new(old.last_mut(cx).unwrap()) = young;
    swap_down: |cx, old, young| (old.push(cx, young), old.swap(cx, 0, 5000));
    swap_up: |cx, old, young| (old.set(cx, 0, young), old.swap(cx, 0, 3000));
    swap_remove: |cx, old, young| (old.push(cx, young), old.swap_remove(cx, 0));
    insert: |cx, old, young| old.insert(cx, 1000, young);
    moved_up: |cx, old, young| (old.set(cx, 1900, young), (0..300).for_each(|_| old.insert(cx, 0, None)));
    moved_down: |cx, old, young| (old.set(cx, 2200, young), (0..300).for_each(|_| _ = old.remove(cx, 0)));
    retain: |cx, old, young| (old.push(cx, young), old.retain(cx, Option::is_some));
    sort: |cx, old, young| (old.push(cx, young), old.sort_by(cx, |a, b| b.cmp(a)));
}

writes! {
    map, values;
    new_key: |cx, old, young| old.insert(cx, 5000, young);
    new_value: |cx, old, young| old.insert(cx, 3000, young);
    borrowed_value: |cx, old, young| *old.get_mut(cx, &3000).unwrap() = young;
    entry: |cx, old, young| *old.entry(cx, 3000).or_default() = young;
    values_mut: |cx, old, young| *old.values_mut(cx).nth(3000).unwrap() = young;
    moved_into_a_gap: |cx, old, young| (old.insert(cx, 5000, young), old.remove(cx, &0));
}

/// Each element takes a chunk, so the directory has an old successor, and loses and gains chunks then.
#[test]
fn a_directory_keeps_its_chunks_while_it_doubles() {
    let mutator = generational();
    let root = mutator.mutate(|cx| cx.root(cx.alloc(GcRefCell::<GcVec<[u64; 1100]>>::default())));
    for len in [1000, 1022, 1019, 1023, 1024, 2042, 2045, 2046, 300, 2046, 2047, 2048, 2050] {
        mutator.mutate(|cx| {
            let mut vector = Gc::to_ref(root.get(cx)).borrow_mut(cx);
            vector.truncate(cx, len);
            let missing = vector.len() as u64..len as u64;
            vector.extend(cx, missing.map(|number| [number; 1100]));
        });
        minor(&mutator);
        mutator.mutate(|cx| {
            assert!(root.get(cx).borrow().iter().map(|it| it[1099]).eq(0..len as u64))
        });
    }
}

#[test]
fn what_an_old_chunk_gives_up_leaves_its_record() {
    let mutator = generational();
    let text = || String::with_capacity(KB);
    let root =
        mutator.mutate(|cx| cx.root(cx.alloc(GcRefCell::new(GcVec::from_iter(cx, [text()])))));
    mutator.collect();
    for len in [5, 40, 100, 2000, 1999, 700, 0] {
        mutator.mutate(|cx| {
            let mut vector = Gc::to_ref(root.get(cx)).borrow_mut(cx);
            vector.truncate(cx, len);
            (vector.len()..len).for_each(|_| vector.push(cx, text()));
        });
        assert_eq!(minor(&mutator).external_bytes, len * KB);
    }
}

#[test]
fn one_write_is_remembered_with_its_chunk_and_its_holder() {
    let mutator = generational();
    let root = mutator.mutate(|cx| cx.root(cx.alloc(GcRefCell::new((vector(cx), map(cx))))));
    mutator.collect();
    assert_eq!(minor(&mutator).remembered_cells, 0);
    mutator.mutate(|cx| _ = root.get(cx).borrow_mut(cx).0.set(cx, 0, None));
    assert_eq!(minor(&mutator).remembered_cells, 2);
    mutator.mutate(|cx| _ = root.get(cx).borrow_mut(cx).1.insert(cx, 0, None));
    assert_eq!(minor(&mutator).remembered_cells, 2);
}
