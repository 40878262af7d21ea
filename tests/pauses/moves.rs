//! The only pointer to a cell moves, between any two slices, from a place that marking reaches last
//! to one that it has passed. Without verify mode, so that only the rescans stand between it and the sweep.

use std::cell::Cell;

use quiesce_gc::{
    Collector, Context, Ephemeron, Gc, GcCell, GcRefCell, GcVec, Mutator, Rebrand, Root, Slice,
    Trace, Tracer, Weak, WeakMap,
};

use crate::support::{Drops, Token};
use crate::{SHORTEST, finish, make_due, slice, stepped};

/// Two cells, so that marking must go on from what a rescan finds.
type Prize<'gc> = Gc<'gc, Gc<'gc, Token>>;
type WeakTrail<'gc> = Ephemeron<'gc, Slot<'gc>, Gc<'gc, Trail<'gc>>>;
type Slot<'gc> = GcCell<Option<Prize<'gc>>>;

#[derive(Trace)]
enum Trail<'gc> {
    Link(Gc<'gc, Trail<'gc>>),
    End(Slot<'gc>),
}

/// It changes with no barrier.
struct Handwritten<'gc>(Cell<Option<Prize<'gc>>>);

// SAFETY: the one pointer is traced.
unsafe impl<'gc> Trace<'gc> for Handwritten<'gc> {
    fn trace(&self, tracer: &mut Tracer) {
        self.0.get().trace(tracer);
    }
}

// SAFETY: only the brand changes.
unsafe impl<'from, 'to> Rebrand<'from, 'to> for Handwritten<'from> {
    type Output = Handwritten<'to>;
}

#[derive(Trace)]
struct Places<'gc> {
    cell: Gc<'gc, Slot<'gc>>,
    slices: [Gc<'gc, Slice<Slot<'gc>>>; 2],
    chunked: Gc<'gc, GcRefCell<GcVec<'gc, Prize<'gc>>>>,
    outer: Gc<'gc, Vec<Slot<'gc>>>,
    handwritten: Gc<'gc, Handwritten<'gc>>,
    map: Gc<'gc, WeakMap<'gc, Slot<'gc>, Prize<'gc>>>,
    /// Its value is followed only in the weak phase.
    trail: GcCell<Option<Gc<'gc, WeakTrail<'gc>>>>,
    strong_trail: GcCell<Option<Gc<'gc, Trail<'gc>>>>,
    /// It must be cleared, though the weak phase is cut after meeting it.
    stale: GcCell<Option<Weak<'gc, u8>>>,
}

struct Scene {
    mutator: Mutator,
    places: Root<Places<'static>>,
}

impl Scene {
    fn new(drops: &Drops, is_minor: bool, is_weak: bool) -> Self {
        let mutator = stepped(Collector::builder()).generational(is_minor).build().attach();
        let places = mutator.mutate(|cx| {
            cx.root(cx.alloc(Places {
                cell: cx.alloc(Slot::default()),
                slices: [100, 3000].map(|len| cx.alloc_slice_with(len, |_| Slot::default())),
                chunked: cx.alloc(GcRefCell::default()),
                outer: cx.alloc(vec![Slot::default()]),
                handwritten: cx.alloc(Handwritten(Cell::new(None))),
                map: WeakMap::new(cx),
                trail: GcCell::new(None),
                strong_trail: GcCell::new(None),
                stale: GcCell::new(None),
            }))
        });
        mutator.collect();
        mutator.mutate(|cx| {
            let end = cx.alloc(Trail::End(GcCell::new(Some(cx.alloc(cx.alloc(drops.token(0)))))));
            let trail = (0..30).fold(end, |next, _| cx.alloc(Trail::Link(next)));
            let places = places.get(cx);
            places.stale.set(cx, Some(Weak::new(cx, cx.alloc(0))));
            match is_weak {
                true => places.trail.set(cx, Some(Ephemeron::new(cx, places.cell, trail))),
                false => places.strong_trail.set(cx, Some(trail)),
            }
        });
        make_due(&mutator, is_minor);
        Self { mutator, places }
    }

    fn take<'gc>(&self, cx: Context<'gc>) -> (Gc<'gc, Places<'gc>>, Prize<'gc>) {
        let places = self.places.get(cx);
        let weak = || places.trail.get().unwrap().get(cx).unwrap().1;
        let mut trail = places.strong_trail.get().unwrap_or_else(weak);
        loop {
            match &*trail {
                Trail::Link(next) => trail = *next,
                Trail::End(slot) => return (places, slot.take(cx).unwrap()),
            }
        }
    }
}

