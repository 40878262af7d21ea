//! Collecting in mid-recursion.

use std::sync::mpsc::channel;

use quiesce_gc::{Collector, Gc, GcRefCell, Held, Kept, OutOfMemory, Scope, Str, Trace};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::{
    Drops, KB, Link, MB, Mode, assert_list, assert_panics, counts, list, on_threads, seed,
    verified, watchdog,
};

fn collect(s: &mut Scope<'_>) -> (usize, usize) {
    let mutator = s.mutator();
    counts(s.outside(|| mutator.collect()))
}

#[derive(Trace)]
#[repr(align(256))]
struct Aligned<'gc>(Gc<'gc, u8>);

#[derive(Trace)]
enum Error<'gc> {
    Thrown(Gc<'gc, Str>, String),
}

#[test]
fn a_value_of_any_size_is_held_with_no_cell() {
    verified().scope(|s| {
        let cx = s.cx();
        let empty = s.hold(());
        let wide = s.hold((u128::MAX, cx.alloc(1_u8)));
        let large = s.hold([cx.alloc(2_u8); 100]);
        let aligned = s.hold(Aligned(cx.alloc(3)));
        let mut arguments = s.hold(vec![cx.alloc(4_u8)]);
        let error = s.hold(Err::<u8, _>(Error::Thrown(cx.alloc_str("thrown"), "here".into())));
        cx.alloc(0_u8);
        assert_eq!(collect(s), (5, 1));
        arguments.get_mut(s).push(s.cx().alloc(5));
        assert_eq!(collect(s), (6, 0));

        empty.take(s);
        assert_eq!((wide.get(s).0, *wide.take(s).1, *large.take(s)[99]), (u128::MAX, 1, 2));
        assert_eq!((std::ptr::from_ref(aligned.get(s)).addr() % 256, *aligned.get(s).0), (0, 3));
        assert_eq!(Vec::from_iter(arguments.take(s).iter().map(|cell| **cell)), [4, 5]);
        let Err(Error::Thrown(message, place)) = error.take(s) else { unreachable!() };
        assert_eq!((message.as_str(), &*place), ("thrown", "here"));
        assert_eq!(collect(s), (1, 5));
    });
}

#[test]
fn each_value_is_dropped_once_and_a_forgotten_one_keeps_nothing_after_its_scope() {
    let (drops, mutator) = (Drops::new(4), verified());
    mutator.scope(|s| {
        let (small, boxed) = (s.hold(drops.token(0)), s.hold((drops.token(1), [0_u64; 20])));
        let taken = s.hold((drops.token(2), [0_u64; 20])).take(s);
        drop((small, boxed));
        assert_eq!(drops.counts(), [1, 1, 0, 0]);
        drop(taken);
        let late = s.hold((drops.token(3), s.cx().alloc(0_u8)));
        let mutator = s.mutator();
        s.outside(|| {
            drop(late);
            assert_eq!((mutator.collect().live_cells, drops.counts()[3]), (1, 0));
        });
        drops.assert_dropped(|_| true);
        std::mem::forget(s.hold(s.cx().alloc(0_u8)));
    });
    assert_eq!(counts(mutator.collect()), (0, 2));
}

/// Builds a list on the way back from a recursion that litters at every level.
fn descend<'s>(
    s: &mut Scope<'s>,
    depth: usize,
    litter: usize,
) -> Held<'s, Gc<'static, Link<'static>>> {
    let name = s.hold(s.cx().alloc_str(&depth.to_string()));
    list(s.cx(), litter);
    s.safepoint();
    let rest = (depth > 0).then(|| descend(s, depth - 1, litter));
    s.safepoint();
    let link = Link { value: name.get(s).parse().unwrap(), next: rest.map(|rest| rest.take(s)) };
    s.hold(s.cx().alloc(link))
}

#[test]
fn a_recursion_collects_at_any_depth() {
    watchdog(|| {
        let mutator = Collector::builder().heap_limit(MB).build().attach();
        mutator.scope(|s| assert_list(descend(s, 1999, KB).take(s), 2000));
        assert!(mutator.collector().stats().collections > 30);
    });
}

#[test]
fn several_mutators_recurse_under_stress_in_every_mode() {
    watchdog(|| {
        for (index, mode) in Mode::all().into_iter().enumerate() {
            let builder = mode.parallel(2).stress(true).verify(true);
            let collector = builder.scarce_memory(index == 0).build();
            on_threads(3, |_| {
                collector.attach().scope(|s| assert_list(descend(s, 19, 3).take(s), 20))
            });
            assert!(collector.stats().collections >= 40);
        }
    });
}

#[test]
fn handles_may_be_dropped_in_any_order_while_another_thread_collects() {
    watchdog(|| {
        let (collector, seed) = (Collector::builder().verify(true).threads(1).build(), seed());
        let (working, has_ended) = channel::<()>();
        let other = collector.clone();
        let collecting = std::thread::spawn(move || {
            while has_ended.try_recv() == Err(std::sync::mpsc::TryRecvError::Empty) {
                other.collect();
            }
        });
        let mut random = StdRng::seed_from_u64(seed);
        collector.attach().scope(|s| {
            let mut handles = Vec::new();
            for _ in 0..200 {
                for id in 0..random.random_range(0..300_usize) {
                    handles.push((id, s.hold(vec![s.cx().alloc(id)])));
                }
                s.outside(|| handles.retain(|_| random.random_ratio(2, 3)));
                handles.retain(|_| random.random_ratio(2, 3));
                assert!(handles.iter().all(|(id, held)| *held.get(s)[0] == *id));
            }
            assert_eq!(collect(s).0, handles.len());
        });
        drop(working);
        collecting.join().unwrap();
    });
}

