//! Young cells stored in old ones through every kind of setter, with minor collections in between.

use std::collections::HashMap;

use anyhow::{Result, ensure};
use quiesce_gc::Collector;
use rand::{RngExt, SeedableRng};

use super::Random;
use super::holder::{SLOTS, holders};

const HOLDERS: usize = 40;
const COLLECTIONS: usize = 60;

/// Verify mode checks each collection, and this checks what the slots held since.
pub(super) fn check(collector: &Collector, seed: u64) -> Result<()> {
    let mut random = Random::seed_from_u64(seed);
    let mutators = [collector.attach(), collector.attach()];
    let holders = holders(&mutators, HOLDERS);
    let mut expected: HashMap<(usize, usize), u64> = HashMap::new();
    let mut unfinalized = 0_usize;
    for _ in 0..COLLECTIONS {
        for _ in 0..random.random_range(1..200) {
            let (index, slot) =
                (random.random_range(0..HOLDERS), random.random_range(0..SLOTS + 2));
            let number: u64 = random.random();
            mutators[random.random_range(0..2)].mutate(|cx| {
                let (holder, stamp) = (holders[index].get(cx), cx.alloc(cx.alloc(number)));
                if slot < SLOTS {
                    let found = holder.swap(cx, slot, Some(stamp)).map(|stamp| **stamp);
                    let stored = expected.insert((index, slot), number);
                    ensure!(found == stored, "slot {slot} was given {stored:?}, and has {found:?}");
                } else if slot == SLOTS {
                    holder.set.insert(cx, stamp);
                } else {
                    holder.queue.register(cx, stamp);
                    unfinalized += 1;
                }
                Ok(())
            })?;
        }
        let cycle = if random.random_ratio(1, 16) {
            collector.collect()
        } else {
            collector.collect_minor()
        };
        mutators[0].mutate(|cx| {
            for holder in holders.iter().map(|holder| holder.get(cx)) {
                ensure!(
                    holder.set.is_empty(cx),
                    "a weak set kept a dead cell in collection {}",
                    cycle.number
                );
                unfinalized -= std::iter::from_fn(|| holder.queue.pop(cx)).count();
            }
            ensure!(unfinalized == 0, "{unfinalized} dead cells were not finalized");
            Ok(())
        })?;
    }
    Ok(())
}
