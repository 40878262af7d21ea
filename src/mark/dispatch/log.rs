//! What one worker did in one round of parallel marking.

use std::time::Duration;

use crate::heap::table::Entry;
use crate::stats::timeline::Clock;
use crate::stats::{Activity, CycleStats, Interval};
use crate::termination::Tally;
use crate::trace::CellAddress;

/// A shorter wait between two jobs is shown as marking, which keeps a timeline small.
const SHORTEST_IDLING: Duration = Duration::from_micros(2);

pub(super) struct Log {
    worker: usize,
    clock: Clock,
    has_worked: bool,
    busy_since: Duration,
    last_job_end: Duration,
    detected_at: Duration,
    timeline: Vec<Interval>,
    jobs_per_heap: Vec<u64>,
    pointers: u64,
    pub(super) tally: Tally,
}

impl Log {
    pub(super) fn start(worker: usize, heaps: usize, clock: Clock, has_work: bool) -> Self {
        let (busy_since, jobs_per_heap) = (clock.now(), vec![0; heaps]);
        Self {
            worker,
            clock,
            has_worked: has_work,
            busy_since,
            last_job_end: if worker == 0 { busy_since } else { Duration::ZERO },
            jobs_per_heap,
            detected_at: Duration::ZERO,
            timeline: Vec::new(),
            pointers: 0,
            tally: Tally::default(),
        }
    }

    /// Counts a job that this worker has received.
    #[inline]
    pub(super) fn count_job(&mut self, first: Entry, pointers: usize) {
        self.jobs_per_heap[first.heap()] += 1;
        self.pointers += pointers as u64;
        self.has_worked = true;
    }

    /// Counts one received job for each of `cells`, which are some and lie in one heap.
    #[inline]
    pub(super) fn count_pointer_jobs(&mut self, cells: &[CellAddress]) {
        self.jobs_per_heap[cells[0].entry().heap()] += cells.len() as u64;
        self.pointers += cells.len() as u64;
        self.has_worked = true;
    }

    /// Times a wait for a job, which gives `None` at termination.
    pub(super) fn idle<T>(&mut self, wait: impl FnOnce() -> Option<T>) -> Option<T> {
        let clock = self.clock;
        let start = clock.now();
        if self.has_worked {
            self.last_job_end = start;
        }
        let job = wait();
        if clock.timeline || job.is_none() {
            let end = clock.now();
            self.detected_at = end;
            if clock.timeline && (job.is_none() || end - start >= SHORTEST_IDLING) {
                let worker = self.worker;
                let marking = Interval {
                    worker,
                    activity: Activity::Marking,
                    start: self.busy_since,
                    end: start,
                };
                self.timeline.extend(self.has_worked.then_some(marking));
                self.timeline.push(Interval { worker, activity: Activity::Idling, start, end });
                self.busy_since = end;
            }
        }
        job
    }
}

/// Adds a finished round to `stats`, and to `jobs_per_heap`.
pub(super) fn report(logs: &mut [Log], stats: &mut CycleStats, jobs_per_heap: &mut Vec<u64>) {
    let (mut last_job_end, mut detected_at) = (Duration::ZERO, Duration::MAX);
    logs.sort_unstable_by_key(|log| log.worker);
    for log in logs {
        last_job_end = last_job_end.max(log.last_job_end);
        detected_at = detected_at.min(log.detected_at);
        stats.workers = stats.workers.max(log.worker + 1);
        jobs_per_heap.resize(log.jobs_per_heap.len(), 0);
        for (sum, jobs) in jobs_per_heap.iter_mut().zip(&log.jobs_per_heap) {
            *sum += jobs;
            stats.jobs += jobs;
        }
        stats.pointers_sent += log.pointers;
        stats.queries += log.tally.queries;
        stats.counter_ops += log.tally.counter_ops;
        stats.shared_writes += log.tally.shared_writes();
        stats.timeline.append(&mut log.timeline);
    }
    stats.detected_at = Some(detected_at);
    stats.detection_delay = Some(detected_at.saturating_sub(last_job_end));
}
