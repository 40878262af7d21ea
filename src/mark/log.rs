//! What one worker did in one round of parallel marking.

use std::time::Duration;

use super::marker::entry;
use crate::stats::{Activity, CycleStats, Interval};
use crate::termination::Tally;
use crate::time::Stopwatch;

/// A shorter wait between two jobs is shown as marking, which keeps a timeline small.
const SHORTEST_IDLING: Duration = Duration::from_micros(2);

/// The start of a pause, and whether to keep a timeline of it.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    pub(crate) origin: Stopwatch,
    pub(crate) timeline: bool,
}

impl Clock {
    pub(crate) fn now(self) -> Duration {
        self.origin.elapsed()
    }

    /// Records an interval that ends now.
    pub(crate) fn record(
        self,
        timeline: &mut Vec<Interval>,
        worker: usize,
        activity: Activity,
        start: Duration,
    ) {
        if self.timeline {
            timeline.push(Interval { worker, activity, start, end: self.now() });
        }
    }
}

#[derive(Default)]
pub(super) struct Log {
    worker: usize,
    clock: Option<Clock>,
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
            clock: Some(clock),
            has_worked: has_work,
            busy_since,
            last_job_end: if worker == 0 { busy_since } else { Duration::ZERO },
            jobs_per_heap,
            ..Self::default()
        }
    }

    /// Counts a job that this worker has received.
    #[inline]
    pub(super) fn count_job(&mut self, first_cell: usize, pointers: usize) {
        self.jobs_per_heap[entry(first_cell).heap()] += 1;
        self.pointers += pointers as u64;
        self.has_worked = true;
    }

    /// Counts one received job for each of `cells`.
    #[inline]
    pub(super) fn count_pointer_jobs(&mut self, cells: &[usize]) {
        for run in cells.chunk_by(|&a, &b| entry(a).heap() == entry(b).heap()) {
            self.jobs_per_heap[entry(run[0]).heap()] += run.len() as u64;
        }
        self.pointers += cells.len() as u64;
        self.has_worked |= !cells.is_empty();
    }

    /// Times a wait for a job, which gives `None` at termination.
    pub(super) fn idle<T>(&mut self, wait: impl FnOnce() -> Option<T>) -> Option<T> {
        let clock: Clock = self.clock.expect("the log has been started");
        let start: Duration = clock.now();
        if self.has_worked {
            self.last_job_end = start;
        }
        let job: Option<T> = wait();
        if clock.timeline || job.is_none() {
            let end: Duration = clock.now();
            self.detected_at = end;
            if clock.timeline && (job.is_none() || end - start >= SHORTEST_IDLING) {
                let worker: usize = self.worker;
                let marking: Interval = Interval {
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

/// Adds a finished round to `stats`.
pub(super) fn report(logs: impl Iterator<Item = Log>, stats: &mut CycleStats) {
    let (mut last_job_end, mut detected_at) = (Duration::ZERO, Duration::MAX);
    for mut log in logs {
        last_job_end = last_job_end.max(log.last_job_end);
        detected_at = detected_at.min(log.detected_at);
        stats.workers = stats.workers.max(log.worker + 1);
        for (heap, jobs) in stats.heaps.iter_mut().zip(log.jobs_per_heap) {
            heap.jobs += jobs;
            stats.jobs += jobs;
        }
        stats.pointers_sent += log.pointers;
        stats.queries += log.tally.queries;
        stats.counter_ops += log.tally.counter_ops;
        stats.timeline.append(&mut log.timeline);
    }
    stats.detected_at = Some(detected_at);
    stats.detection_delay = Some(detected_at.saturating_sub(last_job_end));
}
