//! When the system refuses memory, a collection finishes and allocation resumes.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use quiesce_gc::{
    Builder, Collector, Dispatch, FinalizationQueue, Gc, GcRefCell, Mutator, Root, Trace, WeakMap,
};

use crate::{cap_address_space, in_children};

const MB: usize = 1 << 20;
/// The heap may happen to reach into another gigabyte of addresses, which needs more side table.
const TABLE_ROOM: usize = 11 * MB;

/// Refuses every request, however small, that would take the bytes in use past `CAP`.
struct Capped;

static CAP: AtomicUsize = AtomicUsize::new(usize::MAX);
static IN_USE: AtomicUsize = AtomicUsize::new(0);

#[global_allocator]
static ALLOCATOR: Capped = Capped;

fn within_cap(layout: Layout, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    let fits = IN_USE.load(Relaxed).saturating_add(layout.size()) <= CAP.load(Relaxed);
    // A failed assertion needs memory to be reported.
    let memory = if fits || std::thread::panicking() { allocate() } else { std::ptr::null_mut() };
    if !memory.is_null() {
        IN_USE.fetch_add(layout.size(), Relaxed);
    }
    memory
}

// SAFETY: it passes each call on to the system's allocator, or fails it.
unsafe impl GlobalAlloc for Capped {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is the same.
        within_cap(layout, || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is the same.
        within_cap(layout, || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        IN_USE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's contract is the same.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// A comb: marking it depth first leaves a tooth on the stack at each link.
#[derive(Trace)]
struct Link<'gc>(Gc<'gc, Option<Gc<'gc, u8>>>, Option<Gc<'gc, Link<'gc>>>, String);

/// Grows a list until the system refuses. Returns it with its number of cells.
fn fill(mutator: &Mutator) -> (Root<Link<'static>>, usize) {
    let mut head =
        mutator.mutate(|cx| cx.root(cx.alloc(Link(cx.alloc(None), None, String::new()))));
    let mut cells = 2;
    loop {
        let grown = mutator.mutate(|cx| {
            let extend =
                |next, _| cx.try_alloc(Link(cx.try_alloc(None)?, Some(next), String::new()));
            (0..100).try_fold(head.get(cx), extend).map(|link| cx.root(link))
        });
        match grown {
            Ok(link) => (head, cells) = (link, cells + 200),
            Err(error) => {
                assert!(error.to_string().contains("the system refused"));
                return (head, cells);
            }
        }
    }
}

/// Fills the memory twice, with a wide vector and weak cells live throughout.
fn recover_twice(builder: Builder, cap: impl FnOnce()) {
    const WIDE: usize = 300_000;
    let mutator = builder.threads(4).build().attach();
    let kept = mutator.mutate(|cx| {
        let (map, queue) = (WeakMap::new(cx), FinalizationQueue::new(cx));
        let keys = Vec::from_iter((0..WIDE).map(|id| cx.alloc(id)));
        for &key in &keys {
            map.insert(cx, key, cx.alloc(*key));
            queue.register(cx, key);
        }
        cx.root(cx.alloc((map, queue, GcRefCell::new(keys))))
    });
    cap();
    for _ in 0..2 {
        let (list, cells) = fill(&mutator);
        let cycle = mutator.collect();
        assert!(cycle.low_memory && cells > 100_000);
        assert_eq!(cycle.live_cells, cells + 2 * WIDE + 3);
        drop(list);
        assert_eq!(mutator.collect().freed_cells, cells);
    }
    mutator.mutate(|cx| {
        let (map, _, keys) = &*kept.get(cx);
        assert!(
            keys.borrow().iter().all(|&key| map.get(cx, key).is_some_and(|value| value == key))
        );
    });
}

#[test]
fn under_a_limit_on_address_space() {
    in_children([30, 47, 71, 130], |megabytes| {
        recover_twice(Collector::builder().dispatch(Dispatch::ALL[megabytes % 3]), || {
            cap_address_space(megabytes * MB)
        });
    });
}

#[test]
fn under_an_allocator_that_refuses() {
    in_children([12, 13, 14], |megabytes| {
        let cap = || CAP.store(IN_USE.load(Relaxed) + TABLE_ROOM + megabytes * MB, Relaxed);
        // Nothing shows such a cap before it refuses a cell, so no collection may come earlier.
        recover_twice(Collector::builder().automatic(false), cap);
    });
}

#[test]
fn the_reserve_is_there_again_for_a_second_refusal() {
    in_children([0], |_| {
        let mutator = Collector::builder().automatic(false).build().attach();
        let mut hoard = Vec::with_capacity(1 << 20);
        // An allocator may keep small and big buffers far apart. Both places get their side table.
        mutator.mutate(|cx| _ = cx.alloc(0_u8));
        Collector::builder()
            .build()
            .attach()
            .mutate(|cx| _ = cx.alloc_slice_with(2 * MB, |_| 0_u8));
        CAP.store(IN_USE.load(Relaxed) + TABLE_ROOM + 12 * MB, Relaxed);
        for _ in 0..2 {
            drop(fill(&mutator));
            assert!(mutator.collect().freed_cells > 100_000);
            // The program takes every byte that is left, and only then asks for a cell.
            for bytes in [MB, 4096, 64, 1] {
                let buffer = || {
                    let mut buffer = Vec::<u8>::new();
                    buffer.try_reserve_exact(bytes).is_ok().then_some(buffer)
                };
                hoard.extend(std::iter::from_fn(buffer));
            }
            assert!(mutator.mutate(|cx| cx.try_alloc_slice_with(MB, |_| 0_u8).is_err()));
            assert!(mutator.collect().low_memory);
            hoard.clear();
        }
    });
}

/// Takes addresses until the next big buffers must lie in the middle of a gigabyte not used so far.
#[cfg(target_pointer_width = "64")]
fn move_to_a_new_gigabyte() {
    let take = || {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: a new anonymous mapping replaces nothing.
        let at = unsafe { libc::mmap(std::ptr::null_mut(), 4 * MB, libc::PROT_NONE, flags, -1, 0) };
        assert_ne!(at, libc::MAP_FAILED);
        at.addr()
    };
    std::iter::repeat_with(take).skip(512).find(|at| (448..576).contains(&(at / MB % 1024)));
}

#[test]
#[cfg(target_pointer_width = "64")]
fn a_smaller_segment_leaves_room_for_its_side_table() {
    in_children([0], |_| {
        let mutator = Collector::builder().automatic(false).build().attach();
        // This nearly fills 16 MB of segments, so that one of 16 MB is due.
        mutator.mutate(|cx| (0..15 * 1024).for_each(|_| _ = cx.alloc([0_u8; 1024])));
        move_to_a_new_gigabyte();
        CAP.store(IN_USE.load(Relaxed) + TABLE_ROOM + 13 * MB, Relaxed);
        let kilobytes =
            mutator.mutate(|cx| std::iter::from_fn(|| cx.try_alloc([0_u8; 1024]).ok()).count());
        CAP.store(usize::MAX, Relaxed);
        assert!(kilobytes >= 8 * 1024, "{kilobytes} KB");
    });
}
