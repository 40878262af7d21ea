//! A big cache whose entries own strings, and keep being replaced.
//!
//! Each round replaces 50 random entries. So every new cell is stored in an old one, dies old, and has
//! a destructor. The slots are in shards, so that no collector is held up by one huge array.

use std::fmt;
use std::ops::Range;

use anyhow::{Result, ensure};
use serde::Serialize;

use super::forest::Text;
use super::serials;
use super::stopwatch::{Stopwatch, Timing};

pub const ENTRIES: u64 = 2_000_000;
pub const ROUNDS: u64 = 200_000;
/// About what a slot, its cell and its string take.
pub const ENTRY_BYTES: u64 = 104;
pub const SHARD_SLOTS: usize = 256;
const CHANGES_PER_ROUND: u64 = 50;

/// A shard, and a slot in it.
pub type Place = (usize, usize);

/// One thread's cache in one collector, which each call gives a chance to collect.
pub trait Cache {
    /// Appends a shard of empty slots.
    fn add_shard(&mut self);
    /// Puts a new cell that owns a copy of each text in its place.
    fn store(&mut self, entries: impl Iterator<Item = (Place, Text)>);
    fn holds(&mut self, place: Place, text: &Text) -> bool;
}

/// What a run left.
#[derive(Clone, Debug, Serialize)]
pub struct Outcome {
    /// The sum of the serial numbers of the entries.
    pub checksum: u64,
}

/// What a cell owns.
pub fn string(text: &Text) -> String {
    str::from_utf8(text).expect("a text is ASCII").to_owned()
}

/// A letter for each four bits of the serial number, and then padding.
fn text_for(serial: u64) -> Text {
    let mut text: Text = [b'.'; 48];
    for (digit, letter) in text[..8].iter_mut().enumerate() {
        *letter = b'a' + (serial >> (4 * digit) & 15) as u8;
    }
    text
}

/// Runs the benchmark on a cache of `entries`.
pub fn run(entries: u64, rounds: u64, mut cache: impl Cache) -> Result<(Outcome, Timing)> {
    let slot = |serial| serials::slot(serial, entries);
    let place = |serial| (slot(serial) / SHARD_SLOTS, slot(serial) % SHARD_SLOTS);
    let made = |serials: Range<u64>| serials.map(|serial| (place(serial), text_for(serial)));
    let mut watch = Stopwatch::start(rounds);
    watch.set_up(entries.div_ceil(SHARD_SLOTS as u64), |shard| {
        let first = shard * SHARD_SLOTS as u64;
        cache.add_shard();
        cache.store(made(first..entries.min(first + SHARD_SLOTS as u64)));
    });
    let first_of = |round| entries + round * CHANGES_PER_ROUND;
    watch.run(|round| cache.store(made(first_of(round)..first_of(round + 1))));
    let timing = watch.stop();

    let mut checksum = 0;
    for serial in serials::left(first_of(rounds), entries) {
        ensure!(cache.holds(place(serial), &text_for(serial)), "entry {serial} was lost");
        checksum += serial;
    }
    Ok((Outcome { checksum }, timing))
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "each slot holds its latest entry, with checksum {}", self.checksum)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    /// Keeps the first text for each place, or the latest.
    struct Model(HashMap<Place, Text>, bool);

    impl Cache for Model {
        fn add_shard(&mut self) {}

        fn store(&mut self, entries: impl Iterator<Item = (Place, Text)>) {
            for (place, text) in entries {
                if self.1 || !self.0.contains_key(&place) {
                    self.0.insert(place, text);
                }
            }
        }

        fn holds(&mut self, place: Place, text: &Text) -> bool {
            self.0[&place] == *text
        }
    }

    #[test]
    fn a_lost_write_is_noticed() {
        assert!(run(300, 2, Model(HashMap::new(), true)).is_ok());
        assert!(run(300, 2, Model(HashMap::new(), false)).is_err());
    }
}
