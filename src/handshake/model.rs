//! The handshake under loom. Run it with `scripts/model-check`.
//!
//! Safety: each heap is a loom `UnsafeCell`, which its mutator writes inside `mutate` and every
//! collection writes too. loom fails any two writes that the handshake has not ordered.
//! Liveness: every thread must return, or loom reports a deadlock.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use loom::cell::UnsafeCell;

use super::{Handshake, Host, Seat, Seated, Turn, enter};
use crate::termination::Jitter;
use crate::termination::model::{DEADLOCK, RACE, checks, explore};
use crate::threads::sync::AtomicBool;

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
    /// Used under a turn. Each collection puts all but mutator 0 to sleep.
    awake: Vec<UnsafeCell<bool>>,
    /// The pacer's flag. Relaxed throughout, as it is there.
    is_due: AtomicBool,
    /// Entries by the fast and by the slow path, over all runs. loom does not see these.
    entries: Arc<[AtomicU64; 2]>,
}

/// One call of `mutate`.
struct Visit<'a> {
    world: &'a World,
    mutator: usize,
    is_slow: Cell<bool>,
}

impl Seated for Visit<'_> {
    fn seat(&self) -> &Seat {
        &self.world.seats[self.mutator]
    }

    fn is_collection_due(&self) -> bool {
        self.world.is_due.load(Relaxed)
    }

    fn live_handshake(&self) -> Option<&Handshake> {
        Some(&self.world.handshake)
    }
}

impl Host<Self> for Visit<'_> {
    fn wait_for_turn(&self) -> Turn<'_> {
        self.is_slow.set(true);
        self.world.handshake.take_turn()
    }

    fn run_collection(&self, turn: Turn<'_>) {
        self.world.collect(turn);
    }

    fn wake(&self, _: &Self, _: &Turn<'_>) {
        self.world.set_awake(self.mutator, true);
    }

    fn is_stressed(&self) -> bool {
        false
    }
}

/// Drops `guard` after `body`. A panic leaks it, since a lock taken after a deadlock aborts loom.
fn holding<G>(guard: G, body: impl FnOnce(&G)) {
    let guard = ManuallyDrop::new(guard);
    body(&guard);
    drop(ManuallyDrop::into_inner(guard));
}

impl World {
    /// Returns whether it was awake.
    fn set_awake(&self, mutator: usize, is_awake: bool) -> bool {
        // SAFETY: loom fails the run if two accesses race.
        self.awake[mutator].with_mut(|flag| unsafe { flag.replace(is_awake) })
    }

    fn mutate(&self, mutator: usize, exhausts: bool) {
        let visit = Visit { world: self, mutator, is_slow: Cell::new(false) };
        holding(enter(&visit, &visit), |_| {
            self.entries[usize::from(visit.is_slow.get())].fetch_add(1, Relaxed);
            self.heaps[mutator].with_mut(|_| ());
            if exhausts {
                self.is_due.store(true, Relaxed);
                visit.seat().want_collection();
            }
        });
    }

    fn collect(&self, turn: Turn<'_>) {
        holding(turn, |turn| {
            let awake =
                Vec::from_iter((0..self.seats.len()).filter(|&it| self.set_awake(it, it == 0)));
            let mut stopped = turn.stop(awake.iter().map(|&it| &self.seats[it]).collect());
            stopped.put_to_sleep(|place| awake[place] != 0);
            stopped.grant_wishes();
            self.is_due.store(false, Relaxed);
            for heap in &self.heaps {
                heap.with_mut(|_| ());
            }
        });
    }

    fn run(&self, steps: &[Step]) {
        for &step in steps {
            match step {
                Mutate(mutator) => self.mutate(mutator, false),
                Exhaust(mutator) => self.mutate(mutator, true),
                Collect => self.collect(self.handshake.take_turn()),
            }
        }
    }
}

/// Explores `threads`, with at most `preemptions` in the quick and in the long check.
fn run(mutators: usize, preemptions: (usize, usize), threads: &'static [&'static [Step]]) {
    let entries = Arc::new([AtomicU64::new(0), AtomicU64::new(0)]);
    let counts = Arc::clone(&entries);
    explore(&format!("Handshake {threads:?}"), threads.len(), preemptions, move || {
        let world = Arc::new(World {
            handshake: Handshake::new(Jitter::off()),
            seats: (0..mutators).map(|_| Seat::asleep()).collect(),
            heaps: (0..mutators).map(|_| UnsafeCell::new(())).collect(),
            awake: (0..mutators).map(|_| UnsafeCell::new(false)).collect(),
            is_due: AtomicBool::new(false),
            entries: Arc::clone(&counts),
        });
        for (mutator, seat) in world.seats.iter().enumerate() {
            world.set_awake(mutator, true);
            world.handshake.take_turn().enter(seat);
            assert!(!seat.leave());
        }
        let spawn = |&steps: &&'static [Step]| {
            let world = Arc::clone(&world);
            loom::thread::spawn(move || world.run(steps))
        };
        let others: Vec<_> = threads[1..].iter().map(spawn).collect();
        world.run(threads[0]);
        others.into_iter().for_each(|thread| thread.join().unwrap());
        assert!(world.handshake.is_quiet(), "a turn was never served");
        assert!(!world.is_due.load(Relaxed), "a collection that was due never ran");
        for (mutator, seat) in world.seats.iter().enumerate() {
            let is_asleep = !world.set_awake(mutator, false);
            assert!(!seat.is_inside() && seat.should_yield() == is_asleep, "a seat has wrong bits");
        }
    });
    assert!(entries.iter().all(|count| count.load(Relaxed) > 0), "a path was never taken");
}

checks! {
    a_mutator_enters_twice_around_two_collections:
        run(1, (5, 8), &[&[Collect, Collect], &[Mutate(0), Mutate(0)]]),
        NoWaitForMutators => [RACE],
        RelaxedLeave => [RACE],
        RelaxedResume => [RACE],
        NoLockBeforeNotify => [DEADLOCK];
    a_sleeper_wakes_around_two_collections:
        run(2, (5, 8), &[&[Collect, Collect], &[Mutate(1), Mutate(1)]]);
    two_collectors_stop_one_mutator:
        run(1, (3, 5), &[&[Collect], &[Collect], &[Mutate(0), Mutate(0)]]);
    one_collector_stops_two_mutators: run(2, (3, 5), &[&[Collect], &[Mutate(0)], &[Mutate(1)]]);
    two_mutators_collect_on_entering:
        run(2, (4, 7), &[&[Exhaust(0), Mutate(0)], &[Exhaust(1), Mutate(1)]]);
    another_mutator_runs_the_collection_that_is_due:
        run(3, (3, 5), &[&[Exhaust(0), Mutate(1)], &[Mutate(2)]]);
}
