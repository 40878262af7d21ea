//! Pointers moved among every kind of slot, a root and a held value, between very short slices.
//!
//! Each stamp has one pointer to it. So a move that the collector misses leaves it unmarked.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::{Result, ensure};
use quiesce_gc::{Collector, Context, Ephemeron, Gc, Root};
use rand::{RngExt, SeedableRng};

use super::Random;
use super::holder::{Holder, SLOTS, Stamp, holders};
use super::plan::pick;

const HOLDERS: usize = 6;
const MOVES: usize = 300;
/// The cells behind one ephemeron, which keep the weak phase going past a deadline.
const DEPENDENTS: usize = 200;
/// The places after the holders' slots.
const ROOT: usize = HOLDERS * SLOTS;
const HELD: usize = ROOT + 1;

struct Places {
    holders: Vec<Root<Holder<'static>>>,
    root: Option<Root<Gc<'static, u64>>>,
    /// The number on the stamp in each place.
    expected: HashMap<usize, u64>,
    /// The numbers of the stamps that were left to a weak set, and to which.
    weakened: Vec<(usize, u64)>,
    random: Random,
}

impl Places {
    fn swap<'gc>(
        &mut self,
        cx: Context<'gc>,
        (place, held): (usize, &mut Option<Stamp<'gc>>),
        new: Option<Stamp<'gc>>,
    ) -> Result<Option<Stamp<'gc>>> {
        let old = match place {
            ROOT => {
                std::mem::replace(&mut self.root, new.map(|new| cx.root(new))).map(|it| it.get(cx))
            }
            HELD => std::mem::replace(held, new),
            _ => self.holders[place / SLOTS].get(cx).swap(cx, place % SLOTS, new),
        };
        let (found, stored) = (old.map(|stamp| **stamp), self.expected.remove(&place));
        ensure!(found == stored, "place {place} was given {stored:?}, and has {found:?}");
        self.expected.extend(new.map(|stamp| (place, **stamp)));
        Ok(old)
    }

    /// Moves a stamp to one of the first `places`. It may be new, or on its way back from the dead.
    fn shuffle<'gc>(
        &mut self,
        cx: Context<'gc>,
        places: usize,
        held: &mut Option<Stamp<'gc>>,
    ) -> Result<()> {
        let random = &mut self.random;
        let mut place = || {
            random.random_range(0..places + places / 4).min(places - 1 - random.random_range(0..2))
        };
        let (from, to, index) = (place(), place(), random.random_range(0..HOLDERS));
        let holder = self.holders[index].get(cx);
        let stamp = match random.random_range(0..8) {
            0 => holder.queue.pop(cx),
            1 => (self.weakened.pop())
                .and_then(|(index, number)| self.holders[index].get(cx).set.get(cx, &number)),
            2 => None,
            _ => self.swap(cx, (from, held), None)?,
        };
        let stamp = stamp.unwrap_or_else(|| cx.alloc(cx.alloc(self.random.random())));
        if let Some(old) = self.swap(cx, (to, held), Some(stamp))? {
            match self.random.random_range(0..3) {
                0 => holder.queue.register(cx, old),
                1 => self.weakened.push((index, **holder.set.insert(cx, old))),
                _ => {}
            }
        }
        Ok(())
    }
}

/// The collector is in stress mode, so every entry and every step runs a slice, which verify mode checks.
pub(super) fn check(collector: &Collector, seed: u64) -> Result<()> {
    let mutators = [collector.attach(), collector.attach()];
    let (holders, random) = (holders(&mutators, HOLDERS), Random::seed_from_u64(seed));
    let mut places =
        Places { holders, root: None, expected: HashMap::new(), weakened: Vec::new(), random };
    let _dependents = mutators[0].mutate(|cx| {
        let cells = cx.alloc_slice_with(DEPENDENTS, |_| cx.alloc(cx.alloc(0_u8)));
        cx.root(Ephemeron::new(cx, places.holders[0].get(cx), cells))
    });
    mutators[0].scope(|scope| {
        let mut held = scope.hold(None::<Stamp>);
        for _ in 0..MOVES {
            let length = Duration::from_nanos(pick(&mut places.random, &[0, 300, 3000, 30_000]));
            match places.random.random_range(0..100) {
                0 => _ = scope.outside(|| collector.collect_minor()),
                1..10 => scope.outside(|| {
                    collector.attach().mutate(|cx| places.shuffle(cx, HELD, &mut None))
                })?,
                10..40 => scope
                    .outside(|| mutators[1].mutate(|cx| places.shuffle(cx, HELD, &mut None)))?,
                _ => places.shuffle(scope.cx(), HELD + 1, held.get_mut(scope))?,
            }
            scope.outside(|| collector.step(length));
        }
        scope.outside(|| collector.collect());
        (0..=HELD).try_for_each(|place| {
            places.swap(scope.cx(), (place, held.get_mut(scope)), None).map(drop)
        })
    })
}
