//! What counts towards the next collection and the limit, and what must not.
#![allow(clippy::box_collection, clippy::type_complexity, reason = "nesting is what is tested")]

use std::collections::HashMap;
use std::mem::take;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use quiesce_gc::{
    Collector, Context, FinalizationQueue, GcCell, GcRefCell, Lock, Meter, Mutator, Trace, Tracer,
    WeakMap, WeakSet,
};

use crate::support::{KB, MB, manual};

fn limited(bytes: usize) -> Mutator {
    Collector::builder().heap_limit(bytes).build().attach()
}

fn collections(mutator: &Mutator) -> u64 {
    mutator.collector().stats().collections
}

#[test]
fn whichever_mutator_enters_next_runs_the_collection_that_is_due() {
    let collector = Collector::builder().base_budget(MB).heap_limit(4 * MB).build();
    let tasks: Vec<Mutator> = (0..256).map(|_| collector.attach()).collect();
    for task in tasks {
        task.mutate(|cx| (0..128).for_each(|_| _ = cx.alloc([1_u8; KB])));
    }
    assert!((24..=32).contains(&collector.stats().collections), "{}", collector.stats());
}

#[test]
fn collections_follow_the_bytes_and_not_the_mutators_or_the_sizes() {
    let text = "x".repeat(KB);
    for mutators in [1, 30, 300] {
        let collector = Collector::builder().base_budget(MB).build();
        let all: Vec<Mutator> = (0..mutators).map(|_| collector.attach()).collect();
        for call in 0..20_000 {
            all[call % mutators].mutate(|cx| _ = cx.alloc_str(&text[..call / mutators * 37 % KB]));
        }
        assert!(collector.stats().collections <= 11, "{mutators}: {}", collector.stats());
    }
}

