//! Cells that change where the barrier cannot see it are scanned in every minor collection.

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap, VecDeque};

use quiesce_gc::{
    AtomicGc, Ephemeron, Gc, GcCell, GcRefCell, Lock, Rebrand, Survey, Trace, Tracer, WeakMap,
};

use crate::support::assert_panics;
use crate::{generational, minor};

type Link<'gc> = Option<Gc<'gc, u64>>;

macro_rules! hand_written {
    ($type:ident, |$this:ident| $link:expr $(, $($more:tt)*)?) => {
        // SAFETY: the pointer is traced, and nothing else shares the value.
        unsafe impl<'gc> Trace<'gc> for $type<'gc> {
            fn trace(&self, tracer: &mut Tracer) {
                let $this = self;
                $link.trace(tracer);
            }
            $($($more)*)?
        }

        // SAFETY: only the brand changes.
        unsafe impl<'from, 'to> Rebrand<'from, 'to> for $type<'from> {
            type Output = $type<'to>;
        }
    };
}

/// What the released contract allows.
#[derive(Default)]
struct Raw<'gc>(Cell<Link<'gc>>);
hand_written!(Raw, |this| this.0.get());

/// The same as a `Copy` value, whose slot lies elsewhere.
#[derive(Clone, Copy)]
struct Far<'gc>(*const Cell<Link<'gc>>);
hand_written!(Far, |this| this.slot().get());

impl<'gc> Far<'gc> {
    fn slot(&self) -> &Cell<Link<'gc>> {
        // SAFETY: the test keeps the slot for as long as the collector, and zeroes are `None`.
        unsafe { &*self.0 }
    }
}

#[derive(Default)]
struct OptedIn<'gc>(GcCell<Link<'gc>>);
hand_written!(
    OptedIn,
    |this| this.0,
    fn survey_parts(&self, survey: &mut Survey) {
        survey.part(&self.0)
    }
);

/// It breaks the contract of `survey_parts`.
#[derive(Default)]
struct Liar<'gc>(Cell<Link<'gc>>);
hand_written!(Liar, |this| this.0.get(), fn survey_parts(&self, _: &mut Survey) {});

trait Holder<'gc>: Trace<'gc> {
    fn put(&self, link: Link<'gc>);
}

impl<'gc> Holder<'gc> for Raw<'gc> {
    fn put(&self, link: Link<'gc>) {
        self.0.set(link);
    }
}

#[derive(Trace)]
struct Dynamic<'gc>(Box<dyn Holder<'gc> + 'gc>);

#[derive(Trace)]
enum Nested<'gc> {
    End(Raw<'gc>),
    More(u8, Box<Nested<'gc>>),
}

impl<'gc> Nested<'gc> {
    fn end(&self) -> &Raw<'gc> {
        match self {
            Self::End(raw) => raw,
            Self::More(_, rest) => rest.end(),
        }
    }
}

macro_rules! unprotected {
    ($($name:ident: |$cx:ident, $old:ident, $young:ident| $make:expr, $write:expr;)*) => {$(
        #[test]
        fn $name() {
            let mutator = generational();
            let root = mutator.mutate(|$cx| $cx.root($make));
            // It is found by a minor collection first, and later by a full one.
            for _ in 0..2 {
                minor(&mutator);
                for _ in 0..2 {
                    mutator.mutate(|$cx| {
                        let ($old, $young) = (root.get($cx), Some($cx.alloc(7_u64)));
                        $write;
                    });
                    let cycle = minor(&mutator);
                    assert_eq!((cycle.remembered_cells, cycle.freed_cells), (1, 0));
                }
                mutator.collect();
            }
        }
    )*};
}

unprotected! {
    hand_written: |cx, old, young| cx.alloc(Raw::default()), old.put(young);
    behind_dyn: |cx, old, young| cx.alloc(Dynamic(Box::new(Raw::default()))), old.0.put(young);
    deep_in_a_derive: |cx, old, young| cx.alloc(Nested::More(0, Box::new(Nested::End(Raw::default())))), old.end().put(young);
    in_a_ref_cell: |cx, old, young| cx.alloc(GcRefCell::new((0_u8, Some([Raw::default()])))),
        old.borrow().1.as_ref().unwrap()[0].put(young);
    in_a_map: |cx, old, young| cx.alloc(BTreeMap::from([(0_u8, Raw::default())])), old[&0].put(young);
    in_a_long_slice: |cx, old, young| cx.alloc_slice_with(5000, |_| Raw::default()), old[4999].put(young);
    cell_in_a_vec: |cx, old, young| cx.alloc(vec![GcCell::<Link>::default()]), old[0].set(cx, young);
    cell_in_a_box: |cx, old, young| cx.alloc(Box::new(GcCell::<Link>::default())), old.set(cx, young);
    cell_in_a_map: |cx, old, young| cx.alloc(HashMap::from([(0_u8, GcRefCell::<Link>::default())])),
        old[&0].replace(cx, young);
    lock_in_a_deque: |cx, old, young| cx.alloc(VecDeque::from([Lock::<Link>::default()])), *old[0].lock(cx) = young;
    atomic_in_a_vec: |cx, old, young| cx.alloc(vec![AtomicGc::<u64>::default()]), old[0].store(cx, young);
}

