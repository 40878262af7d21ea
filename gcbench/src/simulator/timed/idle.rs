//! The steps of a processor that waits. They follow the library's `termination/worker.rs`.
//!
//! Spinning on a line that nobody writes costs the others nothing, so the simulation skips it: the
//! processor pauses, and the one that ends its wait rouses it.

use quiesce_gc::termination::{Detector, Sleep, Verdict};

use super::Cost;
use super::agenda::Agenda;
use super::machine::{Machine, Step};
use super::protocol::emptiness_test;

/// The processor that runs the monitor while it sleeps.
const MONITOR: usize = 0;

impl<D: Detector> Machine<'_, D> {
    pub fn await_receiver(&mut self, me: usize, since: f64) -> Option<f64> {
        let next_poll = self.poll_awaited(me, since);
        if next_poll.is_none() {
            self.processors[me].next = Step::Send;
        }
        next_poll
    }

    pub fn linger(&mut self, me: usize, since: f64) -> Option<f64> {
        let bedtime = since + self.costs[Cost::Linger];
        if !self.queues[me].is_empty() {
            self.processors[me].next = Step::Receive;
        } else if !self.processors[me].awaited.is_empty() {
            return self.poll_awaited(me, since);
        } else if self.processors[me].clock < bedtime {
            return Some(bedtime);
        } else {
            self.fall_asleep(me);
        }
        None
    }

    pub fn sleep(&mut self, me: usize) -> Option<f64> {
        if !self.queues[me].is_empty() {
            self.processors[me].unpaid.extend(emptiness_test(me));
            self.processors[me].next = Step::WakeUp;
        } else if me == MONITOR && std::mem::take(&mut self.is_round_due) {
            self.processors[me].next = Step::Query;
        } else {
            return Some(Agenda::NEVER);
        }
        None
    }

    pub fn wake_up(&mut self, me: usize) {
        self.announce_waking(me);
        self.processors[me].next = Step::Receive;
    }

    pub fn query(&mut self, me: usize) {
        const DUE: &str = "a round is due only under a detector with a monitor";
        let bit = self.answer(me, self.monitor.as_ref().expect(DUE).query());
        let verdict = self.monitor.as_mut().expect(DUE).answer(bit);
        self.is_round_due |= verdict == Verdict::Retry;
        self.processors[me].next = match verdict {
            Verdict::Continue => Step::Query,
            Verdict::Retry | Verdict::Busy => Step::Asleep,
            Verdict::Terminated => Step::Report,
        };
    }

    fn fall_asleep(&mut self, me: usize) {
        self.processors[me].next = match self.try_sleep(me) {
            Sleep::Refused => Step::Receive,
            Sleep::Asleep => Step::Asleep,
            Sleep::Terminated => Step::Report,
        };
        if self.monitor.is_some() {
            self.is_round_due = true;
            self.rouse(MONITOR, self.processors[me].clock);
        }
    }

    /// Tests each wait that is owed. If any is left, returns when to try again: like the library's
    /// backoff, each pause doubles the time waited.
    fn poll_awaited(&mut self, me: usize, since: f64) -> Option<f64> {
        let mut awaited = std::mem::take(&mut self.processors[me].awaited);
        awaited.retain(|&to| !self.poll_send(me, to));
        let processor = &mut self.processors[me];
        processor.awaited = awaited;
        let pause = self.costs[Cost::Transfer].max(processor.clock - since);
        (!processor.awaited.is_empty()).then_some(processor.clock + pause)
    }
}
