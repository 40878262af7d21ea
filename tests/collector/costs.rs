//! What the collector's own work grows with, counted in calls and not in time.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use quiesce_gc::{Collector, GcRefCell, Meter, Scope, Trace, Tracer};

use crate::support::{KB, MB, manual, watchdog_with_stack};

/// Counts the calls of `trace` and of `measure`.
#[derive(Trace)]
struct Counted(Calls);

struct Calls(&'static [AtomicUsize; 2]);

// SAFETY: it holds no pointer.
unsafe impl Trace<'_> for Calls {
    fn trace(&self, _: &mut Tracer) {
        self.0[0].fetch_add(1, Relaxed);
    }

    fn measure(&self, _: &mut Meter) {
        self.0[1].fetch_add(1, Relaxed);
    }
}

/// Only a value with a destructor is measured.
impl Drop for Calls {
    fn drop(&mut self) {}
}

#[test]
fn a_deep_recursion_visits_each_held_value_a_bounded_number_of_times() {
    static CALLS: [AtomicUsize; 2] = [const { AtomicUsize::new(0) }; 2];
    fn descend(s: &mut Scope<'_>, depth: usize) {
        let _held = s.hold(Counted(Calls(&CALLS)));
        s.cx().alloc([0_u8; KB]);
        s.safepoint();
        if depth > 0 {
            descend(s, depth - 1);
        }
    }
    watchdog_with_stack(256 * MB, || {
        for generational in [false, true] {
            let builder = Collector::builder().generational(generational).base_budget(MB / 4);
            builder.build().attach().scope(|s| descend(s, 200_000));
            // One collection for each base budget would make it 400.
            let visits = CALLS[0].swap(0, Relaxed) / 200_000;
            assert!((1..=32).contains(&visits), "{visits} visits each, {generational}");
        }
    });
}

#[test]
fn no_borrow_walks_a_whole_container() {
    static CALLS: [AtomicUsize; 2] = [const { AtomicUsize::new(0) }; 2];
    manual().build().attach().mutate(|cx| {
        let (list, mut most) = (cx.alloc(GcRefCell::new(Vec::new())), 0);
        for _ in 0..200_000 {
            list.borrow_mut(cx).push(Counted(Calls(&CALLS)));
            most = most.max(CALLS[1].swap(0, Relaxed));
        }
        assert!((1..=2048).contains(&most), "{most} elements in one borrow");
    });
}

#[test]
fn mutators_that_have_left_are_in_the_statistics_but_keep_nothing() {
    let collector = manual().verify(true).build();
    let spike = Vec::from_iter((0..500).map(|_| collector.attach()));
    let mut roots = Vec::from_iter(spike.iter().map(|it| it.mutate(|cx| cx.root(cx.alloc(7_u64)))));
    drop(spike);
    assert_eq!(collector.collect().live_cells, 500);
    let last = roots.pop().unwrap();
    drop(roots);
    for freed in [499, 0] {
        let cycle = collector.collect();
        assert_eq!((cycle.heaps.len(), cycle.live_cells, cycle.freed_cells), (500, 1, freed));
        assert_eq!(cycle.heaps.iter().map(|heap| heap.freed_cells).sum::<usize>(), freed);
        assert_eq!(cycle.heaps[499].live_cells, 1);
    }
    assert_eq!(collector.attach().mutate(|cx| *last.get(cx)), 7);
}
