//! Calls to the shipped detector, and the accesses that each call made.
//!
//! The writes and the looks at queues are observed, through the [`Tally`] and [`Queues`]. A
//! detector reports neither its fences nor its reads of α and γ, so those follow its source.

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
        let (has_flags, gamma_writes) = (self.monitor.is_some(), self.tally.gamma_writes);
        if has_flags {
            self.owe(me, Access::Read(Word::Flags(to)));
        }
        let is_done =
            self.call(me, |detector, queues, tally| detector.poll_send(to, queues, tally));
        if has_flags && is_done && self.tally.gamma_writes == gamma_writes {
            self.owe(me, Access::Read(Word::Global));
        }
        is_done
    }

    pub fn received(&mut self, me: usize) {
        self.call(me, |detector, _, tally| detector.received(tally));
    }

    pub fn try_sleep(&mut self, me: usize) -> Sleep {
        self.call(me, |detector, queues, tally| detector.try_sleep(me, queues, tally))
    }

    pub fn announce_waking(&mut self, me: usize) {
        self.call(me, |detector, queues, tally| detector.wake_up(me, queues, tally));
    }

    pub fn answer(&mut self, me: usize, query: Query) -> bool {
        let word = if let Query::Beta(of) = query { Word::Flags(of) } else { Word::Global };
        self.owe(me, Access::Read(word));
        let bit = self.call(me, |detector, _, tally| detector.query(query, tally));
        if bit && query == Query::Gamma {
            self.owe(me, Access::Fence);
        }
        bit
    }

    fn call<T>(&mut self, me: usize, method: impl FnOnce(&D, &Witness, &mut Tally) -> T) -> T {
        let (before, unpaid) = (self.tally, &mut self.processors[me].unpaid);
        let witness = Witness { queues: &self.queues, unpaid: RefCell::new(unpaid) };
        let result = method(&self.detector, &witness, &mut self.tally);
        let after = self.tally;
        if after.locks > before.locks {
            unpaid.push_back(Access::Locked(Word::Global));
        } else if after.counter_ops > before.counter_ops {
            unpaid.push_back(Access::Atomic(Word::Global));
        }
        if after.flag_writes > before.flag_writes {
            // α and β always change together, with a fence between them.
            let write = Access::Write(Word::Flags(me));
            unpaid.extend([write, Access::Fence, write]);
        }
        if after.gamma_writes > before.gamma_writes {
            unpaid.push_back(Access::Write(Word::Global));
        }
        result
    }
}
