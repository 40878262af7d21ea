//! Weak pointers and weak sets.

use quiesce_gc::{Gc, Str, Weak, WeakSet};

use crate::support::{Mode, counts, manual, verified, watchdog};

#[test]
fn only_pointers_to_dead_cells_are_cleared() {
    watchdog(|| {
        for mode in Mode::all() {
            let collector = mode.parallel(3).verify(true).build();
            let (owner, watcher) = (collector.attach(), collector.attach());
            let mut targets: Vec<_> =
                owner.mutate(|cx| (0..3000_usize).map(|id| cx.root(cx.alloc(id))).collect());
            let weak = watcher.mutate(|cx| {
                cx.root(cx.alloc_slice_with(3000, |id| Weak::new(cx, targets[id].get(cx))))
            });
            targets.truncate(1000);
            assert_eq!(counts(collector.collect()), (4001, 2000));
            watcher.mutate(|cx| {
                for (id, weak) in weak.get(cx).iter().enumerate() {
                    assert_eq!(weak.upgrade(cx).map(|cell| *cell), (id < 1000).then_some(id));
                }
            });
        }
    });
}

/// A cell with no destructor is left untouched by the sweep, until its place is used again.
#[test]
fn a_dead_cell_cannot_be_upgraded_before_or_after_its_place_is_reused() {
    let mutator = manual().build().attach();
    let (_neighbour, weak, address) = mutator.mutate(|cx| {
        let (neighbour, target) = (cx.alloc(1_u64), cx.alloc(2_u64));
        (cx.root(neighbour), cx.root(cx.alloc(Weak::new(cx, target))), Gc::address(target))
    });
    mutator.collect();
    let _heir = mutator.mutate(|cx| {
        assert!(weak.get(cx).upgrade(cx).is_none());
        let heir = cx.alloc(3_u64);
        assert_eq!(Gc::address(heir), address);
        cx.root(heir)
    });
    mutator.collect();
    assert!(mutator.mutate(|cx| weak.get(cx).upgrade(cx).is_none()));
}

#[test]
fn an_upgraded_pointer_is_strong() {
    let mutator = verified();
    let weak = mutator.mutate(|cx| cx.root(cx.alloc(Weak::new(cx, cx.alloc(7_u8)))));
    let strong = mutator.mutate(|cx| cx.root(weak.get(cx).upgrade(cx).unwrap()));
    assert_eq!(counts(mutator.collect()), (3, 0));
    drop(strong);
    assert_eq!(counts(mutator.collect()), (2, 1));
}

#[test]
fn a_weak_set_interns_the_living_and_forgets_the_dead() {
    let mutator = verified();
    let (set, kept) = mutator.mutate(|cx| {
        let set = WeakSet::<Str>::new(cx);
        let all: Vec<_> = (0..1000).map(|n| set.insert(cx, cx.alloc_str(&n.to_string()))).collect();
        (cx.root(set), cx.root(cx.alloc_slice(&all[..10])))
    });
    assert_eq!(counts(mutator.collect()), (12, 990));
    mutator.mutate(|cx| {
        let (set, seven) = (set.get(cx), kept.get(cx)[7]);
        assert_eq!((set.len(cx), set.get(cx, "10")), (10, None));
        assert!(Gc::ptr_eq(set.get(cx, "7").unwrap(), seven));
        assert!(Gc::ptr_eq(set.insert(cx, cx.alloc_str("7")), seven));
    });
}