/// Runs `step` until 64 budgets have gone by, and checks that the heap stayed at a few.
fn assert_levels_off(mutator: &Mutator, step: impl Fn(Context<'_>)) {
    while collections(mutator) < 64 {
        mutator.mutate(&step);
        let stats = mutator.collector().stats();
        assert!(stats.heap_bytes < 3 * MB / 2, "{stats}");
    }
}

#[test]
fn weak_tables_and_finalization_level_off() {
    for is_scarce in [false, true] {
        let mutator =
            || Collector::builder().base_budget(MB / 4).scarce_memory(is_scarce).build().attach();
        let weak = mutator();
        let tables = weak.mutate(|cx| {
            cx.root(cx.alloc((WeakMap::<u64, [u64; 4]>::new(cx), WeakSet::<u64>::new(cx))))
        });
        assert_levels_off(&weak, |cx| {
            let (map, set) = *tables.get(cx);
            (0..100).for_each(|key| _ = map.insert(cx, cx.alloc(key), [0; 4]));
            set.insert(cx, cx.alloc(map.len(cx) as u64));
        });

        let finalizing = mutator();
        let tables = finalizing.mutate(|cx| {
            let queue = FinalizationQueue::<Vec<u8>>::new(cx);
            cx.root(cx.alloc((queue, WeakMap::<Vec<u8>, [u64; 16]>::new(cx))))
        });
        assert_levels_off(&finalizing, |cx| {
            let (queue, notes) = *tables.get(cx);
            while queue.pop(cx).is_some() {}
            for cell in (0..20).map(|_| cx.alloc(vec![0; 40])) {
                queue.register(cx, cell);
                notes.insert(cx, cell, [0; 16]);
            }
        });
    }
}

#[test]
fn taking_a_vector_and_putting_it_back_costs_nothing() {
    let mutator = limited(16 * MB);
    let cells = mutator.mutate(|cx| {
        let flat = GcCell::new(Vec::<u64>::with_capacity(MB / 2));
        let nested = GcCell::new(vec![vec![0_u8; MB]; 2]);
        cx.root(cx.alloc((flat, nested, GcRefCell::new(vec![0_u8; MB]))))
    });
    for _ in 0..500 {
        mutator.mutate(|cx| {
            let (flat, nested, borrowed) = &*cells.get(cx);
            let mut items = flat.take(cx);
            items.push(1);
            flat.set(cx, items);
            nested.set(cx, nested.take(cx));
            let bytes = take(&mut *borrowed.borrow_mut(cx));
            *borrowed.borrow_mut(cx) = bytes;
        });
    }
    assert_eq!(collections(&mutator), 0);
}

#[test]
fn memory_that_only_moves_is_never_refused() {
    let big = || vec![0_u8; 5 * MB];
    let programs: [&dyn Fn(Context<'_>); 7] = [
        // Out of a vector, as one of its elements.
        &|cx| {
            let element = cx.alloc(GcRefCell::new(vec![big()])).borrow_mut(cx).pop().unwrap();
            cx.alloc(element);
        },
        // Into a new cell, while the borrow that it came from is open.
        &|cx| _ = cx.alloc(take(&mut *cx.alloc(GcRefCell::new(big())).borrow_mut(cx))),
        // From cell to cell, as the elements of a long vector.
        &|cx| {
            let mut cell = cx.alloc(Lock::new(vec![vec![0_u8; 5 * KB]; KB]));
            for _ in 0..20 {
                let rows = take(&mut *cell.lock(cx));
                cell = cx.alloc(Lock::new(rows));
            }
        },
        // Between two long vectors.
        &|cx| {
            let [a, b] = [(); 2].map(|()| cx.alloc(GcRefCell::new(vec![Vec::new(); 100])));
            a.borrow_mut(cx).push(big());
            for (from, to) in [(a, b), (b, a)].repeat(200) {
                let buffer = from.borrow_mut(cx).pop().unwrap();
                to.borrow_mut(cx).push(buffer);
            }
        },
        // Filled before it is in a cell.
        &|cx| {
            let list = GcRefCell::new(Vec::new());
            *list.borrow_mut(cx) = big();
            cx.alloc(list);
        },
        // Through two borrows at once.
        &|cx| {
            let outer = cx.alloc(GcRefCell::new((0_u8, GcRefCell::new(Vec::new()))));
            *outer.borrow_mut(cx).1.borrow_mut(cx) = big();
        },
        // Beside a field that is large already.
        &|cx| {
            let pair = cx.alloc(GcRefCell::new((vec![big()], Vec::<u8>::new())));
            pair.borrow_mut(cx).1.resize(MB, 0);
        },
    ];
    for (index, program) in programs.iter().enumerate() {
        limited(8 * MB).mutate(|cx| {
            program(cx);
            assert!(cx.check_limit().is_ok() && cx.try_alloc(0_u8).is_ok(), "program {index}");
        });
    }
}

#[derive(Default, Trace)]
struct Nests {
    boxed: GcRefCell<Box<Vec<u8>>>,
    rows: GcRefCell<Vec<Vec<u8>>>,
    table: Lock<HashMap<usize, Option<Box<Vec<u8>>>>>,
    slots: Vec<GcRefCell<Vec<u8>>>,
}

#[test]
fn growth_at_any_depth_reaches_the_limit() {
    const ROWS: usize = 200;
    let growths: [for<'gc> fn(Context<'gc>, &Nests, usize, &dyn Fn(&mut Vec<u8>)); 5] = [
        |cx, nests, _, grow| grow(&mut nests.boxed.borrow_mut(cx)),
        |cx, nests, step, grow| grow(&mut nests.rows.borrow_mut(cx)[step % ROWS]),
        |cx, nests, _, grow| {
            let mut row = Vec::new();
            grow(&mut row);
            nests.rows.borrow_mut(cx).push(row);
        },
        |cx, nests, step, grow| {
            grow(nests.table.lock(cx).entry(step % ROWS).or_default().get_or_insert_default())
        },
        |cx, nests, step, grow| grow(&mut nests.slots[step % ROWS].borrow_mut(cx)),
    ];
    let grow = |bytes: &mut Vec<u8>| bytes.reserve_exact(bytes.capacity() + 16 * KB);
    for (index, growth) in growths.iter().enumerate() {
        let mutator = limited(8 * MB);
        let rows = GcRefCell::new(vec![Vec::new(); ROWS]);
        let slots = (0..ROWS).map(|_| GcRefCell::default()).collect();
        let nests =
            mutator.mutate(|cx| cx.root(cx.alloc(Nests { rows, slots, ..Nests::default() })));
        let step = |&step: &usize| {
            mutator.mutate(|cx| {
                growth(cx, &nests.get(cx), step, &grow);
                cx.check_limit().is_ok()
            })
        };
        let bytes = (0..4 * KB).take_while(step).count() * 16 * KB;
        assert!((7 * MB..10 * MB).contains(&bytes), "growth {index}: {bytes}");
    }
}

#[test]
fn a_loop_that_never_yields_still_meets_the_limit() {
    limited(8 * MB).mutate(|cx| {
        let lines = cx.alloc(GcRefCell::new(Vec::with_capacity(4 * KB)));
        let push = |_: &usize| {
            lines.borrow_mut(cx).push(String::with_capacity(16 * KB));
            cx.check_limit().is_ok()
        };
        assert!((500..800).contains(&(0..4 * KB).take_while(push).count()));
    });
}

#[test]
fn an_arc_counts_once_however_many_cells_share_it() {
    let mutator = limited(8 * MB);
    for _ in 0..100 {
        mutator.mutate(|cx| _ = cx.alloc(Arc::<[u8]>::from(vec![0; MB])));
    }
    assert!((20..=30).contains(&collections(&mutator)));

    let mutator = manual().heap_limit(8 * MB).build().attach();
    let owners = vec![Arc::<[u8]>::from(vec![0; 4 * MB]); 64];
    let _roots =
        mutator.mutate(|cx| Vec::from_iter(owners.into_iter().map(|arc| cx.root(cx.alloc(arc)))));
    assert_eq!(mutator.collect().external_bytes, 4 * MB);
}

#[test]
fn every_slot_of_a_large_cell_counts() {
    limited(MB).mutate(|cx| {
        let slots = cx.alloc_slice_with(10_000, |_| GcCell::new(Vec::new()));
        slots[5000].set(cx, vec![0_u8; MB / 2]);
        assert!(cx.check_limit().is_ok());
        slots[9999].set(cx, vec![0_u8; MB / 2]);
        assert!(cx.check_limit().is_err());
    });
}

/// Counts how often it is measured.
struct Measured(Arc<AtomicUsize>);

// SAFETY: it holds no pointer.
unsafe impl Trace<'_> for Measured {
    fn trace(&self, _: &mut Tracer) {}

    fn measure(&self, meter: &mut Meter) {
        self.0.fetch_add(1, Relaxed);
        meter.add(100);
    }
}

#[test]
fn a_push_and_a_pop_beside_a_huge_element_stay_cheap() {
    let (mutator, visits) = (Collector::new().attach(), Arc::new(AtomicUsize::new(0)));
    let huge = || Vec::from_iter((0..20_000).map(|_| Measured(Arc::clone(&visits))));
    mutator.mutate(|cx| {
        let frames = cx.alloc(GcRefCell::new(vec![huge()]));
        for mut frame in [Vec::new(), huge()] {
            for _ in 0..5000 {
                frames.borrow_mut(cx).push(frame);
                frame = frames.borrow_mut(cx).pop().unwrap();
            }
        }
    });
    assert!(visits.load(Relaxed) < 1_000_000, "{visits:?}");
}
