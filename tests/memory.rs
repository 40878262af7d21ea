//! Resident memory follows the live size.
//!
//! It is a single test, since the figure is that of the whole process.
#![cfg(target_os = "linux")]

use quiesce_gc::{Collector, Gc, GcCell, Trace, Weak, WeakMap};

#[derive(Trace)]
struct Node<'gc>(GcCell<Option<Gc<'gc, Node<'gc>>>>, [u64; 3]);

fn node<'gc>(next: Option<Gc<'gc, Node<'gc>>>) -> Node<'gc> {
    Node(GcCell::new(next), [1; 3])
}

/// A figure from the process's status, in MB.
fn megabytes(field: &str) -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let value = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
    value.trim().trim_end_matches(" kB").parse::<usize>().unwrap() >> 10
}

#[track_caller]
fn assert_peak_is_small() {
    let peak = megabytes("VmHWM:");
    assert!(peak < 64, "{peak} MB were resident");
}

fn ten_million_cyclic_cells_leave_nothing() {
    let mutator = Collector::new().attach();
    for _ in 0..10_000 {
        mutator.mutate(|cx| {
            for cell in (0..1000).map(|_| cx.alloc(node(None))) {
                cell.0.set(cx, Some(cell));
            }
        });
    }
    assert_peak_is_small();
}

fn roots_and_weak_entries_leave_nothing() {
    let mutator = Collector::builder().base_budget(1 << 20).build().attach();
    let map = mutator.mutate(|cx| cx.root(WeakMap::<usize, Weak<usize>>::new(cx)));
    for value in 0..4_000_000_usize {
        mutator.mutate(|cx| {
            let key = cx.alloc(value);
            map.get(cx).insert(cx, key, Weak::new(cx, key));
            cx.root(key)
        });
    }
    assert_peak_is_small();
}

fn collectors_that_their_roots_outlive_leave_nothing() {
    for _ in 0..1000 {
        Collector::new().attach().mutate(|cx| {
            (0..100).for_each(|_| _ = cx.alloc([1_u8; 1000]));
            cx.root(cx.alloc([1_u8; 100_000]))
        });
    }
    assert_peak_is_small();
}

fn empty_blocks_go_back_to_the_system() {
    let (mutator, before) = (Collector::new().attach(), megabytes("VmRSS:"));
    let list = mutator.mutate(|cx| {
        cx.root((0..4 << 20).fold(None, |next, _| Some(cx.alloc(node(next)))).unwrap())
    });
    mutator.collect();
    assert!(megabytes("VmRSS:") >= before + 100);
    drop(list);
    let (released, after) = (mutator.collect().released_bytes >> 20, megabytes("VmRSS:"));
    assert!(released >= 100 && after < before + 32, "{before} MB, then {after} MB");
}

#[test]
fn resident_memory_follows_the_live_size() {
    ten_million_cyclic_cells_leave_nothing();
    roots_and_weak_entries_leave_nothing();
    collectors_that_their_roots_outlive_leave_nothing();
    // This raises the peak, so it comes last.
    empty_blocks_go_back_to_the_system();
}
