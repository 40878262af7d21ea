//! `process::exit` drops the thread's thread-locals, and with them perhaps the collector.

use std::process::exit;

use quiesce_gc::{Collector, GcRefCell, Mutator, Rebrand, Trace, Tracer};

use crate::in_children;

/// Says when it is dropped, and then exits if it was made to.
#[derive(Trace)]
struct Noisy {
    name: String,
    exits: bool,
}

impl Drop for Noisy {
    fn drop(&mut self) {
        println!("dropped {}", self.name);
        if self.exits {
            exit(0);
        }
    }
}

fn noisy(name: &str) -> Noisy {
    Noisy { name: name.to_owned(), exits: false }
}

struct ExitsInTrace;

// SAFETY: it holds no pointer.
unsafe impl Trace<'_> for ExitsInTrace {
    fn trace(&self, _: &mut Tracer) {
        exit(0);
    }
}

// SAFETY: it has no brand.
unsafe impl Rebrand<'_, '_> for ExitsInTrace {
    type Output = Self;
}

thread_local! {
    static MUTATOR: Mutator = Collector::new().attach();
    static COLLECTOR: Collector = Collector::builder().on_cycle(|_| exit(0)).build();
}

/// Runs `program` in a child that must exit, and checks what was dropped there.
fn assert_drops(expected: &[&str], program: fn(&Mutator)) {
    let outputs = in_children([0], |_| {
        MUTATOR.with(program);
        panic!("the program did not exit");
    });
    let text = String::from_utf8_lossy(&outputs[0].stdout);
    assert_eq!(
        Vec::from_iter(text.lines().filter_map(|line| line.strip_prefix("dropped "))),
        expected
    );
}

#[test]
fn outside_the_collector_every_cell_is_dropped() {
    assert_drops(&["a"], |mutator| {
        mutator.mutate(|cx| _ = cx.alloc(noisy("a")));
        exit(0);
    });
}

#[test]
fn a_half_made_slice_is_not_dropped() {
    assert_drops(&["old", "old"], |mutator| {
        mutator.mutate(|cx| _ = cx.alloc_slice_with(2, |_| noisy("old")));
        mutator.collect();
        mutator.mutate(|cx| _ = cx.alloc_slice_with::<Noisy>(2, |_| exit(0)));
    });
}

#[test]
fn a_value_in_mid_change_is_not_dropped() {
    assert_drops(&[], |mutator| {
        mutator.mutate(|cx| {
            cx.alloc(GcRefCell::new(vec![noisy("a")])).borrow_mut(cx).retain(|_| exit(0));
        });
    });
}

#[test]
fn a_sweep_is_not_started_again() {
    assert_drops(&["a", "b"], |mutator| {
        let exiting = Noisy { name: "b".to_owned(), exits: true };
        mutator.mutate(|cx| _ = [noisy("a"), exiting, noisy("c")].map(|value| cx.alloc(value)));
        mutator.collect();
    });
}

#[test]
fn a_heap_in_mid_marking_is_not_swept() {
    assert_drops(&[], |mutator| {
        let _root = mutator.mutate(|cx| cx.root(cx.alloc((noisy("a"), ExitsInTrace))));
        mutator.collect();
    });
}

#[test]
fn the_callback_is_not_dropped_while_it_runs() {
    assert_drops(&[], |_| {
        COLLECTOR.with(|collector| {
            let _root = collector.attach().mutate(|cx| cx.root(cx.alloc(noisy("a"))));
            collector.collect();
        });
    });
}
