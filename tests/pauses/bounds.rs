//! What one slice does, and what the heap grows to.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use quiesce_gc::{
    Collector, Context, Gc, GcCell, GcMap, GcRefCell, GcVec, Mutator, Rebrand, Survey, Trace,
    Tracer,
};

use crate::support::{KB, MB, Mode, manual, rooted_list, watchdog};
use crate::{finish, make_due, slice, stepped};

/// A slice of this length does at most 2,000 units of work and one more step, however fast the machine.
const LENGTH: Duration = Duration::from_micros(2);
const MOST_VISITS: usize = 4000;
const CELLS: usize = 60_000;

/// Counts its scans and its drop.
struct Probe(Arc<AtomicUsize>);

// SAFETY: it holds no pointer, and never changes.
unsafe impl Trace<'_> for Probe {
    fn trace(&self, _: &mut Tracer) {
        self.0.fetch_add(1, Relaxed);
    }

    fn survey_parts(&self, _: &mut Survey) {}
}

// SAFETY: it has no brand.
unsafe impl Rebrand<'_, '_> for Probe {
    type Output = Self;
}

impl Drop for Probe {
    fn drop(&mut self) {
        self.0.fetch_add(1, Relaxed);
    }
}

#[derive(Trace)]
struct Node<'gc>(Probe, [Option<Gc<'gc, Node<'gc>>>; 2]);

fn tree<'gc>(
    cx: Context<'gc>,
    cells: usize,
    visits: &Arc<AtomicUsize>,
) -> Option<Gc<'gc, Node<'gc>>> {
    let below = cells.checked_sub(1)?;
    let children = [below / 2, below - below / 2].map(|cells| tree(cx, cells, visits));
    Some(cx.alloc(Node(Probe(visits.clone()), children)))
}

/// `build` makes [`CELLS`] probes. No slice that marks or drops them visits many.
#[track_caller]
fn assert_sliced<R>(collector: Collector, build: impl Fn(&Mutator, &Arc<AtomicUsize>) -> R) {
    let (mutator, visits) = (collector.attach(), Arc::default());
    let mut kept = Some(build(&mutator, &visits));
    for _ in 0..2 {
        make_due(&mutator, false);
        let (mut all, mut has_ended) = (0, false);
        while !has_ended {
            has_ended = slice(&collector, LENGTH).is_some();
            let visited = visits.swap(0, Relaxed);
            assert!(visited <= MOST_VISITS, "a slice made {visited} visits");
            all += visited;
        }
        assert_eq!(all, CELLS);
        kept.take();
    }
}

fn serial() -> Collector {
    stepped(Collector::builder()).build()
}

#[test]
fn a_tree_in_every_mode() {
    watchdog(|| {
        for mode in Mode::all() {
            let collector = stepped(mode.parallel(2)).build();
            assert_sliced(collector, |mutator, visits| {
                let other = mutator.collector().attach();
                let half = other.mutate(|cx| cx.root(tree(cx, CELLS / 2, visits).unwrap()));
                mutator.mutate(|cx| cx.root(cx.alloc((half.get(cx), tree(cx, CELLS / 2, visits)))))
            });
        }
    });
}

#[test]
fn a_list() {
    assert_sliced(serial(), |mutator, visits| {
        mutator.mutate(|cx| {
            let link = |next, _| Some(cx.alloc(Node(Probe(visits.clone()), [next, None])));
            cx.root((0..CELLS).fold(None, link).unwrap())
        })
    });
}

#[test]
fn many_roots() {
    assert_sliced(serial(), |mutator, visits| {
        mutator.mutate(|cx| {
            Vec::from_iter((0..CELLS).map(|_| cx.root(cx.alloc(Probe(visits.clone())))))
        })
    });
}

#[test]
fn a_long_slice_and_all_that_a_long_vec_points_to() {
    assert_sliced(serial(), |mutator, visits| {
        let probe = || Probe(visits.clone());
        mutator.mutate(|cx| {
            let listed = Vec::from_iter((0..CELLS * 3 / 4).map(|_| cx.alloc(probe())));
            cx.root(cx.alloc((listed, cx.alloc_slice_with(CELLS / 4, |_| cx.alloc(probe())))))
        })
    });
}

#[test]
fn the_containers() {
    assert_sliced(serial(), |mutator, visits| {
        let probes = || (0..CELLS / 2).map(|_| Probe(visits.clone()));
        mutator.mutate(|cx| {
            cx.root(cx.alloc((
                GcVec::from_iter(cx, probes()),
                GcMap::from_iter(cx, (0_u32..).zip(probes())),
            )))
        })
    });
}

#[test]
fn what_an_ephemeron_or_a_finalizer_keeps() {
    assert_sliced(serial(), |mutator, visits| {
        mutator.mutate(|cx| {
            let key = cx.alloc(0_u8);
            cx.root(cx.alloc((key, quiesce_gc::Ephemeron::new(cx, key, tree(cx, CELLS, visits)))))
        })
    });
    assert_sliced(serial(), |mutator, visits| {
        mutator.mutate(|cx| {
            let queue = quiesce_gc::FinalizationQueue::new(cx);
            queue.register(cx, tree(cx, CELLS, visits).unwrap());
            cx.root(queue)
        })
    });
}