#[test]
fn a_thread_that_waits_outside_holds_up_no_collection() {
    watchdog(|| {
        let collector = Collector::new();
        collector.attach().scope(|s| {
            let held = s.hold(list(s.cx(), 10));
            let live = s.outside(|| on_threads(1, |_| collector.collect().live_cells));
            assert_eq!(live, [10]);
            assert_list(held.take(s), 10);
        });
    });
}

#[test]
fn scopes_nest_only_through_outside() {
    let (mutator, other) = (verified(), verified());
    mutator.scope(|s| {
        let outer = s.hold(list(s.cx(), 3));
        assert_panics("cannot be nested", || mutator.scope(|_| ()));
        assert_panics("cannot be nested", || other.scope(|_| ()));
        s.outside(|| {
            mutator.scope(|s| {
                let _inner = s.hold(list(s.cx(), 4));
                assert_eq!(collect(s), (7, 0));
            });
            assert_eq!(other.scope(collect), (0, 0));
        });
        assert_eq!(collect(s), (3, 4));
        assert_list(outer.take(s), 3);
    });
}

#[derive(Trace)]
struct Bomb;

impl Drop for Bomb {
    fn drop(&mut self) {
        panic!("bomb");
    }
}

#[test]
fn a_scope_is_inside_again_after_any_panic() {
    watchdog(|| {
        let drops = Drops::new(1);
        let mutator = Collector::builder().stress(true).verify(true).build().attach();
        mutator.scope(|s| {
            let held = s.hold(list(s.cx(), 5));
            assert_panics("in the body", || s.outside(|| panic!("in the body")));
            s.cx().alloc(Bomb);
            assert_panics("bomb", || s.safepoint());
            let late = (s.hold(drops.token(0)), s.hold(Bomb));
            assert_panics("bomb", || s.outside(|| drop(late)));
            drops.assert_dropped(|_| true);
            let late = (s.hold(Bomb), s.hold(Bomb));
            assert_panics("first", || {
                s.outside(|| {
                    drop(late);
                    panic!("first")
                })
            });
            assert_panics("cannot be nested", || mutator.collect());
            assert_list(held.take(s), 5);
        });
        assert_panics("in the scope", || {
            mutator.scope(|s| {
                let _held = s.hold(list(s.cx(), 5));
                s.outside(|| panic!("in the scope"))
            })
        });
        assert_eq!(mutator.collect().live_cells, 0);
    });
}

#[test]
fn held_memory_counts_once_towards_the_limit() {
    let mutator = Collector::builder().heap_limit(8 * MB).build().attach();
    mutator.scope(|s| {
        let buffer = s.hold(vec![0_u8; 5 * MB]);
        assert_eq!(s.outside(|| mutator.collect()).external_bytes, 5 * MB);
        let large = |s: &Scope| s.cx().try_alloc_slice_with(4 * MB, |_| 0_u8).map(drop);
        assert!(s.with_retry(large).is_err());
        let cell = s.hold(s.cx().alloc(GcRefCell::new(buffer.take(s))));
        assert!(s.cx().try_alloc(0_u8).is_ok());
        drop(cell);
        assert!(s.with_retry(large).is_ok());
    });
}

#[test]
fn a_kept_value_crosses_calls_and_threads() {
    watchdog(|| {
        let mutator = verified();
        let mut kept: Kept<Vec<Gc<Str>>> = mutator.mutate(|cx| cx.keep(vec![cx.alloc_str("a")]));
        mutator.scope(|s| kept.update(s.cx(), |words| words.push(s.cx().alloc_str("b"))));
        assert_eq!(counts(mutator.collect()), (3, 0));
        assert_eq!(mutator.mutate(|cx| kept.get(cx).len()), 2);
        assert_panics("another collector", || verified().mutate(|cx| kept.get(cx).len()));
        let other = mutator.collector().attach();
        let last = std::thread::spawn(move || other.mutate(|cx| kept.take(cx)[1].to_string()));
        assert_eq!(last.join().unwrap(), "b");
        assert_eq!(counts(mutator.collect()), (0, 3));
    });
}

#[test]
fn a_program_that_reaches_no_safepoint_is_told_so() {
    let fill = |has_safepoints: bool| {
        let mutator = Collector::builder().base_budget(MB).heap_limit(16 * MB).build().attach();
        let error: OutOfMemory = mutator.scope(|s| {
            let mut kept = s.hold(Vec::<Gc<[u8; KB]>>::new());
            loop {
                match s.cx().try_alloc([0; KB]) {
                    Ok(cell) => kept.get_mut(s).push(cell),
                    Err(error) => break error,
                }
                if has_safepoints {
                    s.safepoint();
                }
            }
        });
        let before = mutator.collector().stats().most_overdue_bytes;
        mutator.collect();
        assert_eq!(mutator.collector().stats().most_overdue_bytes, before);
        (error, mutator.collector().stats())
    };
    let (error, stats) = fill(false);
    assert!((14 * MB..=15 * MB).contains(&error.overdue_bytes()), "{error}");
    assert_eq!(stats.most_overdue_bytes, error.overdue_bytes());
    assert!(error.to_string().contains("safepoint") && stats.to_string().contains("safepoint"));
    let (error, stats) = fill(true);
    assert!(!error.to_string().contains("safepoint") && !stats.to_string().contains("safepoint"));
}
