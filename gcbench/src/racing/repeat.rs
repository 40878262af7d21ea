//! Rounds of races, by the method of [`statistics`].

use anyhow::Result;

use crate::statistics::{self, Ratio, Rounds};

/// Each case's results, one for each round. `race` is given a case and its round's seed, and
/// `ratios` gives the figures that should become tight.
pub fn in_rounds<C: Copy, T>(
    cases: &[C],
    rounds: Rounds,
    seed: u64,
    mut race: impl FnMut(C, u64) -> Result<T>,
    ratios: impl Fn(&[Vec<T>]) -> Vec<Ratio>,
) -> Result<Vec<Vec<T>>> {
    let mut results: Vec<Vec<T>> = cases.iter().map(|_| Vec::new()).collect();
    let mut done = 0;
    while rounds.wants_more(done, || ratios(&results)) {
        // Each worker adds its number to the seed, so the rounds' seeds keep clear of the low bits.
        let seed = seed.wrapping_add((done as u64) << 32);
        for at in statistics::order(cases.len(), done) {
            results[at].push(race(cases[at], seed)?);
        }
        done += 1;
    }
    Ok(results)
}
