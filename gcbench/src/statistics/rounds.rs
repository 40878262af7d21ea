//! How many rounds to measure, and the order within each.

use std::time::{Duration, Instant};

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::SliceRandom;

use super::{MIN_ROUNDS, Ratio};

/// The time that a comparison takes at most, unless [`MIN_ROUNDS`] rounds need more.
pub const DEFAULT_ALLOWANCE: Duration = Duration::from_secs(20);
/// An interval from fewer rounds may be tight by luck, so it does not end the measurement.
const ROUNDS_TO_TRUST: usize = 4 * MIN_ROUNDS;
/// Ends the measurement of something so short that the clock's own noise keeps it from being tight.
const MOST_ROUNDS: usize = 300;

/// The rule that ends a measurement.
#[derive(Clone, Copy, Debug)]
pub enum Rounds {
    Exactly(usize),
    /// Until every interval is tight or this moment has passed, and at least [`MIN_ROUNDS`].
    Until(Instant),
}

impl Rounds {
    /// `repeat` rounds if that is given, and otherwise as many as `allowance` holds from now.
    pub fn new(repeat: Option<usize>, allowance: Duration) -> Self {
        repeat.map_or_else(|| Self::Until(Instant::now() + allowance), Self::Exactly)
    }

    /// Whether to go on after `done` rounds. `ratios` gives those that will be reported, and is
    /// only called after several rounds.
    pub fn wants_more(self, done: usize, ratios: impl FnOnce() -> Vec<Ratio>) -> bool {
        match self {
            Self::Exactly(rounds) => done < rounds,
            Self::Until(_) if done < MIN_ROUNDS => true,
            Self::Until(deadline) if done >= MOST_ROUNDS || Instant::now() >= deadline => false,
            Self::Until(_) => done < ROUNDS_TO_TRUST || !ratios().into_iter().all(Ratio::is_tight),
        }
    }
}

/// The order of `cases` configurations in a round. It is shuffled, so that none always runs in the
/// wake of the same other.
pub fn order(cases: usize, round: usize) -> Vec<usize> {
    let mut places: Vec<usize> = (0..cases).collect();
    places.shuffle(&mut Random::seed_from_u64(round as u64));
    places
}