/// `move_and_end` is given the scene, and a function that ends the collection and checks the prize.
fn between_any_two_slices(move_and_end: impl Fn(&Scene, &dyn Fn())) {
    for (is_minor, is_weak) in [(false, false), (true, false), (false, true)] {
        for slices in 1.. {
            let drops = Drops::new(1);
            let scene = Scene::new(&drops, is_minor, is_weak);
            let collector = scene.mutator.collector();
            if let Some(cycle) = (0..slices).find_map(|_| slice(collector, SHORTEST)) {
                assert!(slices > 10 && cycle.minor == is_minor, "{slices} slices: {cycle:?}");
                break;
            }
            move_and_end(&scene, &|| {
                finish(collector, SHORTEST);
                assert_eq!(drops.counts(), [0], "moved after {slices} slices");
                scene.mutator.mutate(|cx| {
                    assert!(scene.places.get(cx).stale.get().unwrap().upgrade(cx).is_none());
                });
            });
        }
    }
}

fn is_kept_by(store: impl for<'gc> Fn(Context<'gc>, &Places<'gc>, Prize<'gc>)) {
    between_any_two_slices(|scene, end| {
        scene.mutator.mutate(|cx| {
            let (places, prize) = scene.take(cx);
            store(cx, &places, prize);
        });
        end();
    });
}

#[test]
fn into_a_cell() {
    is_kept_by(|cx, places, prize| places.cell.set(cx, Some(prize)));
}

#[test]
fn into_a_card() {
    is_kept_by(|cx, places, prize| places.slices[0][99].set(cx, Some(prize)));
    is_kept_by(|cx, places, prize| places.slices[1][32].set(cx, Some(prize)));
}

#[test]
fn into_a_cell_that_is_new() {
    is_kept_by(|cx, places, prize| places.chunked.borrow_mut(cx).push(cx, prize));
}

#[test]
fn into_a_slot_that_lies_in_no_cell() {
    is_kept_by(|cx, places, prize| places.outer[0].set(cx, Some(prize)));
}

#[test]
fn into_a_handwritten_trace() {
    is_kept_by(|_, places, prize| places.handwritten.0.set(Some(prize)));
}

#[test]
fn into_a_weak_map() {
    is_kept_by(|cx, places, prize| _ = places.map.insert(cx, places.cell, prize));
}

#[test]
fn into_a_root() {
    between_any_two_slices(|scene, end| {
        let _root = scene.mutator.mutate(|cx| cx.root(scene.take(cx).1));
        end();
    });
}

#[test]
fn into_a_held_value() {
    between_any_two_slices(|scene, end| {
        scene.mutator.scope(|scope| {
            let _held = scope.hold(scene.take(scope.cx()).1);
            scope.outside(end);
        });
    });
}

#[test]
fn by_a_mutator_that_comes_and_goes() {
    between_any_two_slices(|scene, end| {
        scene.mutator.collector().attach().mutate(|cx| {
            let (places, prize) = scene.take(cx);
            places.cell.set(cx, Some(cx.alloc(*prize)));
        });
        end();
    });
}

#[test]
fn out_of_a_weak_pointer_until_that_is_cleared() {
    let outcomes = Vec::from_iter((1..).map_while(|slices| {
        let (drops, mutator) = (Drops::new(1), stepped(Collector::builder()).build().attach());
        let weak = mutator.mutate(|cx| cx.root(cx.alloc(Weak::new(cx, cx.alloc(drops.token(0))))));
        make_due(&mutator, false);
        (0..slices).all(|_| slice(mutator.collector(), SHORTEST).is_none()).then(|| {
            let root = mutator.mutate(|cx| weak.get(cx).upgrade(cx).map(|cell| cx.root(cell)));
            finish(mutator.collector(), SHORTEST);
            drops.assert_dropped(|_| root.is_none());
            root.is_some()
        })
    }));
    assert!(outcomes.is_sorted_by(|a, b| a >= b), "{outcomes:?}");
    assert_eq!([outcomes.first(), outcomes.last()], [Some(&true), Some(&false)]);
}

#[test]
fn a_cell_that_is_stored_after_marking_is_found_by_the_next_minor_collection() {
    between_any_two_slices(|scene, end| {
        let drops = Drops::new(1);
        scene.mutator.collector().attach().mutate(|cx| {
            scene.places.get(cx).cell.set(cx, Some(cx.alloc(cx.alloc(drops.token(0)))));
        });
        end();
        scene.mutator.collector().collect_minor();
        drops.assert_dropped(|_| false);
        scene.mutator.mutate(|cx| scene.places.get(cx).cell.set(cx, None));
        scene.mutator.collect();
        drops.assert_dropped(|_| true);
    });
}
