//! Calls to the detector, and the accesses that each call made.
//!
//! They are observed through the [`Tally`] and [`Queues`], so any detector can be timed. A detector
//! does not report its fences, which are put where the built-in ones have them.

use std::cell::RefCell;
use std::collections::VecDeque;

use quiesce_gc::termination::{Detector, Query, Queues, Sleep, Tally};

use super::machine::Machine;
use super::memory::{Access, Word};
use super::queue::Queue;

/// What the detector sees of the machine during one call.
struct Witness<'a> {
    queues: &'a [Queue],
    unpaid: RefCell<&'a mut VecDeque<Access>>,
}

impl Queues for Witness<'_> {
    fn is_empty(&self, worker: usize) -> bool {
        self.unpaid.borrow_mut().extend(emptiness_test(worker));
        self.queues[worker].is_empty()
    }

    fn wake(&self, worker: usize) {
        self.unpaid.borrow_mut().push_back(Access::Read(Word::Parked(worker)));
    }
}

pub fn emptiness_test(queue: usize) -> [Access; 2] {
    [Access::Read(Word::Head(queue)), Access::Read(Word::Tail(queue))]
}

impl<D: Detector> Machine<'_, D> {
    pub fn owe(&mut self, me: usize, access: Access) {
        self.processors[me].unpaid.push_back(access);
    }

    pub fn before_send(&mut self, me: usize) {
        self.call(me, |detector, _, tally| detector.before_send(tally));
    }

    pub fn after_send(&mut self, me: usize, to: usize) {
        self.owe(me, Access::Fence);
        self.call(me, |detector, queues, _| detector.after_send(to, queues));
    }

    pub fn poll_send(&mut self, me: usize, to: usize) -> bool {
        let (before, place) = (self.tally, self.processors[me].unpaid.len());
        let is_done =
            self.call(me, |detector, queues, tally| detector.poll_send(to, queues, tally));
        if self.tally.polls > before.polls {
            self.processors[me].unpaid.insert(place, Access::Read(Word::Flags(to)));
            if is_done && self.tally.gamma_writes == before.gamma_writes {
                self.owe(me, Access::Read(Word::Global));
            }
        }
        is_done
    }

    pub fn end_burst(&mut self, me: usize) {
        let jobs = std::mem::take(&mut self.processors[me].burst);
        self.call(me, |detector, _, tally| detector.received_burst(jobs, tally));
    }

    pub fn try_sleep(&mut self, me: usize) -> Sleep {
        self.call(me, |detector, queues, tally| detector.try_sleep(me, queues, tally))
    }

    pub fn announce_waking(&mut self, me: usize) {
        self.call(me, |detector, queues, tally| detector.wake_up(me, queues, tally));
    }

    pub fn answer(&mut self, me: usize, query: Query) -> bool {
        let (before, place) = (self.tally, self.processors[me].unpaid.len());
        let bit = self.call(me, |detector, _, tally| detector.query(query, tally));
        if self.tally.queries > before.queries {
            let word = if let Query::Beta(of) = query { Word::Flags(of) } else { Word::Global };
            self.processors[me].unpaid.insert(place, Access::Read(word));
        }
        if self.tally.gamma_writes > before.gamma_writes {
            self.owe(me, Access::Fence);
        }
        bit
    }

    #[inline(always)]
    fn call<T>(&mut self, me: usize, method: impl FnOnce(&D, &Witness, &mut Tally) -> T) -> T {
        let (mut tally, unpaid) = (Tally::for_worker(me), &mut self.processors[me].unpaid);
        let witness = Witness { queues: &self.queues, unpaid: RefCell::new(unpaid) };
        let result = method(&self.detector, &witness, &mut tally);
        let mut owe =
            |access: Access, times: u64| (0..times).for_each(|_| unpaid.push_back(access));
        owe(Access::Private, tally.private_updates);
        owe(Access::Locked(Word::Global), tally.locks);
        owe(Access::Atomic(Word::Global), tally.counter_ops.saturating_sub(tally.locks));
        // Two of a worker's own words change with a fence between them, as α and β do.
        owe(Access::Write(Word::Flags(me)), tally.flag_writes.div_ceil(2));
        owe(Access::Fence, tally.flag_writes / 2);
        owe(Access::Write(Word::Flags(me)), tally.flag_writes / 2);
        owe(Access::Write(Word::Global), tally.gamma_writes);
        self.tally += tally;
        result
    }
}
