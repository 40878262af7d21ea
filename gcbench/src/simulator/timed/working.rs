//! The steps of a processor that has work. They follow the library's `mark/dispatch/eager.rs`.

use quiesce_gc::termination::Detector;

use super::Cost;
use super::machine::{Machine, Step};
use super::memory::{Access, Word};
use crate::experiment::WaitName;

/// The cells scanned at once.
const BATCH: usize = 64;
/// A processor with plenty of grey cells looks at its queue once in this many batches.
const BATCHES_PER_POLL: usize = 32;
/// The most jobs taken at once.
const BURST: usize = 65_536;

impl<D: Detector> Machine<'_, D> {
    pub fn receive(&mut self, me: usize) {
        let processor = &mut self.processors[me];
        let (job, end) = self.queues[me].pop(processor.burst > 0, processor.clock, self.costs);
        processor.clock = end;
        processor.local.extend(job);
        processor.burst += usize::from(job.is_some());
        if job.is_some() && processor.burst < BURST {
            return;
        }
        let has_work = !processor.local.is_empty() || !processor.grey.is_empty();
        processor.next = if has_work { Step::Scan } else { Step::Linger { since: end } };
        if processor.burst > 0 {
            self.owe(me, Access::Write(Word::Head(me)));
            self.end_burst(me);
        } else if !has_work {
            self.owe(me, Access::Read(Word::Tail(me)));
        }
    }

    pub fn scan(&mut self, me: usize) {
        self.follow_local_pointers(me);
        let processor = &mut self.processors[me];
        let rest = processor.grey.len().saturating_sub(BATCH);
        for cell in processor.grey.drain(rest..) {
            for &target in self.graph.successors(cell) {
                if usize::from(self.graph.heap_of[target as usize]) == me {
                    processor.local.push(target);
                } else {
                    processor.crossing.push_back(target);
                }
            }
        }
        processor.next = Step::Send;
    }

    pub fn send(&mut self, me: usize) {
        let Some(&cell) = self.processors[me].crossing.front() else { return self.end_batch(me) };
        self.tally.jobs += 1;
        self.before_send(me);
        self.owe(me, Access::Atomic(Word::Tail(self.graph.heap_of[cell as usize].into())));
        self.processors[me].next = Step::Push;
    }

    pub fn push(&mut self, me: usize) {
        let processor = &mut self.processors[me];
        let cell = processor.crossing.pop_front().expect("`send` saw a pointer");
        let to = usize::from(self.graph.heap_of[cell as usize]);
        let now = self.queues[to].push(me, cell, processor.clock, self.costs);
        (processor.clock, processor.next) = (now, Step::Send);
        self.rouse(to, now);
        self.after_send(me, to);
        if !self.poll_send(me, to) {
            let processor = &mut self.processors[me];
            if !processor.awaited.contains(&to) {
                processor.awaited.push(to);
            }
            if self.wait == WaitName::Blocking {
                processor.next = Step::AwaitReceiver { since: now };
            }
        }
    }

    fn end_batch(&mut self, me: usize) {
        self.follow_local_pointers(me);
        let processor = &mut self.processors[me];
        processor.batches += 1;
        let polls =
            processor.grey.len() < 2 * BATCH || processor.batches.is_multiple_of(BATCHES_PER_POLL);
        processor.next = if polls { Step::Receive } else { Step::Scan };
        self.last_job_end = self.last_job_end.max(processor.clock);
    }

    fn follow_local_pointers(&mut self, me: usize) {
        let processor = &mut self.processors[me];
        processor.clock += processor.local.len() as f64 * self.costs[Cost::Work];
        for cell in processor.local.drain(..) {
            if !std::mem::replace(&mut self.marked[cell as usize], true) {
                processor.grey.push(cell);
            }
        }
    }
}
