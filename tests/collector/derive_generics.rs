//! The derive's bounds, and its path to the library.

use std::fmt::Display;

use quiesce_gc::{AtomicGc, Gc, GcRefCell, Str, Trace, Weak};

use crate::support::{Link, assert_list, counts, list, verified};

#[derive(Trace)]
struct Handle<'gc, T: ?Sized>(Gc<'gc, T>);

#[derive(Trace)]
struct Handles<'gc, T>(
    Vec<Option<Gc<'gc, T>>>,
    AtomicGc<'gc, T>,
    Weak<'gc, T>,
    Option<Box<Handles<'gc, T>>>,
);

#[derive(Trace)]
#[trace(bound = "")]
struct Outer<'gc, T>(Handle<'gc, T>);

#[test]
fn a_parameter_behind_a_pointer_needs_no_trace() {
    let mutator = verified();
    let roots = mutator.mutate(|cx| {
        let text = || cx.alloc_str("x");
        let shown = cx.alloc(Handle(Gc::unsize(cx.alloc(1_u8), |v| v as &dyn Display)));
        assert_eq!(shown.0.to_string(), "1");
        let many =
            Handles(vec![Some(text())], AtomicGc::new(Some(text())), Weak::new(cx, text()), None);
        (
            cx.root(cx.alloc(Outer(Handle(text())))),
            cx.root(cx.alloc(many)),
            cx.root(Gc::erase(shown)),
        )
    });
    assert_eq!(counts(mutator.collect()), (8, 1));
    mutator.mutate(|cx| assert_eq!(roots.0.get(cx).0.0.as_str(), "x"));
}

trait Language {
    type Value<'gc>;
    type Name;
}

/// It implements nothing of ours.
struct Toy;

impl Language for Toy {
    type Value<'gc> = Gc<'gc, Link<'gc>>;
    type Name = String;
}

#[derive(Trace)]
struct Binding<'gc, L: Language> {
    name: <L as Language>::Name,
    values: GcRefCell<Vec<L::Value<'gc>>>,
    next: Option<Gc<'gc, Binding<'gc, L>>>,
}

#[derive(Trace)]
struct First<C: IntoIterator>(C, Option<C::Item>)
where
    C::Item: Copy;

trait Collection<'gc> {
    type Cursor: Trace<'gc>;
}

impl<'gc> Collection<'gc> for Link<'gc> {
    type Cursor = Gc<'gc, Self>;
}

#[derive(Trace)]
struct Walk<'gc, C: Collection<'gc>>(C::Cursor);

#[test]
fn associated_types_are_traced_and_rebranded() {
    let mutator = verified();
    let (binding, first, walk) = mutator.mutate(|cx| {
        let binding = Binding::<Toy> {
            name: "x".into(),
            values: GcRefCell::new(vec![list(cx, 2)]),
            next: None,
        };
        let first = First(vec![cx.alloc_str("a")], Some(cx.alloc_str("b")));
        (
            cx.root(cx.alloc(binding)),
            cx.root(cx.alloc(first)),
            cx.root(cx.alloc(Walk::<Link>(list(cx, 4)))),
        )
    });
    assert_eq!(counts(mutator.collect()), (11, 0));
    mutator.mutate(|cx| {
        assert_list(binding.get(cx).values.borrow()[0], 2);
        assert_eq!(first.get(cx).1.unwrap().as_str(), "b");
        assert_list(walk.get(cx).0, 4);
    });
}

mod facade {
    pub use quiesce_gc as gc;
}

use quiesce_gc::GcRefCell as RefCell;

#[derive(facade::gc::Trace)]
#[trace(crate = facade::gc)]
struct Renamed<'gc, T>(RefCell<Gc<'gc, Str>>, T);

#[derive(Trace)]
#[trace(crate = "facade::gc")]
struct Quoted<'gc>(Gc<'gc, RefCell<Gc<'gc, Str>>>);

#[test]
fn the_library_and_its_types_may_have_other_names() {
    let mutator = verified();
    let _root = mutator.mutate(|cx| {
        let text = || RefCell::new(cx.alloc_str("x"));
        cx.root(cx.alloc(Renamed(text(), Quoted(cx.alloc(text())))))
    });
    assert_eq!(counts(mutator.collect()), (4, 0));
}

trait Object {
    type Id: for<'gc> Trace<'gc>;
}

impl Object for Link<'_> {
    type Id = u32;
}

#[derive(Trace)]
struct Trie<T: Object>(Vec<(T::Id, Trie<T>)>);

#[derive(Trace)]
struct Constrained<'gc, C: IntoIterator>(Gc<'gc, u8>, C::Item)
where
    C::Item: Trace<'gc>;

#[derive(Trace)]
struct Foreigner<I: Iterator + 'static>(I::Item);

mod gc {
    pub struct Totals;
}

#[derive(Trace)]
#[allow(clippy::type_complexity, reason = "an alias would hide the type from the derive")]
struct Awkward<'gc, T, C: Collection<'gc> + 'static> {
    before: Option<Gc<'gc, dyn Fn(&T)>>,
    after: Option<Gc<'gc, dyn Fn(&T)>>,
    totals: std::sync::Arc<gc::Totals>,
    cursor: Option<C::Cursor>,
}

impl<'gc> Collection<'gc> for u8 {
    type Cursor = Gc<'gc, u8>;
}

#[test]
fn bounds_are_neither_cyclic_nor_ambiguous() {
    let mutator = verified();
    let _roots = mutator.mutate(|cx| {
        let trie = cx.root(cx.alloc(Trie::<Link>(vec![(1, Trie(Vec::new()))])));
        let constrained = Constrained::<Vec<Gc<u8>>>(cx.alloc(1), cx.alloc(2));
        let foreigner = cx.root(cx.alloc(Foreigner::<std::str::Chars<'static>>('x')));
        let awkward = Awkward::<u8, u8> {
            before: None,
            after: None,
            totals: gc::Totals.into(),
            cursor: Some(cx.alloc(3)),
        };
        (trie, cx.root(cx.alloc(constrained)), foreigner, cx.root(cx.alloc(awkward)))
    });
    assert_eq!(counts(mutator.collect()), (7, 0));
}
