//! `GcVec` does what `Vec` does, with collections in between.

use quiesce_gc::{Collector, Context, Gc, GcRefCell, GcVec, Lock, Trace};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::container_support::{Element, collect_somehow, each_collector};
use crate::support::{KB, assert_panics, counts, on_threads, seed, verified};

/// Does one random thing to both. `scale` is the length of a long run of elements.
fn change<'gc, T: Element<'gc>>(
    cx: Context<'gc>,
    (vector, model): (&mut GcVec<'gc, T>, &mut Vec<u32>),
    scale: usize,
    random: &mut StdRng,
) {
    let (len, id) = (model.len(), random.random::<u32>());
    let (index, other) = (random.random_range(0..len.max(1)), random.random_range(0..len.max(1)));
    let count = random.random_range(0..scale) >> random.random_range(0..6);
    match random.random_range(0..if len == 0 { 5 } else { 16 }) {
        0 => {
            vector.push(cx, T::new(cx, id));
            model.push(id);
        }
        1 | 2 => {
            let ids = (0..count as u32).map(|offset| id.wrapping_add(offset));
            vector.extend(cx, ids.clone().map(|id| T::new(cx, id)));
            model.extend(ids);
        }
        3 => (0..count).for_each(|_| assert_eq!(vector.pop(cx).map(|it| it.id()), model.pop())),
        4 => {
            let index = random.random_range(0..=len);
            vector.insert(cx, index, T::new(cx, id));
            model.insert(index, id);
        }
        5 => assert_eq!(vector.remove(cx, index).id(), model.remove(index)),
        6 => assert_eq!(vector.swap_remove(cx, index).id(), model.swap_remove(index)),
        7 => {
            let old = std::mem::replace(&mut model[index], id);
            assert_eq!(vector.set(cx, index, T::new(cx, id)).id(), old);
        }
        8 => (*vector.get_mut(cx, index).unwrap(), model[index]) = (T::new(cx, id), id),
        9 => {
            vector.swap(cx, index, other);
            model.swap(index, other);
        }
        10 => {
            let len = (index + count).saturating_sub(scale / 8);
            vector.resize(cx, len, T::new(cx, id));
            model.resize(len, id);
        }
        11 => {
            vector.retain(cx, |it| it.id() % 7 != id % 7);
            model.retain(|it| it % 7 != id % 7);
        }
        12 => {
            vector.reverse(cx);
            model.reverse();
        }
        13 => {
            vector.sort_by(cx, |first, second| (first.id() % 64).cmp(&(second.id() % 64)));
            model.sort_by_key(|it| it % 64);
        }
        14 => {
            for (mut element, it) in vector.iter_mut(cx).zip(&mut *model).rev().take(count) {
                (*element, *it) = (T::new(cx, id), id);
            }
        }
        _ => {
            let len = if id % 4 == 0 { 0 } else { len.saturating_sub(count) };
            vector.truncate(cx, len);
            model.truncate(len);
        }
    }
}

/// Also takes random strides through both, from both ends.
fn compare<'gc, T: Element<'gc>>(vector: &GcVec<'gc, T>, model: &[u32], random: &mut StdRng) {
    assert!(vector.iter().map(T::id).eq(model.iter().copied()));
    assert!((0..vector.len()).map(|index| vector[index].id()).eq(model.iter().copied()));
    assert_eq!(vector.first().map(T::id), model.first().copied());
    assert_eq!(vector.last().map(T::id), model.last().copied());
    assert!(vector.get(model.len()).is_none());
    let (mut ours, mut theirs) = (vector.iter(), model.iter().copied());
    for _ in 0..8 {
        let stride = random.random_range(0..=model.len() / 2) >> random.random_range(0..8);
        match random.random_range(0..3) {
            0 => assert_eq!(ours.next().map(T::id), theirs.next()),
            1 => assert_eq!(ours.nth(stride).map(T::id), theirs.nth(stride)),
            _ => assert_eq!(ours.nth_back(stride).map(T::id), theirs.nth_back(stride)),
        }
        assert_eq!(ours.len(), theirs.len());
    }
    assert_eq!(ours.fold(0, |all, it| all ^ it.id()), theirs.fold(0, |all, it| all ^ it));
}

macro_rules! models {
    ($($name:ident: $element:ty, $scale:expr;)*) => {$(
        #[test]
        fn $name() {
            let random = &mut StdRng::seed_from_u64(seed());
            for mutator in each_collector() {
                let mut model = Vec::new();
                let root = mutator.mutate(|cx| cx.root(cx.alloc(GcRefCell::<GcVec<$element>>::default())));
                for _ in 0..200 {
                    mutator.mutate(|cx| {
                        let vector = root.get(cx);
                        compare(&vector.borrow(), &model, random);
                        for _ in 0..random.random_range(1..4) {
                            change(cx, (&mut vector.borrow_mut(cx), &mut model), $scale, random);
                        }
                    });
                    collect_somehow(&mutator, random);
                }
            }
        }
    )*};
}

models! {
    numbers_follow_the_model: u32, 20_000;
    pointers_follow_the_model: Gc<u32>, 8000;
    a_few_pointers_follow_the_model: Gc<u32>, 20;
    elements_with_destructors_follow_the_model: (Gc<u32>, String), 2000;
    wide_elements_follow_the_model: (Gc<u32>, [u8; 3000]), 100;
    elements_larger_than_a_block_follow_the_model: (Gc<u32>, [u8; 17_000]), 16;
}

#[test]
fn a_place_that_is_not_there_panics_and_changes_nothing() {
    verified().mutate(|cx| {
        let mut vector = GcVec::from_iter(cx, [1_u8, 2]);
        let message = "the len is 2 but the index is 2";
        assert_panics(message, || vector[2]);
        assert_panics(message, || vector.set(cx, 2, 0));
        assert_panics(message, || vector.remove(cx, 2));
        assert_panics(message, || vector.swap_remove(cx, 2));
        assert_panics(message, || vector.swap(cx, 2, 0));
        assert_panics("the index is 3", || vector.insert(cx, 3, 0));
        assert_panics("exceeds the address space", || vector.resize(cx, usize::MAX, 0));
        assert!(vector.get_mut(cx, 2).is_none() && vector.contains(&2));
        assert_eq!(format!("{vector:?}"), "[1, 2]");
    });
}

#[test]
fn elements_may_be_empty_or_strictly_aligned() {
    #[derive(Trace)]
    #[repr(align(256))]
    struct Aligned(usize);

    verified().mutate(|cx| {
        let mut units = GcVec::from_iter(cx, (0..100_000).map(|_| ()));
        units.remove(cx, 5);
        assert_eq!((units.iter().count(), units.pop(cx)), (99_999, Some(())));
        for (index, element) in GcVec::from_iter(cx, (0..300).map(Aligned)).iter().enumerate() {
            assert_eq!((element.0, std::ptr::from_ref(element).addr() % 256), (index, 0));
        }
    });
}

#[test]
fn vectors_nest_and_form_cycles() {
    #[derive(Trace)]
    enum Value<'gc> {
        List(GcVec<'gc, Value<'gc>>),
        Shared(Gc<'gc, GcRefCell<GcVec<'gc, Value<'gc>>>>),
    }

    let mutator = verified();
    let root = mutator.mutate(|cx| {
        let outer = cx.alloc(GcRefCell::new(GcVec::new()));
        outer.borrow_mut(cx).push(cx, Value::List(GcVec::from_iter(cx, [Value::Shared(outer)])));
        cx.root(outer)
    });
    assert_eq!(counts(mutator.collect()), (3, 0));
    drop(root);
    assert_eq!(counts(mutator.collect()), (0, 3));
}

#[test]
fn threads_share_a_vector_behind_a_lock() {
    let collector =
        Collector::builder().generational(true).verify(true).base_budget(64 * KB).build();
    let root = collector.attach().mutate(|cx| cx.root(cx.alloc(Lock::<GcVec<Gc<u32>>>::default())));
    on_threads(3, |_| {
        let mutator = collector.attach();
        for number in 0..10_000 {
            mutator.mutate(|cx| root.get(cx).lock(cx).push(cx, cx.alloc(number)));
        }
    });
    let sum: u32 =
        collector.attach().mutate(|cx| root.get(cx).lock(cx).iter().map(|it| **it).sum());
    assert_eq!(sum, 3 * (0..10_000).sum::<u32>());
}