#[test]
fn a_weak_cell_s_value_may_be_hand_written() {
    let mut memory = [0_usize; 2];
    let slots = memory.as_mut_ptr();
    let mutator = generational();
    let root = mutator.mutate(|cx| {
        let (key, map) = (cx.alloc(0_u8), WeakMap::new(cx));
        map.insert(cx, key, Far(slots.cast()));
        cx.root(cx.alloc((key, map, Ephemeron::new(cx, key, Far(slots.wrapping_add(1).cast())))))
    });
    mutator.collect();
    mutator.mutate(|cx| {
        let (key, map, pair) = *root.get(cx);
        for far in [map.get(cx, key).unwrap(), pair.get(cx).unwrap().1] {
            far.slot().set(Some(cx.alloc(1)));
        }
    });
    let cycle = minor(&mutator);
    assert_eq!((cycle.remembered_cells, cycle.freed_cells), (2, 0));
}

#[test]
fn a_cell_is_unprotected_only_while_it_has_such_a_part() {
    let mutator = generational();
    let root = mutator.mutate(|cx| cx.root(cx.alloc(GcRefCell::<Vec<GcCell<Link>>>::default())));
    let scans = || [(); 2].map(|()| minor(&mutator).remembered_cells);
    assert_eq!(scans(), [0, 0]);
    mutator.mutate(|cx| root.get(cx).borrow_mut(cx).push(GcCell::default()));
    assert_eq!(scans(), [1, 1]);
    mutator.mutate(|cx| root.get(cx).borrow_mut(cx).clear());
    assert_eq!(scans(), [1, 0]);
}

#[test]
fn a_hand_written_type_can_opt_in() {
    let mutator = generational();
    let root = mutator.mutate(|cx| cx.root(cx.alloc(OptedIn::default())));
    mutator.collect();
    assert_eq!(minor(&mutator).remembered_cells, 0);
    mutator.mutate(|cx| root.get(cx).0.set(cx, Some(cx.alloc(1))));
    assert_eq!(minor(&mutator).freed_cells, 0);
}

#[test]
fn verify_mode_catches_a_missed_barrier_at_once_and_frees_nothing() {
    let mutator = generational();
    let root = mutator.mutate(|cx| cx.root(cx.alloc(Liar::default())));
    mutator.collect();
    mutator.mutate(|cx| root.get(cx).0.set(Some(cx.alloc(9))));
    assert_panics("reachable but was not marked", || mutator.collector().collect_minor());
    assert!(!mutator.collector().collect_minor().minor);
    assert_eq!(mutator.mutate(|cx| *root.get(cx).0.get().unwrap()), 9);
}

/// A leaf whose memory grows where the barrier cannot see it.
struct Buffer(std::cell::RefCell<Vec<u8>>);

// SAFETY: it holds no pointer, and is not borrowed during a collection.
unsafe impl Trace<'_> for Buffer {
    fn trace(&self, _: &mut Tracer) {}

    fn measure(&self, meter: &mut quiesce_gc::Meter) {
        meter.add(self.0.borrow().capacity());
    }

    fn is_leaf() -> bool {
        true
    }
}

// SAFETY: it has no brand.
unsafe impl Rebrand<'_, '_> for Buffer {
    type Output = Self;
}

#[test]
fn a_hand_written_leaf_s_memory_is_measured_again() {
    let mutator = generational();
    let root = mutator.mutate(|cx| cx.root(cx.alloc(Buffer(vec![0; 10].into()))));
    assert_eq!(minor(&mutator).external_bytes, 10);
    mutator.mutate(|cx| root.get(cx).0.replace(vec![0; 5000]));
    assert_eq!(minor(&mutator).external_bytes, 5000);
}
