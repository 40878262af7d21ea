//! The stop-the-world handshake. It knows no heap, so that it can be model-checked alone.
//!
//! Each mutator has a seat: one word, which it changes on entering and leaving `mutate`, and on which
//! a collection sets `STOP`. Both sides use read-modify-writes on that one word, so one of them
//! always sees the other, with no fence.
//!
//! Whoever collects, attaches, or could not enter on the fast path takes a turn. Turns are served in
//! order, so a thread that collects in a loop starves nobody.
//!
//! A seat is *asleep* if a stop has left its `STOP` set. Its mutator then needs a turn to enter, so
//! later stops can leave it out.

#[cfg(all(test, quiesce_loom))]
mod model;

use std::cell::Cell;
use std::collections::VecDeque;
use std::marker::PhantomData;
use std::sync::{Arc, PoisonError};

use crossbeam_utils::Backoff;

use crate::termination::{Jitter, mutant};
use crate::threads::sync::Ordering::{self, Acquire, Relaxed, Release};
use crate::threads::sync::{AtomicU32, Condvar, MODEL, Mutex, MutexGuard, lock};

/// The mutator is inside `mutate`.
const INSIDE: u32 = 1;
/// A collection is running or waiting to, or the seat is asleep.
const STOP: u32 = 2;
/// The mutator should collect before it next enters.
const WANT: u32 = 4;
/// The next entry takes the slow path, so that the collector hears of it.
const REPORT: u32 = 8;

/// What [`enter`] and [`Inside`] need from a mutator.
pub(crate) trait Seated {
    fn seat(&self) -> &Seat;

    /// Whether the next mutator to enter should collect first. It may be stale outside a turn.
    fn is_collection_due(&self) -> bool;

    /// The handshake on which a collector may be waiting: none in the child of a fork.
    fn live_handshake(&self) -> Option<&Handshake>;
}

/// What the slow path of [`enter`] needs from a collector.
pub(crate) trait Host<M> {
    fn wait_for_turn(&self) -> Turn<'_>;

    /// Runs a collection and ends the turn.
    fn run_collection(&self, turn: Turn<'_>);

    /// `mutator` is about to enter, so every stop from now on must include its seat.
    fn wake(&self, mutator: &M, turn: &Turn<'_>);

    /// Whether every entry collects, so that a mutator should yield as soon as it is inside.
    fn is_stressed(&self) -> bool;
}

/// Enters `mutate`, after the collection that is running and after one of its own if it is due.
#[inline(always)]
pub(crate) fn enter<'a, M: Seated>(host: &impl Host<M>, mutator: &'a M) -> Inside<'a, M> {
    if mutator.is_collection_due() || !mutator.seat().try_enter() {
        enter_slowly(host, mutator);
    }
    Inside(mutator)
}

#[cold]
#[inline(never)]
fn enter_slowly<M: Seated>(host: &impl Host<M>, mutator: &M) {
    let mut turn = host.wait_for_turn();
    if mutator.is_collection_due() {
        host.run_collection(turn);
        turn = host.wait_for_turn();
    }
    enter_in(&turn, host, mutator);
}

/// Enters `mutate` after the collection that is running, and leaves one that is due for later.
pub(crate) fn enter_without_collecting<'a, M: Seated>(
    host: &impl Host<M>,
    mutator: &'a M,
) -> Inside<'a, M> {
    enter_in(&host.wait_for_turn(), host, mutator);
    Inside(mutator)
}

fn enter_in<M: Seated>(turn: &Turn<'_>, host: &impl Host<M>, mutator: &M) {
    host.wake(mutator, turn);
    turn.enter(mutator.seat());
    if host.is_stressed() {
        mutator.seat().want_collection();
    }
}

/// Leaves `mutate` when dropped, so that a panic cannot hold up a collection.
#[must_use]
pub(crate) struct Inside<'a, M: Seated>(&'a M);

impl<M: Seated> Inside<'_, M> {
    /// Stays inside, for a caller that has [left](leave) under an earlier guard.
    pub(crate) fn keep(self) {
        std::mem::forget(self);
    }
}

impl<M: Seated> Drop for Inside<'_, M> {
    #[inline]
    fn drop(&mut self) {
        leave(self.0);
    }
}

/// Leaves `mutate`. A caller that has an [`Inside`] must enter again before that is dropped.
#[inline]
pub(crate) fn leave(mutator: &impl Seated) {
    if mutator.seat().leave()
        && let Some(handshake) = mutator.live_handshake()
    {
        handshake.announce_leaving();
    }
}

pub(crate) struct Seat(AtomicU32);

impl Seat {
    pub(crate) fn asleep() -> Self {
        Self(AtomicU32::new(STOP))
    }

    /// The fast path into `mutate`. If it fails, take a turn and enter with that.
    #[inline]
    fn try_enter(&self) -> bool {
        // Acquire: pairs with `Stopped::drop`, so the last collection's writes are visible.
        self.0.compare_exchange(0, INSIDE, Acquire, Relaxed).is_ok()
    }

    /// Leaves `mutate`. If it returns true, call `Handshake::announce_leaving`.
    #[inline]
    #[must_use]
    fn leave(&self) -> bool {
        // Release: pairs with `is_inside`, so a collection sees all that the mutator wrote.
        let order: Ordering = if mutant!(RelaxedLeave) { Relaxed } else { Release };
        self.0.fetch_sub(INSIDE, order) & STOP != 0
    }

    pub(crate) fn is_inside(&self) -> bool {
        // Acquire: pairs with `leave`.
        self.0.load(Acquire) & INSIDE != 0
    }

