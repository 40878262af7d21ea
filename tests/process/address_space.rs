//! Free blocks serve any heap or a large cell, and released ones stay released.

use quiesce_gc::{Collector, Gc, Mutator};

use crate::{cap_address_space, in_children, status_bytes};

const MB: usize = 1 << 20;

fn litter(mutator: &Mutator, bytes: usize) {
    mutator.mutate(|cx| (0..bytes / 1024).for_each(|_| _ = cx.alloc([1_u8; 1024])));
}

#[test]
fn heaps_and_a_large_cell_take_turns_with_the_same_memory() {
    in_children([0], |_| {
        cap_address_space(200 * MB);
        let collector = Collector::builder().base_budget(100 * MB).threads(1).build();
        let mutators: Vec<Mutator> = (0..8).map(|_| collector.attach()).collect();
        for mutator in &mutators {
            litter(mutator, 100 * MB);
            collector.collect();
        }
        mutators[0].mutate(|cx| _ = cx.alloc_slice_with(120 * MB / 8, |_| 1_u64));
        collector.collect();
        litter(&mutators[1], 100 * MB);
    });
}

#[test]
fn spare_blocks_give_way_to_a_large_cell() {
    in_children([0], |_| {
        let mutator = Collector::builder().base_budget(200 * MB).threads(1).build().attach();
        litter(&mutator, 100 * MB);
        assert_eq!(mutator.collect().released_bytes, 0);
        cap_address_space(30 * MB);
        mutator.mutate(|cx| _ = cx.alloc_slice_with(90 * MB / 8, |_| 1_u64));
    });
}

#[test]
fn heaps_whose_mutators_have_left_keep_nothing_spare() {
    in_children([0], |_| {
        let (collector, before) = (Collector::new(), status_bytes("VmRSS:"));
        let mutators: Vec<Mutator> = (0..1000).map(|_| collector.attach()).collect();
        mutators.into_iter().for_each(|mutator| litter(&mutator, MB / 4));
        collector.collect();
        collector.collect();
        let kept = status_bytes("VmRSS:") - before;
        assert!(kept < 24 * MB, "{kept} bytes");
    });
}

/// The flags of the mapping around `address`.
fn mapping_flags(address: usize) -> String {
    let maps = std::fs::read_to_string("/proc/self/smaps").unwrap();
    let holds_address = |line: &str| {
        let (start, end) = line.split(' ').next()?.split_once('-')?;
        let bound = |text| usize::from_str_radix(text, 16).ok();
        Some((bound(start)?..bound(end)?).contains(&address))
    };
    let mut lines = maps.lines().skip_while(|line| holds_address(line) != Some(true));
    lines.find_map(|line| line.strip_prefix("VmFlags:")).unwrap().to_owned()
}

#[test]
fn released_blocks_are_counted_truly_and_closed_to_huge_pages() {
    in_children([0], |_| {
        let mutator = Collector::builder().automatic(false).build().attach();
        let (kept, last) = mutator.mutate(|cx| {
            let cells = Vec::from_iter((0..128 << 10).map(|_| cx.alloc([1_u8; 1024])));
            let kept = Vec::from_iter(cells.iter().step_by(1024).map(|&cell| cx.root(cell)));
            (kept, Gc::address(cells[100 << 10]))
        });
        let has_huge_pages = mapping_flags(last).contains(" hg");
        let before = status_bytes("VmRSS:");
        let released = mutator.collect().released_bytes + mutator.collect().released_bytes;
        let fall = before - status_bytes("VmRSS:");
        assert!(released > 100 * MB && released.abs_diff(fall) < 6 * MB, "{released}, {fall}");
        assert_eq!(mapping_flags(last).contains(" nh"), has_huge_pages);
        litter(&mutator, 128 * MB);
        assert_eq!(mapping_flags(last).contains(" hg"), has_huge_pages);
        drop(kept);
    });
}

#[test]
fn pages_that_the_system_keeps_are_not_counted_as_released() {
    in_children([0], |_| {
        let mutator = Collector::builder().automatic(false).build().attach();
        // Linux does not release locked pages.
        let lock = |block: Gc<[u8; 16 << 10]>| {
            // SAFETY: locking changes no memory.
            unsafe { libc::mlock(block.as_ptr().cast(), block.len()) == 0 }
        };
        let unlocked =
            mutator.mutate(|cx| (0..64).filter(|_| !lock(cx.alloc([1; 16 << 10]))).count());
        let released = mutator.collect().released_bytes + mutator.collect().released_bytes;
        assert!(released <= unlocked * (16 << 10), "{released}");
    });
}

#[test]
fn dead_large_cells_are_given_back() {
    in_children([0], |_| {
        let (mutator, before) = (Collector::new().attach(), status_bytes("VmRSS:"));
        let page = |_| mutator.mutate(|cx| cx.root(cx.alloc_slice_with(4096, |_| 1_u64)));
        let mut pages = Vec::from_iter((0..4096).map(page));
        assert!(status_bytes("VmRSS:") > before + 128 * MB);
        pages.drain(..4095);
        (0..3).for_each(|_| _ = mutator.collect());
        let kept = status_bytes("VmRSS:").saturating_sub(before);
        assert!(kept < 24 * MB, "{kept} bytes");
    });
}

#[test]
fn generations_add_no_full_collections_under_a_cap() {
    in_children([0, 1], |generational| {
        cap_address_space(200 * MB);
        let mutator =
            Collector::builder().generational(generational == 1).threads(1).build().attach();
        let _live =
            mutator.mutate(|cx| cx.root(cx.alloc_slice_with(64 << 10, |_| cx.alloc([1_u8; 1024]))));
        (0..256).for_each(|_| litter(&mutator, MB));
        let stats = mutator.collector().stats();
        assert!(stats.last_cycle.as_ref().unwrap().low_memory && stats.collections <= 5, "{stats}");
    });
}