#[test]
fn a_minor_collection_is_cut_too() {
    let collector = stepped(Collector::builder()).base_budget(24 * MB).generational(true).build();
    let (mutator, visits) = (collector.attach(), Arc::default());
    let _tree = mutator.mutate(|cx| cx.root(tree(cx, 3 * CELLS, &visits).unwrap()));
    let cycle = finish(&collector, LENGTH);
    assert!(cycle.minor && cycle.slices as usize >= 3 * CELLS / MOST_VISITS, "{cycle:?}");
}

#[test]
fn one_write_to_a_long_slice_rescans_only_its_neighbours() {
    let (mutator, visits) =
        (manual().generational(true).build().attach(), Arc::<AtomicUsize>::default());
    let element = || (Probe(visits.clone()), GcCell::new(String::from("first")));
    for len in [200, CELLS] {
        let slice = mutator.mutate(|cx| cx.root(cx.alloc_slice_with(len, |_| element())));
        let before = mutator.collect().external_bytes;
        visits.store(0, Relaxed);
        for index in [0, len / 2, len - 1] {
            mutator.mutate(|cx| slice.get(cx)[index].1.set(cx, String::from("the second")));
        }
        let cycle = mutator.collector().collect_minor();
        assert_eq!(
            (cycle.minor, cycle.remembered_cells, cycle.external_bytes),
            (true, 1, before + 15)
        );
        assert!((3..=24).contains(&visits.load(Relaxed)), "{visits:?}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn memory_goes_back_piece_by_piece() {
    for bytes in [KB, 16 * MB] {
        let mutator = stepped(Collector::builder()).base_budget(32 * MB).build().attach();
        mutator.mutate(|cx| {
            (0..32 * MB / bytes).for_each(|_| _ = cx.alloc_slice_with(bytes - 8, |_| 1_u8))
        });
        mutator.collect();
        let collector = mutator.collector();
        while collector.step(Duration::from_micros(4)) {}
        let cycle = collector.stats().last_cycle.unwrap();
        assert!(cycle.released_bytes > 31 * MB, "{cycle:?}");
        assert!(cycle.slices as usize >= cycle.released_bytes / (300 * KB), "{cycle:?}");
    }
}

#[test]
fn the_heap_keeps_its_bound_however_short_the_slices_should_be() {
    for (generational, limit) in
        [(false, usize::MAX), (true, usize::MAX), (false, 6 * MB), (true, 6 * MB)]
    {
        let builder = Collector::builder().pause_target(Duration::ZERO).base_budget(MB);
        let mutator = builder.generational(generational).heap_limit(limit).build().attach();
        let _list = rooted_list(&mutator, 100_000);
        let ring = mutator.mutate(|cx| {
            cx.root(cx.alloc(GcRefCell::new(GcVec::from_iter(
                cx,
                (0..1000).map(|_| cx.alloc([0_u64; 125])),
            ))))
        });
        let live = mutator.collect().live_bytes;
        for round in 0..60_000 {
            mutator.mutate(|cx| {
                _ = ring.get(cx).borrow_mut(cx).set(cx, round % 1000, cx.alloc([0; 125]))
            });
            let bytes = mutator.collector().stats().heap_bytes;
            assert!(
                bytes <= live + 2 * (live + MB) + 200 * KB,
                "{bytes} bytes, of which {live} are live"
            );
        }
        let stats = mutator.collector().stats();
        assert!(stats.slices > 4 * stats.collections && stats.overruns > 0, "{stats}");
    }
}

#[test]
fn the_worst_overrun_names_the_type_that_could_not_be_cut() {
    #[derive(Trace)]
    struct Slow(u8);
    impl Drop for Slow {
        fn drop(&mut self) {
            std::thread::sleep(Duration::from_millis(300));
        }
    }
    let collector = stepped(Collector::builder()).pause_target(Duration::from_millis(100)).build();
    let mutator = collector.attach();
    mutator.mutate(|cx| _ = cx.alloc(Slow(0)));
    make_due(&mutator, false);
    finish(&collector, Duration::ZERO);
    let stats = collector.stats();
    assert!(
        stats.overruns >= 1 && stats.worst_overrun_type.unwrap().ends_with("::Slow"),
        "{stats}"
    );
    assert!(stats.to_string().contains("overran") && stats.max_pause == stats.worst_overrun);

    let mutator = serial().attach();
    let _list = mutator.mutate(|cx| cx.root(cx.alloc(vec![cx.alloc(0_u8); 20_000_000])));
    finish(mutator.collector(), LENGTH);
    let stats = mutator.collector().stats();
    assert!(stats.worst_overrun_type.unwrap().starts_with("alloc::vec::Vec<"), "{stats}");
}

#[test]
fn garbage_makes_no_allocation_fail_that_takes_half_of_the_room() {
    for (generational, kilobytes) in [(false, 3500), (true, 3500), (false, 1500), (true, 700)] {
        let builder = Collector::builder().pause_target(Duration::ZERO).heap_limit(10 * MB);
        let mutator = builder.generational(generational).build().attach();
        let _list = rooted_list(&mutator, 100_000);
        for _ in 0..50 {
            assert!(mutator.mutate(|cx| (0..kilobytes).all(|_| cx.try_alloc([0_u8; KB]).is_ok())));
        }
    }
}
