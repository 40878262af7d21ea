//! Running out of memory is an error from which a program recovers.

use quiesce_gc::{Collector, ExternalBytes, GcRefCell, Mutator, Root};

use crate::support::{Drops, KB, MB, assert_panics, list, on_threads, rooted_list, watchdog};

fn limited() -> Mutator {
    Collector::builder().heap_limit(MB).build().attach()
}

/// Keeps cells of 1 KB until one is refused.
fn fill(mutator: &Mutator) -> Vec<Root<[u8; KB]>> {
    let keep = |_| mutator.mutate(|cx| cx.try_alloc([1_u8; KB]).map(|cell| cx.root(cell)).ok());
    (0..2 * KB).map_while(keep).collect()
}

#[test]
fn the_whole_limit_can_be_used_again_after_dropping_roots() {
    let mutator = limited();
    for _ in 0..3 {
        let kept = fill(&mutator);
        assert_eq!(kept.len(), KB);
        let error = mutator.mutate(|cx| cx.try_alloc_str("more").unwrap_err());
        assert_eq!(error.limit(), Some(MB));
        assert_panics("heap limit of 1048576 bytes", || mutator.mutate(|cx| _ = cx.alloc(0_u8)));
    }
}

#[test]
fn threads_share_one_limit() {
    watchdog(|| {
        let collector = Collector::builder().heap_limit(MB).build();
        let mutators: Vec<_> = (0..4).map(|_| std::sync::Mutex::new(collector.attach())).collect();
        let kept = on_threads(4, |index| fill(&mutators[index].lock().unwrap()));
        assert_eq!(kept.iter().map(Vec::len).sum::<usize>(), KB);
    });
}

#[test]
fn garbage_never_reaches_the_limit() {
    watchdog(|| {
        let mutator = limited();
        let _live = rooted_list(&mutator, 32 * KB);
        for _ in 0..300 {
            mutator.mutate(|cx| _ = list(cx, 4 * KB));
            assert!(mutator.collector().stats().heap_bytes <= MB);
        }
    });
}

#[test]
fn a_refused_value_is_dropped_and_not_counted() {
    let (drops, mutator) = (Drops::new(1), limited());
    mutator.mutate(|cx| {
        assert!(cx.try_alloc((drops.token(0), vec![0_u8; 2 * MB])).is_err());
        assert!(cx.try_alloc_slice_with(2 * MB, |_| 0_u8).is_err());
        assert!(cx.try_alloc(vec![0_u8; MB / 2]).is_ok());
    });
    drop(mutator);
    assert_eq!(drops.counts(), [1]);
}

#[test]
fn a_vector_that_grows_past_the_limit_fails_the_next_allocation() {
    let mutator = limited();
    let bytes = mutator.mutate(|cx| {
        let bytes = cx.alloc(GcRefCell::new(Vec::new()));
        assert!(cx.try_alloc(0_u8).is_ok() && cx.check_limit().is_ok());
        bytes.borrow_mut(cx).resize(2 * MB, 0_u8);
        assert!(cx.try_alloc(0_u8).is_err() && cx.check_limit().is_err());
        cx.root(bytes)
    });
    assert!(mutator.mutate(|cx| cx.try_alloc(0_u8).is_err()));
    drop(bytes);
    assert!(mutator.mutate(|cx| cx.try_alloc(0_u8).is_ok()));
}

#[test]
fn absurd_sizes_are_errors_even_with_no_limit() {
    let mutator = Collector::new().attach();
    let lens = [usize::MAX, usize::MAX / 8, usize::MAX / 16, usize::MAX / 16 - 1, usize::MAX / 64];
    // The last three may fit a 32-bit address space.
    for &len in &lens[..if cfg!(target_pointer_width = "64") { 5 } else { 2 }] {
        let error = mutator.mutate(|cx| cx.try_alloc_slice_with(len, |_| 0_u64).unwrap_err());
        assert_eq!(error.limit(), None);
        assert_eq!(mutator.collector().stats().heap_bytes, 0);
    }
    assert_panics("exceeds the address space", || {
        mutator.mutate(|cx| _ = cx.alloc_slice_with(usize::MAX, |_| 0_u8));
    });
    assert!(mutator.mutate(|cx| cx.try_alloc(ExternalBytes::new(usize::MAX)).is_err()));
    assert_eq!(mutator.mutate(|cx| *cx.alloc(7_u8)), 7);
}

