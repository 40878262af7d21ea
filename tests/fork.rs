//! The child of a fork goes on with the collector or refuses to, and never hangs.
//!
//! It is a single test, so that no other test's thread holds a lock of the runtime's at a fork.
#![cfg(unix)]

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Barrier};
use std::thread;

use quiesce_gc::{Collector, Dispatch, Lock};

/// The watchdog: the signal ends this process if it is still running in five minutes.
fn set_alarm() {
    // SAFETY: `alarm` has no preconditions.
    unsafe { libc::alarm(300) };
}

#[track_caller]
fn in_child(test: impl FnOnce()) {
    // SAFETY: the other threads wait at a barrier or in the pool, and hold no lock of the runtime's.
    let child = unsafe { libc::fork() };
    assert!(child >= 0, "fork failed");
    if child == 0 {
        set_alarm();
        let has_failed = catch_unwind(AssertUnwindSafe(test)).is_err();
        // SAFETY: `_exit` has no preconditions. The child must not return to the test harness.
        unsafe { libc::_exit(has_failed.into()) };
    }
    let mut status = 0;
    // SAFETY: `status` can be written.
    assert_eq!(unsafe { libc::waitpid(child, &mut status, 0) }, child);
    assert_eq!(status, 0, "the child failed or hung");
}

fn assert_refused<T>(call: impl FnOnce() -> T) {
    let panic = catch_unwind(AssertUnwindSafe(call)).err().expect("the call was not refused");
    assert!(panic.downcast_ref::<&str>().unwrap().contains("after `fork`"));
}

fn a_quiet_collector_starts_new_workers(dispatch: Dispatch) {
    let mutator =
        Collector::builder().dispatch(dispatch).threads(3).serial_cells(0).build().attach();
    let cells = mutator.mutate(|cx| cx.root(cx.alloc_slice_with(5000, |id| cx.alloc(id))));
    let check = || {
        mutator.mutate(|cx| _ = cx.alloc_str("garbage"));
        let cycle = mutator.collect();
        assert_eq!((cycle.workers, cycle.live_cells, cycle.freed_cells), (3, 5001, 1));
        mutator.mutate(|cx| assert!(cells.get(cx).iter().map(|id| **id).eq(0..5000)));
    };
    check();
    in_child(|| {
        check();
        in_child(check);
    });
    check();
    // Dropping the collector must not wait for workers that only the parent has.
    let mut mutator = Some(mutator);
    in_child(|| drop(mutator.take()));
}

fn the_child_remembers_what_the_parent_wrote() {
    let builder = Collector::builder().generational(true).verify(true).threads(2).serial_cells(0);
    let mutator = builder.build().attach();
    let slot = mutator.mutate(|cx| cx.root(cx.alloc(Lock::new(cx.alloc(1_u8)))));
    mutator.collect();
    mutator.mutate(|cx| *slot.get(cx).lock(cx) = cx.alloc(2));
    let check = || {
        let cycle = mutator.collector().collect_minor();
        assert_eq!((cycle.minor, cycle.workers, cycle.remembered_cells), (true, 2, 1));
        assert_eq!(mutator.mutate(|cx| **slot.get(cx).lock(cx)), 2);
    };
    in_child(check);
    check();
}

/// The heap is large enough for a thread to be warming its pages.
fn the_child_ends_a_collection_that_is_between_slices() {
    let builder = Collector::builder().pause_target(std::time::Duration::from_micros(20));
    let mutator = builder.automatic(false).threads(2).serial_cells(0).build().attach();
    let grow = |mutator: &quiesce_gc::Mutator| {
        mutator.mutate(|cx| {
            cx.root(cx.alloc_slice_with(40_000, |id| cx.alloc((cx.alloc(id), [0_u8; 1000]))))
        })
    };
    let step = |mutator: &quiesce_gc::Mutator| {
        mutator.collector().step(std::time::Duration::from_micros(20))
    };
    let first = grow(&mutator);
    assert!((0..10).all(|_| step(&mutator)));
    let second = grow(&mutator);
    let mut mutator = Some(mutator);
    let mut check = || {
        let mutator = mutator.take().unwrap();
        while mutator.collector().stats().collections == 0 {
            step(&mutator);
        }
        for root in [&first, &second, &grow(&mutator)] {
            assert!(mutator.mutate(|cx| root.get(cx).iter().map(|cell| *cell.0).eq(0..40_000)));
        }
    };
    in_child(&mut check);
    check();
}

fn a_thread_inside_mutate_makes_the_child_refuse() {
    let (collector, step) = (Collector::new(), Barrier::new(2));
    let mutator = collector.attach();
    let lock = mutator.mutate(|cx| cx.root(cx.alloc(Lock::new(0_u8))));
    collector.collect();
    thread::scope(|scope| {
        scope.spawn(|| {
            collector.attach().mutate(|cx| {
                let lock = lock.get(cx);
                let _guard = lock.lock(cx);
                step.wait();
                step.wait();
            });
        });
        step.wait();
        let result = catch_unwind(AssertUnwindSafe(|| {
            in_child(|| {
                assert_refused(|| collector.collect());
                assert_refused(|| collector.attach());
                assert_eq!(mutator.mutate(|cx| *cx.alloc(7_u8)), 7);
                assert_refused(|| mutator.mutate(|cx| *lock.get(cx).lock(cx)));
                assert_eq!(Collector::new().collect().number, 1);
            });
        }));
        step.wait();
        result.unwrap();
    });
    assert_eq!(collector.collect().live_cells, 1);
}

fn a_thread_that_collects_makes_the_child_refuse() {
    let step = Arc::new(Barrier::new(2));
    let in_callback = Arc::clone(&step);
    let collector =
        Collector::builder().on_cycle(move |_| (0..2).for_each(|_| _ = in_callback.wait())).build();
    thread::scope(|scope| {
        scope.spawn(|| collector.collect());
        step.wait();
        let result = catch_unwind(|| in_child(|| assert_refused(|| collector.collect())));
        step.wait();
        result.unwrap();
    });
}

/// The fork comes within a scope, within its pause, and while another thread's scope is paused.
fn held_values_survive_in_the_child() {
    let (collector, step) =
        (Collector::builder().verify(true).stress(true).build(), Barrier::new(2));
    thread::scope(|threads| {
        threads.spawn(|| {
            collector.attach().scope(|s| {
                let _held = s.hold(s.cx().alloc(0_u8));
                s.outside(|| (0..2).for_each(|_| _ = step.wait()));
            });
        });
        step.wait();
        let result = catch_unwind(|| {
            collector.attach().scope(|s| {
                let held = s.hold(vec![s.cx().alloc_str("held")]);
                in_child(|| {
                    s.safepoint();
                    assert_eq!(s.outside(|| collector.collect().live_cells), 2);
                    assert_eq!(held.get(s)[0].as_str(), "held");
                });
                s.outside(|| in_child(|| assert_eq!(collector.collect().live_cells, 2)));
            });
        });
        step.wait();
        result.unwrap();
    });
}

#[test]
fn the_child_of_a_fork_never_hangs() {
    set_alarm();
    Dispatch::ALL.iter().copied().for_each(a_quiet_collector_starts_new_workers);
    the_child_remembers_what_the_parent_wrote();
    the_child_ends_a_collection_that_is_between_slices();
    a_thread_inside_mutate_makes_the_child_refuse();
    a_thread_that_collects_makes_the_child_refuse();
    held_values_survive_in_the_child();
}
