//! `GcVec` does what `Vec` does, with collections in between.

use quiesce_gc::{Context, Gc, GcRefCell, GcVec};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::container_support::{Element, collect_somehow, each_collector};
use crate::support::seed;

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
