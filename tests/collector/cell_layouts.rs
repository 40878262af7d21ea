//! Cells of any size, alignment and number of types keep their contents.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use quiesce_gc::{Context, Gc, Trace};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::{counts, seed, verified, watchdog};

/// Fills the gaps between survivors three times over, and checks that no cell overlaps another.
macro_rules! check_layout {
    ($($bytes:literal align $align:literal),*) => {$({
        #[derive(Trace)]
        #[repr(align($align))]
        struct Blob([u8; $bytes]);

        let (mutator, mut kept) = (verified(), Vec::new());
        let per_round = (40_000 / size_of::<Blob>().max(16)).max(2) * 2;
        for round in 1..=3 {
            mutator.mutate(|cx| {
                for index in 0..per_round {
                    let fill = (index + round) as u8;
                    let blob = cx.alloc(Blob([fill; $bytes]));
                    assert!(Gc::address(blob).is_multiple_of($align));
                    kept.extend((index % 2 == 0).then(|| (cx.root(blob), fill)));
                }
            });
            assert_eq!(counts(mutator.collect()), (kept.len(), per_round / 2));
            mutator.mutate(|cx| {
                assert!(kept.iter().all(|(blob, fill)| blob.get(cx).0 == [*fill; $bytes]));
            });
        }
    })*};
}

#[test]
fn cells_of_any_size() {
    check_layout!(0 align 1, 1 align 1, 17 align 1, 40 align 8, 1000 align 2, 5464 align 8);
    check_layout!(8193 align 1, 16_384 align 8, 16_385 align 1, 100_000 align 4);
}

/// An optimised build merges their scan functions, which are all empty.
#[test]
fn plain_data_of_several_sizes_in_one_heap() {
    verified().mutate(|cx| {
        let trio = |fill: u8| (cx.alloc([fill; 16]), cx.alloc([fill; 64]), cx.alloc([fill; 200]));
        for (fill, (a, b, c)) in (0..).zip((0..200).map(trio).collect::<Vec<_>>()) {
            assert_eq!((*a, *b, *c), ([fill; 16], [fill; 64], [fill; 200]));
        }
    });
}

#[test]
fn cells_of_any_alignment() {
    watchdog(|| {
        check_layout!(0 align 64, 1 align 16, 33 align 32, 5000 align 4096);
        check_layout!(1 align 16_384, 0 align 32_768, 9 align 65_536);
    });
}

#[test]
fn zero_sized_values_have_an_identity_and_a_destructor() {
    static DROPS: AtomicUsize = AtomicUsize::new(0);
    #[derive(Trace)]
    struct Empty;
    impl Drop for Empty {
        fn drop(&mut self) {
            DROPS.fetch_add(1, Relaxed);
        }
    }

    let mutator = verified();
    let slice = mutator.mutate(|cx| {
        assert!(!Gc::ptr_eq(cx.alloc(Empty), cx.alloc(Empty)));
        cx.root(cx.alloc_slice_with(5000, |_| Empty))
    });
    assert_eq!((counts(mutator.collect()), DROPS.load(Relaxed)), ((1, 2), 2));
    drop(slice);
    assert_eq!((counts(mutator.collect()), DROPS.load(Relaxed)), ((0, 1), 5002));
}

#[test]
fn slices_and_strings_of_any_length() {
    #[derive(Clone, Trace)]
    #[repr(align(128))]
    struct Wide(usize);

    let mut rng = StdRng::seed_from_u64(seed());
    let (mutator, mut kept) = (verified(), Vec::new());
    let text = |len: usize| -> String { ('a'..='z').cycle().skip(len % 26).take(len).collect() };
    let lengths: Vec<usize> =
        (0..300).chain((300..6000).step_by(97)).chain(16_370..16_380).collect();
    for _ in 0..3 {
        mutator.mutate(|cx| {
            for &len in &lengths {
                let odd = cx.alloc_slice_with(len, |index| [(index + len) as u8; 3]);
                let wide = cx.alloc_slice(&vec![Wide(len); len % 140]);
                kept.push((len, cx.root(cx.alloc((cx.alloc_str(&text(len)), odd, wide)))));
            }
        });
        let before = kept.len();
        kept.retain(|_| rng.random_bool(0.5));
        assert_eq!(counts(mutator.collect()), (4 * kept.len(), 4 * (before - kept.len())));
        mutator.mutate(|cx| {
            for &(len, ref cells) in &kept {
                let (string, odd, wide) = *cells.get(cx);
                assert_eq!(string.as_str(), text(len));
                assert!(odd.iter().copied().eq((0..len).map(|index| [(index + len) as u8; 3])));
                assert!(wide.iter().map(|wide| wide.0).eq(vec![len; len % 140]));
                assert!(wide.as_ptr().is_aligned());
            }
        });
    }
}

/// A different type, with code of its own, for each pair of numbers.
#[derive(Trace)]
struct Kind<const HIGH: usize, const LOW: usize>(usize);

static MISTAKEN_DROPS: AtomicUsize = AtomicUsize::new(0);
static KIND_DROPS: AtomicUsize = AtomicUsize::new(0);

impl<const HIGH: usize, const LOW: usize> Drop for Kind<HIGH, LOW> {
    fn drop(&mut self) {
        let is_right = self.0 == HIGH * 20 + LOW;
        if is_right { &KIND_DROPS } else { &MISTAKEN_DROPS }.fetch_add(1, Relaxed);
    }
}

fn make<const HIGH: usize, const LOW: usize>(cx: Context<'_>) -> Gc<'_, ()> {
    Gc::erase(cx.alloc(Kind::<HIGH, LOW>(HIGH * 20 + LOW)))
}

#[test]
fn four_hundred_types_at_once() {
    type Make = fn(Context<'_>) -> Gc<'_, ()>;
    macro_rules! table {
        ($($n:literal)*) => { table!(@rows [$($n)*] $($n)*) };
        (@rows $lows:tt $($high:literal)*) => { [$(table!(@row $high $lows)),*] };
        (@row $high:literal [$($low:literal)*]) => { [$(make::<$high, $low> as Make),*] };
    }
    let makers = table!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19);

    let (mutator, mut kept) = (verified(), Vec::new());
    for round in 1..=3 {
        mutator.mutate(|cx| {
            for (turn, make) in
                (0..10).flat_map(|turn| makers.as_flattened().iter().map(move |make| (turn, make)))
            {
                let cell = make(cx);
                kept.extend((turn % 2 == 0).then(|| cx.root(cell)));
            }
        });
        assert_eq!(counts(mutator.collect()), (2000 * round, 2000));
    }
    drop(mutator);
    assert_eq!((KIND_DROPS.load(Relaxed), MISTAKEN_DROPS.load(Relaxed)), (12_000, 0));
}
