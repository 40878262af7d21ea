//! A job queue, with the cache lines of its slots.

use std::collections::VecDeque;

use super::{Costs, Line};

/// A slot is a pointer.
const SLOTS_PER_LINE: usize = 8;

pub struct Queue {
    owner: usize,
    jobs: VecDeque<u32>,
    /// From the line of the oldest job to that of the first free slot.
    lines: VecDeque<Line>,
    /// The place of the oldest job in the first line.
    first_slot: usize,
    last_sender: Option<usize>,
}

impl Queue {
    pub fn new(owner: usize) -> Self {
        let lines = VecDeque::from([Line::held_by(owner)]);
        Self { owner, jobs: VecDeque::new(), lines, first_slot: 0, last_sender: None }
    }

    pub fn is_empty(&self) -> bool {
        self.jobs.is_empty()
    }

    /// Returns the time at which the slot is written.
    pub fn push(&mut self, sender: usize, job: u32, now: f64, costs: &Costs) -> f64 {
        let is_in_order = self.last_sender.replace(sender) == Some(sender);
        let streams = is_in_order && self.has_distant_ends();
        let price = if streams { costs.streamed() } else { costs.plain() };
        let slot = self.first_slot + self.jobs.len();
        self.jobs.push_back(job);
        if (slot + 1).is_multiple_of(SLOTS_PER_LINE) {
            // The owner was the last to write it, on the ring's previous lap.
            self.lines.push_back(Line::held_by(self.owner));
        }
        self.lines[slot / SLOTS_PER_LINE].write(sender, now, price)
    }

    /// Returns the job if there is one, and the time at which the owner is done with the slot.
    pub fn pop(&mut self, is_in_burst: bool, now: f64, costs: &Costs) -> (Option<u32>, f64) {
        let streams = is_in_burst && self.has_distant_ends();
        let price = if streams { costs.streamed() } else { costs.plain() };
        let Some(job) = self.jobs.pop_front() else {
            return (None, self.lines[0].read(self.owner, now, price));
        };
        // Taking a job empties the slot.
        let end = self.lines[0].write(self.owner, now, price);
        self.first_slot = (self.first_slot + 1) % SLOTS_PER_LINE;
        if self.first_slot == 0 {
            self.lines.pop_front();
        }
        (Some(job), end)
    }

    /// A line cannot be fetched ahead while the other end is using it.
    fn has_distant_ends(&self) -> bool {
        self.jobs.len() >= SLOTS_PER_LINE
    }
}
