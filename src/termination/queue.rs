//! One worker's job queue: a ring for speed, and an unbounded queue behind it.

use crossbeam_queue::{ArrayQueue, SegQueue};

/// Any worker pushes, and only the owner pops. Each sender's jobs come out in the order sent.
///
/// A ring allocates nothing, and costs one read-modify-write at each end where a `SegQueue` costs
/// two. But a sender cannot wait for room: two workers that send to each other would deadlock.
pub(super) struct Queue<J> {
    ring: Option<ArrayQueue<J>>,
    /// While this holds any job, every new job follows it here.
    overflow: SegQueue<J>,
}

impl<J> Queue<J> {
    /// With no `ring_slots`, the queue is free to make.
    pub(super) fn new(ring_slots: usize) -> Self {
        let ring: Option<ArrayQueue<J>> = (ring_slots > 0).then(|| ArrayQueue::new(ring_slots));
        Self { ring, overflow: SegQueue::new() }
    }

    #[inline]
    pub(super) fn push(&self, job: J) {
        let refused: Option<J> = match &self.ring {
            Some(ring) if self.overflow.is_empty() => ring.push(job).err(),
            _ => Some(job),
        };
        if let Some(job) = refused {
            self.overflow.push(job);
        }
    }

    #[inline]
    pub(super) fn pop(&self) -> Option<J> {
        let Some(ring) = &self.ring else { return self.overflow.pop() };
        ring.pop().or_else(|| {
            if self.overflow.is_empty() {
                return None;
            }
            // The sender of the oldest overflowed job may have used the ring since the look above.
            ring.pop().or_else(|| self.overflow.pop())
        })
    }

    /// If true, every job pushed before the call has been popped. The two parts are read one after
    /// the other, which is enough because a job never moves between them.
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.ring.as_ref().is_none_or(ArrayQueue::is_empty) && self.overflow.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::time::{Duration, Instant};

    use super::Queue;

    #[test]
    fn a_job_does_not_overtake_those_that_overflowed() {
        let queue = Queue::new(2);
        (0..4).for_each(|job| queue.push(job));
        assert_eq!(queue.pop(), Some(0));
        queue.push(4);
        assert_eq!((queue.pop(), queue.is_empty()), (Some(1), false));
        assert_eq!(Vec::from_iter(std::iter::from_fn(|| queue.pop())), [2, 3, 4]);
        assert!(queue.is_empty());
    }

    #[test]
    fn each_senders_jobs_arrive_once_and_in_order() {
        const JOBS: usize = 50_000;
        for slots in [0, 1, 3, 64] {
            let queue = Arc::new(Queue::new(slots));
            for sender in 0..3 {
                let queue = Arc::clone(&queue);
                std::thread::spawn(move || (0..JOBS).for_each(|job| queue.push((sender, job))));
            }
            let (mut next, start) = ([0; 3], Instant::now());
            while next != [JOBS; 3] {
                let Some((sender, job)) = queue.pop() else {
                    assert!(start.elapsed() < Duration::from_secs(300), "a job never arrived");
                    std::thread::yield_now();
                    continue;
                };
                assert_eq!(job, next[sender], "{slots} slots");
                next[sender] += 1;
            }
            assert!(queue.is_empty());
        }
    }
}