#[test]
fn only_a_lack_of_memory_is_retried_and_only_once() {
    let mutator = Collector::builder().heap_limit(MB).build().attach();
    let attempts = |bytes, other_error| {
        let mut attempts = 0;
        let result = mutator.mutate_with_retry(|cx| {
            attempts += 1;
            cx.try_alloc_slice_with(bytes, |_| 0_u8).map_err(drop)?;
            if other_error { Err(()) } else { Ok(()) }
        });
        (attempts, result.is_ok())
    };
    assert_eq!(attempts(MB / 3, false), (1, true));
    assert_eq!(attempts(MB * 3 / 4, false), (2, true));
    assert_eq!(attempts(2 * MB, false), (2, false));
    assert_eq!(attempts(1, true), (1, false));
}

#[test]
fn an_absurd_number_of_empty_elements_is_refused() {
    let mutator = Collector::new().attach();
    assert!(mutator.mutate(|cx| cx.try_alloc_slice_with(usize::MAX, |_| ()).is_err()));
}

#[test]
fn a_slow_leak_fails_early_if_asked_to_and_recovers() {
    let leak_until_refused = |fails| {
        let builder = Collector::builder().heap_limit(2 * MB).fail_when_thrashing(fails);
        let (mutator, mut kept) = (builder.build().attach(), Vec::new());
        let request =
            || mutator.mutate_with_retry(|cx| cx.try_alloc([0_u8; 256]).map(|it| cx.root(it)));
        let error = (0..).find_map(|served| {
            request().map(|root| kept.extend((served % 50 == 0).then_some(root))).err()
        });
        let (collections, kept_bytes) = (mutator.collector().stats().collections, kept.len() * 256);
        assert!(kept_bytes > MB, "{kept_bytes}");
        drop(kept);
        assert!(request().is_ok());
        (collections, error.unwrap().to_string())
    };
    let ((late, plain), (early, named)) = (leak_until_refused(false), leak_until_refused(true));
    assert!(early < late * 2 / 3, "{early} collections against {late}");
    assert!(named.contains("free almost nothing") && !plain.contains("free almost nothing"));
}

#[test]
fn an_error_names_fragmentation() {
    let mutator = Collector::builder().automatic(false).heap_limit(4 * MB).build().attach();
    let _sparse = mutator.mutate(|cx| {
        let cells = Vec::from_iter((0..3 * MB / 64).map(|_| cx.alloc([0_u8; 64])));
        Vec::from_iter(cells.into_iter().step_by(100).map(|cell| cx.root(cell)))
    });
    mutator.collect();
    let error = mutator.mutate(|cx| cx.try_alloc(vec![0_u8; 2 * MB]).map(drop)).unwrap_err();
    assert!(error.to_string().contains("the heap is fragmented: 74%"), "{error}");
}

#[test]
fn a_refused_cell_takes_back_only_what_it_had_counted() {
    let collector = Collector::builder().automatic(false).heap_limit(MB + 24 * KB).build();
    collector.attach().mutate(|cx| {
        let buffer = cx.alloc(GcRefCell::new(vec![0_u8; MB]));
        // A value may have come out of an open borrow, so its memory is only guessed.
        let (_open, before) = (buffer.borrow_mut(cx), collector.stats().heap_bytes);
        assert!(cx.try_alloc(vec![0_u16; 100 * KB]).is_err());
        assert_eq!(collector.stats().heap_bytes, before);
    });
}
