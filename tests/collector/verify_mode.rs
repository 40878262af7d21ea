//! Verify mode catches a `Trace` implementation that lies.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use quiesce_gc::{Gc, Mutator, Root, Trace, Tracer};

use crate::support::{
    Link, assert_list, assert_panics, counts, list, manual, rooted_list, verified,
};

/// The number has a bit for each coming call of `trace`, lowest first: 1 hides the pointer.
struct Hiding<'gc>(AtomicU32, Gc<'gc, Link<'gc>>);

// SAFETY: it breaks the contract on purpose. The tests never follow a pointer to a freed cell, and
// verify mode must not either.
unsafe impl<'gc> Trace<'gc> for Hiding<'gc> {
    fn trace(&self, tracer: &mut Tracer) {
        // Relaxed: a heap this small is traced by one thread.
        let lies = self.0.load(Relaxed);
        self.0.store(lies >> 1, Relaxed);
        if lies & 1 == 0 {
            self.1.trace(tracer);
        }
    }
}

#[derive(Trace)]
struct Liar<'gc>(Hiding<'gc>);

/// Each collection traces it twice: once to mark, and once to verify.
fn liar(mutator: &Mutator, lies: u32) -> Root<Liar<'static>> {
    mutator.mutate(|cx| cx.root(cx.alloc(Liar(Hiding(lies.into(), list(cx, 3))))))
}

#[test]
fn a_trace_that_changes_its_answer_is_caught_before_anything_is_freed() {
    for (lies, expected) in [(0b01, "is not reachable"), (0b10, "was not marked")] {
        let mutator = verified();
        let root = liar(&mutator, lies);
        assert_panics(expected, || mutator.collect());
        assert_eq!(counts(mutator.collect()), (4, 0));
        mutator.mutate(|cx| assert_list(root.get(cx).0.1, 3));
    }
}

#[test]
fn a_pointer_to_a_freed_cell_is_caught_and_not_followed() {
    let mutator = verified();
    let root = liar(&mutator, 0b11);
    assert_eq!(counts(mutator.collect()), (1, 3));
    assert_panics("which has been freed", || mutator.collect());
    drop(root);
    assert_eq!(counts(mutator.collect()), (0, 1));
}

#[test]
fn a_freed_cell_is_poisoned() {
    let mutator = verified();
    let (_neighbour, address) =
        mutator.mutate(|cx| (cx.root(cx.alloc([1_u8; 24])), Gc::address(cx.alloc([2_u8; 24]))));
    mutator.collect();
    // SAFETY: the neighbour keeps the block in the heap, and nothing has been allocated since.
    let bytes = unsafe { std::ptr::with_exposed_provenance::<[u8; 24]>(address).read() };
    assert_eq!(bytes, [0xDB; 24]);
}

/// Drops its root when it is first traced, as another thread may do at that moment.
struct DropsRoot(Cell<Option<Root<Link<'static>>>>);

// SAFETY: it holds no `Gc`.
unsafe impl Trace<'_> for DropsRoot {
    fn trace(&self, _: &mut Tracer) {
        self.0.take();
    }
}

#[derive(Trace)]
struct Dropper(DropsRoot);

#[test]
fn a_root_that_is_dropped_during_a_collection_is_no_fault() {
    for is_scarce in [false, true] {
        let mutator = manual().verify(true).scarce_memory(is_scarce).build().attach();
        let doomed = Cell::new(Some(rooted_list(&mutator, 3)));
        let _dropper = mutator.mutate(|cx| cx.root(cx.alloc(Dropper(DropsRoot(doomed)))));
        assert_eq!(counts(mutator.collect()), (4, 0));
        assert_eq!(counts(mutator.collect()), (1, 3));
    }
}