    /// Relaxed, like the two below: a hint that carries no data.
    #[inline]
    pub(crate) fn should_yield(&self) -> bool {
        self.0.load(Relaxed) & (STOP | WANT) != 0
    }

    pub(crate) fn want_collection(&self) {
        self.0.fetch_or(WANT, Relaxed);
    }

    /// Has the next entry call [`Host::wake`], and says whether the mutator is inside now.
    pub(crate) fn ask_to_report(&self, _: &Turn<'_>) -> bool {
        // Relaxed: a hint too.
        self.0.fetch_or(REPORT, Relaxed) & INSIDE != 0
    }

    pub(crate) fn wants_collection(&self) -> bool {
        self.0.load(Relaxed) & WANT != 0
    }
}

#[derive(Default)]
struct Tickets {
    issued: u64,
    served: u64,
    /// What each waiting thread sleeps on, in order, so that the end of a turn wakes only the next.
    waiting: VecDeque<Arc<Condvar>>,
}

pub(crate) struct Handshake {
    tickets: Mutex<Tickets>,
    mutator_left: Condvar,
    jitter: Jitter,
}

impl Handshake {
    pub(crate) fn new(jitter: Jitter) -> Self {
        let tickets: Mutex<Tickets> = Mutex::new(Tickets::default());
        Self { tickets, mutator_left: Condvar::new(), jitter }
    }

    /// Waits for the exclusive right to stop the world. Never call it inside `mutate`.
    pub(crate) fn take_turn(&self) -> Turn<'_> {
        self.jitter.step();
        let mut tickets: MutexGuard<Tickets> = lock(&self.tickets);
        let ticket: u64 = tickets.issued;
        tickets.issued += 1;
        if tickets.served != ticket {
            let called: Arc<Condvar> = Arc::new(Condvar::new());
            tickets.waiting.push_back(Arc::clone(&called));
            while tickets.served != ticket {
                tickets = called.wait(tickets).unwrap_or_else(PoisonError::into_inner);
            }
        }
        Turn(self)
    }

    #[cold]
    fn announce_leaving(&self) {
        self.jitter.step();
        // The lock keeps this from falling between the collector's test and its wait.
        if !mutant!(NoLockBeforeNotify) {
            drop(lock(&self.tickets));
        }
        self.mutator_left.notify_one();
    }

    /// Whether no thread has a turn or waits for one. It never blocks.
    pub(crate) fn is_quiet(&self) -> bool {
        self.tickets.try_lock().is_ok_and(|tickets| tickets.issued == tickets.served)
    }
}

pub(crate) struct Turn<'a>(&'a Handshake);

impl Turn<'_> {
    /// The slow path into `mutate`. Only a sleeper has `STOP` now, and its wish has been granted.
    fn enter(&self, seat: &Seat) {
        // Relaxed: the turn's lock orders this after the last collection and before the next, and
        // nobody else writes the seat meanwhile.
        let before: u32 = seat.0.load(Relaxed);
        seat.0.store(if before & STOP == 0 { before & !REPORT | INSIDE } else { INSIDE }, Relaxed);
    }

    /// Waits until none of `seats` is inside `mutate`, and keeps them out while the result lives.
    /// They are all that are not asleep.
    pub(crate) fn stop<'s>(&'s self, seats: Vec<&'s Seat>) -> Stopped<'s> {
        let Handshake { tickets, mutator_left, jitter, .. } = self.0;
        for seat in &seats {
            jitter.step();
            // Relaxed: the word's own order decides the race, and `is_inside` acquires.
            seat.0.fetch_or(STOP, Relaxed);
        }
        for seat in &seats {
            jitter.step();
            let backoff: Backoff = Backoff::new();
            while !MODEL && seat.is_inside() && !backoff.is_completed() {
                backoff.snooze();
            }
            let mut guard: MutexGuard<Tickets> = lock(tickets);
            while seat.is_inside() && !mutant!(NoWaitForMutators) {
                guard = mutator_left.wait(guard).unwrap_or_else(PoisonError::into_inner);
            }
        }
        Stopped { seats, cleared: STOP, jitter, not_sync: PhantomData }
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.jitter.step();
        let mut tickets: MutexGuard<Tickets> = lock(&self.0.tickets);
        tickets.served += 1;
        let next: Option<Arc<Condvar>> = tickets.waiting.pop_front();
        drop(tickets);
        if let Some(next) = next {
            next.notify_one();
        }
    }
}

/// Proof that the world is stopped. Dropping it lets the mutators in again.
///
/// No worker can borrow it. So whoever does is also the only thread that uses any cell.
pub(crate) struct Stopped<'a> {
    seats: Vec<&'a Seat>,
    cleared: u32,
    jitter: &'a Jitter,
    not_sync: PhantomData<Cell<()>>,
}

impl Stopped<'_> {
    /// Notes that this stop is a collection or a slice, which meets every mutator's wish for one.
    pub(crate) fn grant_wishes(&mut self) {
        self.cleared |= WANT;
    }

    /// Leaves the seats asleep that `choose` picks by their place. Call it once, in a collection.
    pub(crate) fn put_to_sleep(&mut self, choose: impl Fn(usize) -> bool) {
        let mut places = 0..;
        self.seats.retain(|_| !places.next().is_some_and(&choose));
    }
}

impl Drop for Stopped<'_> {
    fn drop(&mut self) {
        for seat in &self.seats {
            self.jitter.step();
            // Release: pairs with `try_enter`.
            let order: Ordering = if mutant!(RelaxedResume) { Relaxed } else { Release };
            seat.0.fetch_and(!self.cleared, order);
        }
    }
}
