//! The [handshake](super::handshake) under loom. Run it with `scripts/model-check`.
//!
//! Safety: each heap is a loom `UnsafeCell`, which its mutator writes inside `mutate` and every
//! collection writes too. loom fails any two writes that the handshake has not ordered.
//! Liveness: every thread must return, or loom reports a deadlock.

use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use loom::cell::UnsafeCell;

use super::handshake::{Handshake, Seat, Turn};
use crate::termination::Jitter;
use crate::termination::model::{Mutant, explore, watchdog};

/// What one thread does next. A number is a mutator.
#[derive(Clone, Copy, Debug)]
enum Step {
    Mutate(usize),
    /// The same, using up the budget, so that the next entry collects first.
    Exhaust(usize),
    Collect,
}
use Step::{Collect, Exhaust, Mutate};

struct World {
    handshake: Handshake,
    seats: Vec<Seat>,
    heaps: Vec<UnsafeCell<()>>,
    /// Entries by the fast and by the slow path, over all runs. loom does not see these.
    entries: Arc<[AtomicU64; 2]>,
}

impl World {
    /// A panic leaks the turn: ending it takes a lock, which aborts loom after a deadlock.
    fn with_turn(&self, body: impl FnOnce(&Turn<'_>)) {
        let turn = ManuallyDrop::new(self.handshake.take_turn());
        body(&turn);
        drop(ManuallyDrop::into_inner(turn));
    }

    /// The calls of `Mutator::mutate` and `Shared::enter_slowly`.
    fn mutate(&self, mutator: usize, exhausts: bool) {
        let seat = &self.seats[mutator];
        let is_slow = !seat.try_enter();
        if is_slow {
            let mut has_collected = false;
            self.with_turn(|turn| {
                has_collected = seat.wants_collection();
                if has_collected { self.collect(turn) } else { turn.enter(seat) }
            });
            if has_collected {
                self.with_turn(|turn| turn.enter(seat));
            }
        }
        self.entries[usize::from(is_slow)].fetch_add(1, Relaxed);
        self.heaps[mutator].with_mut(|_| ());
        if exhausts {
            seat.want_collection();
        }
        if seat.leave() {
            self.handshake.announce_leaving();
        }
    }

    fn collect(&self, turn: &Turn<'_>) {
        let mut stopped = turn.stop(self.seats.iter().collect());
        stopped.grant_wishes();
        self.heaps.iter().for_each(|heap| heap.with_mut(|_| ()));
    }

    fn run(&self, steps: &[Step]) {
        for &step in steps {
            match step {
                Mutate(mutator) => self.mutate(mutator, false),
                Exhaust(mutator) => self.mutate(mutator, true),
                Collect => self.with_turn(|turn| self.collect(turn)),
            }
        }
    }
}

/// Explores `threads`, with at most `preemptions` in the quick and in the long check.
fn check(mutators: usize, preemptions: (usize, usize), threads: &'static [&'static [Step]]) {
    let entries = Arc::new([AtomicU64::new(0), AtomicU64::new(0)]);
    let counts = Arc::clone(&entries);
    explore(&format!("Handshake {threads:?}"), threads.len(), preemptions, move || {
        let world = Arc::new(World {
            handshake: Handshake::new(Jitter::off()),
            seats: (0..mutators).map(|_| Seat::new()).collect(),
            heaps: (0..mutators).map(|_| UnsafeCell::new(())).collect(),
            entries: Arc::clone(&counts),
        });
        let spawn = |&steps: &&'static [Step]| {
            let world = Arc::clone(&world);
            loom::thread::spawn(move || world.run(steps))
        };
        let others: Vec<_> = threads[1..].iter().map(spawn).collect();
        world.run(threads[0]);
        others.into_iter().for_each(|thread| thread.join().unwrap());
        assert!(world.handshake.is_quiet(), "a turn was never served");
        let is_idle = |seat: &Seat| !seat.is_inside() && !seat.should_yield();
        assert!(world.seats.iter().all(is_idle), "a seat kept one of its bits");
    });
    assert!(entries.iter().all(|count| count.load(Relaxed) > 0), "a path was never taken");
}

fn reenter() {
    check(1, (5, 8), &[&[Collect, Collect], &[Mutate(0), Mutate(0)]]);
}

#[test]
fn a_mutator_enters_twice_around_two_collections() {
    watchdog(reenter);
}

#[test]
fn two_collectors_stop_one_mutator() {
    watchdog(|| check(1, (3, 5), &[&[Collect], &[Collect], &[Mutate(0), Mutate(0)]]));
}

#[test]
fn one_collector_stops_two_mutators() {
    watchdog(|| check(2, (3, 5), &[&[Collect], &[Mutate(0)], &[Mutate(1)]]));
}

#[test]
fn two_mutators_collect_on_entering() {
    watchdog(|| check(2, (4, 7), &[&[Exhaust(0), Mutate(0)], &[Exhaust(1), Mutate(1)]]));
}

/// How loom reports unordered accesses to an `UnsafeCell`.
const RACE: &str = "Causality violation";

#[test]
fn mutant_that_does_not_wait_for_the_mutators() {
    watchdog(|| Mutant::NoWaitForMutators.assert_caught(&[RACE], reenter));
}

#[test]
fn mutant_that_leaves_without_a_release() {
    watchdog(|| Mutant::RelaxedLeave.assert_caught(&[RACE], reenter));
}

#[test]
fn mutant_that_resumes_without_a_release() {
    watchdog(|| Mutant::RelaxedResume.assert_caught(&[RACE], reenter));
}

#[test]
fn mutant_that_notifies_without_the_lock() {
    watchdog(|| Mutant::NoLockBeforeNotify.assert_caught(&["deadlock"], reenter));
}
