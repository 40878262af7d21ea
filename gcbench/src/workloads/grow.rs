//! A container that grows from nothing. Each round is one `mutate` that adds 100 new cells to it.

use std::fmt;
use std::ops::Range;

use anyhow::{Result, ensure};
use quiesce_gc::{Gc, GcMap, GcRefCell, GcVec, Mutator};
use serde::Serialize;

use super::stopwatch::{Stopwatch, Timing};

pub const ENTRIES: u64 = 10_000_000;
/// About what an entry of the map and its cell take.
pub const ENTRY_BYTES: u64 = 64;
const ENTRIES_PER_ROUND: u64 = 100;

#[derive(Clone, Copy, Debug, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Container {
    /// A GcVec
    Vec,
    /// A GcMap with whole numbers as keys
    Map,
}

/// What a run left.
#[derive(Clone, Debug, Serialize)]
pub struct Outcome {
    pub intact_entries: u64,
}

/// Runs the benchmark until the container has `entries`.
pub fn run(container: Container, entries: u64, mutator: &Mutator) -> Result<(Outcome, Timing)> {
    let (vec, map) = mutator.mutate(|cx| {
        let vec = cx.alloc(GcRefCell::new(GcVec::<Gc<u64>>::new()));
        let map = cx.alloc(GcRefCell::new(GcMap::<u64, Gc<u64>>::new()));
        (cx.root(vec), cx.root(map))
    });
    let add = |keys: Range<u64>| {
        mutator.mutate(|cx| match container {
            Container::Vec => vec.get(cx).borrow_mut(cx).extend(cx, keys.map(|key| cx.alloc(key))),
            Container::Map => {
                map.get(cx).borrow_mut(cx).extend(cx, keys.map(|key| (key, cx.alloc(key))));
            }
        });
    };
    let first_of = |round| entries.min(round * ENTRIES_PER_ROUND);
    let mut watch = Stopwatch::start(entries.div_ceil(ENTRIES_PER_ROUND));
    watch.run(|round| add(first_of(round)..first_of(round + 1)));
    let timing = watch.stop();

    let intact_entries = mutator.mutate(|cx| {
        let find = |key: u64| match container {
            Container::Vec => vec.get(cx).borrow().get(key as usize).copied(),
            Container::Map => map.get(cx).borrow().get(&key).copied(),
        };
        (0..entries).filter(|&key| find(key).is_some_and(|cell| *cell == key)).count() as u64
    });
    ensure!(intact_entries == entries, "{intact_entries} entries were left intact, not {entries}");
    Ok((Outcome { intact_entries }, timing))
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} entries, all intact", self.intact_entries)
    }
}
