//! The method behind every ratio, on made-up times whose truth is known.

use std::time::{Duration, Instant};

use gcbench::statistics::{Ratio, Rounds, Spread, Verdict, order};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

#[test]
fn a_ratio_is_the_geometric_mean_with_students_interval() {
    // The logarithms have the mean 0.3 and the standard error 0.0707.
    let theirs = [0.1, 0.2, 0.3, 0.4, 0.5].map(f64::exp);
    let ratio = Ratio::paired(&[1.0; 5], &theirs);
    assert_eq!(ratio.to_string(), "1.35× (1.11–1.64)");
    assert_eq!(ratio.describe("B"), "1.35 times as fast as B (1.11–1.64)");
    assert_eq!(
        Ratio::paired(&theirs, &[1.0; 5]).describe("A"),
        "1.35 times as slow as A (1.11–1.64)"
    );
}

#[test]
fn pairing_sees_through_a_drift_that_touches_both_sides() {
    let ours = [1.0, 9.0, 2.0, 30.0, 4.0, 70.0];
    assert_eq!(Ratio::paired(&ours, &ours.map(|time| time * 1.1)).verdict(), Verdict::Faster);
    assert_eq!(
        Ratio::paired(&ours, &[9.0, 1.0, 30.0, 2.0, 70.0, 4.0]).verdict(),
        Verdict::WithinNoise
    );
}

#[test]
fn too_few_rounds_give_no_verdict() {
    let ratio = Ratio::paired(&[1.0; 4], &[9.0; 7]);
    assert_eq!((ratio.interval(), ratio.within_noise, ratio.is_tight()), (None, None, false));
    assert_eq!(ratio.to_string(), "?9.00×");
    assert_eq!(Ratio::paired(&[0.0; 5], &[0.0; 5]).interval(), Some((1.0, 1.0)));
}

/// The share of intervals that hold the true ratio, when a round's noise remembers the last one's.
fn coverage(rounds: usize, memory: f64, seed: u64) -> f64 {
    println!("seed {seed}");
    let mut random = StdRng::seed_from_u64(seed);
    let mut holds_the_truth = || {
        let mut noise = 0.0;
        let mut next = || {
            noise = memory * noise + random.random_range(-0.1..0.1);
            2.0 * f64::exp(noise)
        };
        let theirs: Vec<f64> = std::iter::repeat_with(&mut next).skip(50).take(rounds).collect();
        let (low, high) = Ratio::paired(&vec![1.0; rounds], &theirs).interval().unwrap();
        (low..=high).contains(&2.0)
    };
    (0..4000).filter(|_| holds_the_truth()).count() as f64 / 4000.0
}

#[test]
fn intervals_hold_the_truth_as_often_as_they_claim() {
    for (rounds, memory) in [(5, 0.0), (8, 0.0), (30, 0.0), (60, 0.7)] {
        let share = coverage(rounds, memory, 1);
        assert!((0.92..0.99).contains(&share), "{rounds} rounds, memory {memory}: {share}");
    }
}

#[test]
fn measuring_ends_when_intervals_are_tight_or_time_is_up() {
    let tight = || vec![Ratio::paired(&[1.0; 5], &[2.0; 5])];
    let loose = || vec![tight()[0], Ratio::paired(&[1.0; 5], &[1.0, 2.0, 3.0, 4.0, 5.0])];
    let ample = Rounds::new(None, Duration::from_secs(3600));
    assert!(ample.wants_more(5, tight) && !ample.wants_more(20, tight));
    assert!(ample.wants_more(20, loose) && !ample.wants_more(300, loose));
    let late = Rounds::Until(Instant::now());
    assert!(late.wants_more(4, loose) && !late.wants_more(5, loose));
    let fixed = Rounds::new(Some(30), Duration::ZERO);
    assert!(fixed.wants_more(29, tight) && !fixed.wants_more(30, loose));
}

#[test]
fn every_case_follows_every_other_in_some_round() {
    let rounds: Vec<Vec<usize>> = (0..30).map(|round| order(3, round)).collect();
    let pairs =
        std::collections::BTreeSet::from_iter(rounds.iter().flat_map(|round| round.windows(2)));
    assert_eq!(pairs.len(), 6);
    assert!(rounds.iter().all(|round| (0..3).all(|case| round.contains(&case))));
}

#[test]
fn a_spread_keeps_its_samples_in_order() {
    let spread = Spread::of([4.0, 1.0, 2.0, 9.0]).unwrap();
    assert_eq!([spread.median, spread.mean, spread.min, spread.max], [3.0, 4.0, 1.0, 9.0]);
    assert_eq!(spread.samples, [4.0, 1.0, 2.0, 9.0]);
}
