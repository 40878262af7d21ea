//! One worker's job queue: a ring for speed, and an unbounded queue behind it.

use crossbeam_queue::SegQueue;

use super::ring::Ring;

/// Any worker pushes, and only the owner pops. Without a ring, each sender's jobs keep their order.
///
/// A sender cannot wait for room in the ring: two workers that send to each other would deadlock.
pub(super) struct Queue<J> {
    ring: Option<Ring<J>>,
    overflow: SegQueue<J>,
}

impl<J> Queue<J> {
    /// With no `ring_slots`, the queue is free to make.
    pub(super) fn new(ring_slots: usize) -> Self {
        Self { ring: Ring::new(ring_slots), overflow: SegQueue::new() }
    }

    #[inline(always)]
    pub(super) fn push(&self, job: J) {
        let Some(ring) = &self.ring else { return self.push_behind(job) };
        ring.push(job).unwrap_or_else(|job| self.push_behind(job));
    }

    /// Out of line, it leaves the registers to a loop of sends.
    #[inline(never)]
    fn push_behind(&self, job: J) {
        self.overflow.push(job);
    }

    #[inline]
    pub(super) fn pop(&self) -> Option<J> {
        self.ring.as_ref().and_then(Ring::pop).or_else(|| self.overflow.pop())
    }

    /// Appends the jobs that are ready, which may not be all.
    #[inline]
    pub(super) fn pop_burst(&self, jobs: &mut Vec<J>)
    where
        J: Copy,
    {
        if let Some(ring) = &self.ring {
            ring.pop_burst(jobs);
        }
        jobs.extend((0..self.overflow.len()).map_while(|_| self.overflow.pop()));
    }

    /// If true, every job pushed before the call has been popped. The two parts are read one after
    /// the other, which is enough because a job never moves between them.
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.ring.as_ref().is_none_or(Ring::is_empty) && self.overflow.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use std::num::NonZero;
    use std::sync::Arc;
    use std::time::{Duration, Instant};

    use super::Queue;

    #[test]
    fn a_full_ring_overflows_and_is_used_again_once_it_has_room() {
        let (queue, mut jobs) = (Queue::new(3), Vec::new());
        (0..4).for_each(|job| queue.push(job));
        assert_eq!(queue.pop(), Some(0));
        queue.push(4);
        queue.pop_burst(&mut jobs);
        assert_eq!((jobs, queue.is_empty()), (vec![1, 4, 2, 3], true));
    }

    #[test]
    fn each_job_arrives_once() {
        const JOBS: usize = 150_000;
        for slots in [0, 1, 3, 64] {
            let queue = Arc::new(Queue::new(slots));
            for sender in 1..=3 {
                let queue = Arc::clone(&queue);
                let jobs = (sender..=JOBS).step_by(3).filter_map(NonZero::new);
                std::thread::spawn(move || jobs.for_each(|job| queue.push(job)));
            }
            let (mut jobs, start) = (Vec::new(), Instant::now());
            while jobs.len() < JOBS {
                assert!(start.elapsed() < Duration::from_secs(300), "a job never arrived");
                jobs.extend(queue.pop());
                queue.pop_burst(&mut jobs);
                std::thread::yield_now();
            }
            jobs.sort_unstable();
            assert!(jobs.iter().map(|job| job.get()).eq(1..=JOBS) && queue.is_empty(), "{slots}");
        }
    }
}
