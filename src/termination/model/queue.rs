//! Stands in for the real queue, whose atomics the checkers cannot see.

use std::collections::VecDeque;

use crate::threads::sync::{AtomicUsize, Ordering};

/// A single-consumer queue that promises only what [`Queues`](crate::termination::Queues) asks:
/// release and acquire. The real queue's stronger orderings would hide a missing fence.
pub(in crate::termination) struct Queue<J> {
    head: AtomicUsize,
    tail: AtomicUsize,
    /// Invisible to the checker, so it orders nothing.
    jobs: std::sync::Mutex<VecDeque<J>>,
}

impl<J> Queue<J> {
    pub(in crate::termination) fn new(_ring_slots: usize) -> Self {
        Self { head: AtomicUsize::new(0), tail: AtomicUsize::new(0), jobs: Default::default() }
    }

    pub(in crate::termination) fn push(&self, job: J) {
        // The checkers switch threads before an atomic operation, so these two are one step.
        self.tail.fetch_add(1, Ordering::Release);
        self.jobs.lock().unwrap().push_back(job);
    }

    pub(in crate::termination) fn pop(&self) -> Option<J> {
        if self.is_empty() {
            return None;
        }
        self.head.fetch_add(1, Ordering::Release);
        Some(self.jobs.lock().unwrap().pop_front().expect("a counted job is stored"))
    }

    pub(in crate::termination) fn pop_burst(&self, jobs: &mut Vec<J>) {
        jobs.extend(std::iter::from_fn(|| self.pop()));
    }

    pub(in crate::termination) fn is_empty(&self) -> bool {
        self.head.load(Ordering::Acquire) == self.tail.load(Ordering::Acquire)
    }
}
