//! `#[derive(Trace)]` finds every pointer, and its types can be rooted.

use std::fmt::Display;
use std::marker::PhantomData;

use quiesce_gc::{Gc, Root, Str, Trace};

use crate::support::{Drops, counts, verified};

type Number<'gc> = Gc<'gc, u32>;

#[test]
fn structs_of_every_form() {
    #[derive(Trace)]
    struct Unit;
    #[derive(Trace)]
    struct Tuple<'a>(u8, Number<'a>, Unit);
    #[derive(Trace)]
    struct Named<'gc> {
        r#type: Number<'gc>,
        tuple: Tuple<'gc>,
        next: Option<Box<Self>>,
    }

    let mutator = verified();
    let root: Root<Named<'static>> = mutator.mutate(|cx| {
        let named = |value, next| Named {
            r#type: cx.alloc(value),
            tuple: Tuple(0, cx.alloc(value + 1), Unit),
            next,
        };
        cx.root(cx.alloc(named(1, Some(Box::new(named(3, None))))))
    });
    assert_eq!(counts(mutator.collect()), (5, 0));
    assert_eq!(mutator.mutate(|cx| *root.get(cx).next.as_ref().unwrap().tuple.1), 4);
}

#[test]
fn every_variant_of_an_enum() {
    #[derive(Trace)]
    enum Never {}
    #[derive(Trace)]
    enum Value<'gc> {
        Nil(Option<Never>),
        Pair(Number<'gc>, Number<'gc>),
        Named { name: Gc<'gc, Str> },
        Unit,
    }

    let mutator = verified();
    let _root = mutator.mutate(|cx| {
        let (pair, name) = (Value::Pair(cx.alloc(1), cx.alloc(2)), cx.alloc_str("x"));
        cx.root(cx.alloc([Value::Nil(None), pair, Value::Named { name }, Value::Unit]))
    });
    assert_eq!(counts(mutator.collect()), (4, 0));
}

#[test]
fn generics_with_bounds_and_defaults() {
    #[derive(Trace)]
    struct Bounded<'gc, K: Copy + Ord, V = u8>
    where
        V: Clone,
    {
        key: K,
        value: Gc<'gc, V>,
    }
    #[derive(Trace)]
    struct Plain<T>(Vec<T>, PhantomData<fn() -> T>);

    let mutator = verified();
    let root: Root<Plain<Bounded<Number, Number>>> = mutator.mutate(|cx| {
        let bounded = Bounded { key: cx.alloc(1_u32), value: cx.alloc(cx.alloc(2_u32)) };
        cx.root(cx.alloc(Plain(vec![bounded], PhantomData)))
    });
    assert_eq!(counts(mutator.collect()), (4, 0));
    mutator.mutate(|cx| assert_eq!((*root.get(cx).0[0].key, **root.get(cx).0[0].value), (1, 2)));
}

#[test]
fn const_generics() {
    #[derive(Trace)]
    struct Row<'gc, T, const N: usize = 3>([Gc<'gc, T>; N]);

    let mutator = verified();
    let root: Root<Row<u32>> =
        mutator.mutate(|cx| cx.root(cx.alloc(Row([7_u32, 8, 9].map(|n| cx.alloc(n))))));
    assert_eq!(counts(mutator.collect()), (4, 0));
    assert_eq!(mutator.mutate(|cx| root.get(cx).0.map(|cell| *cell)), [7, 8, 9]);
}

#[test]
fn a_skipped_field_needs_no_trace_and_is_still_dropped() {
    #[derive(Trace)]
    struct Native<'gc, F> {
        #[trace(skip)]
        function: F,
        argument: Number<'gc>,
    }

    let (drops, mutator) = (Drops::new(1), verified());
    let token = drops.token(0);
    let function: Box<dyn Fn(u32) -> bool + Send> = Box::new(move |n| {
        let token = &token;
        n as usize > token.id
    });
    let root = mutator.mutate(|cx| cx.root(cx.alloc(Native { function, argument: cx.alloc(41) })));
    assert_eq!(counts(mutator.collect()), (2, 0));
    assert!(mutator.mutate(|cx| (root.get(cx).function)(*root.get(cx).argument)));
    drop(root);
    mutator.collect();
    assert_eq!(drops.counts(), [1]);
}

#[test]
fn trait_objects_in_cells_and_in_boxes() {
    trait Sum<'gc>: Trace<'gc> {
        fn sum(&self) -> u32;
    }
    impl<'gc> Sum<'gc> for Vec<Number<'gc>> {
        fn sum(&self) -> u32 {
            self.iter().map(|number| **number).sum()
        }
    }
    #[derive(Trace)]
    struct Objects<'gc> {
        cell: Gc<'gc, dyn Sum<'gc> + 'gc>,
        boxed: Box<dyn Sum<'gc> + 'gc>,
        shown: Gc<'gc, dyn Display>,
        array: Gc<'gc, [Number<'gc>]>,
    }

    let mutator = verified();
    let root = mutator.mutate(|cx| {
        cx.root(cx.alloc(Objects {
            cell: Gc::unsize(cx.alloc(vec![cx.alloc(1_u32), cx.alloc(2)]), |v| v as &dyn Sum),
            boxed: Box::new(vec![cx.alloc(4_u32)]),
            shown: Gc::unsize(cx.alloc(5_u8), |v| v as &dyn Display),
            array: Gc::unsize(cx.alloc([cx.alloc(6_u32)]), |v| v.as_slice()),
        }))
    });
    assert_eq!(counts(mutator.collect()), (8, 0));
    mutator.mutate(|cx| {
        let Objects { cell, boxed, shown, array } = &*root.get(cx);
        assert_eq!(format!("{} {} {shown} {array:?}", cell.sum(), boxed.sum()), "3 4 5 [6]");
    });
}

#[test]
fn a_type_is_a_leaf_only_if_no_field_can_hold_a_pointer() {
    #[derive(Trace)]
    enum Either<A, B> {
        A(Option<(u8, [A; 2])>),
        B { cell: quiesce_gc::GcCell<B> },
    }
    assert!(Either::<f64, char>::is_leaf());
    assert!(!Either::<Gc<u8>, char>::is_leaf());
    assert!(!Either::<f64, Gc<u8>>::is_leaf());
    assert!(!Either::<f64, Box<Gc<u8>>>::is_leaf());

    let mutator = quiesce_gc::Collector::new().attach();
    let _roots = mutator.mutate(|cx| {
        let a = Either::<_, u8>::A(Some((0, [cx.alloc(1_u8), cx.alloc(2_u8)])));
        let b = Either::<u8, _>::B { cell: quiesce_gc::GcCell::new(cx.alloc(3_u8)) };
        (cx.root(cx.alloc(a)), cx.root(cx.alloc(b)))
    });
    assert_eq!(mutator.collect().live_cells, 5);
}
