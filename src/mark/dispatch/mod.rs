//! How workers share the marking: by owner ([`eager`] and [`batched`]), or by [stealing](steal).
//!
//! A *round* runs from waking the workers until a detector or the barrier says that none has work.

mod batched;
mod detection;
mod eager;
mod log;
mod ownership;
mod round;
mod slice;
mod steal;

use std::sync::Mutex;

use crossbeam_deque::Worker as Deque;
use crossbeam_utils::CachePadded;

pub(crate) use detection::Detection;
use log::Log;
use round::{Ending, Round};

use super::pipeline::access::Owner;
use super::pipeline::backlog::{BlockOrder, block_order};
use super::pipeline::marker::Marker;
use super::remembered::Remembered;
use super::tuning::{backlog_workers, first_workers};
use super::{Dispatch, Marked, Settings};
use crate::handshake::Stopped;
use crate::heap::Heap;
use crate::pace::Deadline;
use crate::stats::paths::Path;
use crate::stats::timeline::Clock;
use crate::stats::{Activity, CycleStats};
use crate::termination::{Barrier, Detector, JobSystem};
use crate::threads::lock;
use crate::threads::pool::Pool;
use crate::trace::Findings;

/// A marker for each worker, made when it first joins. They keep their buffers between collections.
#[derive(Default)]
pub(crate) struct Markers {
    each: Vec<CachePadded<Mutex<Marker>>>,
    /// How many have been readied for this collection, and what their backlogs walk.
    ready: usize,
    blocks: BlockOrder,
    /// Empty unless there has been a round.
    jobs_per_heap: Vec<u64>,
    /// What the earlier slices of this marking have measured.
    pub(super) marked: Marked,
}

impl Markers {
    fn iter_mut(&mut self) -> impl Iterator<Item = &mut Marker> {
        self.each.iter_mut().map(|marker| marker.get_mut().expect("a panic discards the markers"))
    }

    fn first(&mut self) -> &mut Marker {
        self.iter_mut().next().expect("marking has begun")
    }

    pub(crate) fn take_jobs_per_heap(&mut self) -> Vec<u64> {
        std::mem::take(&mut self.jobs_per_heap)
    }

    /// Drops the markers whose buffers are out of proportion to the heap.
    pub(crate) fn trim(&mut self, live_bytes: usize) {
        let bytes = (live_bytes / 8 / self.each.len().max(1)).max(64 << 10);
        self.each.retain(|marker| lock(marker).bytes() <= bytes);
    }
}

/// The marking of one collection, or what one slice does of it.
pub(crate) struct Marking<'a> {
    pub(crate) settings: &'a Settings,
    /// Whether to survey the cells, for the next minor collection or the next slice.
    pub(crate) surveys: bool,
    pub(crate) remembered: &'a mut Remembered,
    /// Finite in every slice of a marking that may be cut, and only there.
    pub(crate) deadline: &'a mut Deadline,
    pub(crate) pool: &'a mut Pool,
    pub(crate) markers: &'a mut Markers,
    /// The heaps that take part, and how many numbers have been given to heaps.
    pub(crate) heaps: &'a [&'a Heap],
    pub(crate) heap_count: usize,
    pub(crate) clock: Clock,
    pub(crate) stats: &'a mut CycleStats,
}

impl Marking<'_> {
    /// Returns false if an earlier slice has begun.
    pub(super) fn begin(&mut self) -> bool {
        if self.markers.ready > 0 {
            return false;
        }
        // A backlog must cover every block that an edge may lead to, which a minor collection has no
        // time for.
        if !self.stats.minor && !self.deadline.is_finite() {
            self.markers.blocks = block_order(self.heaps, self.pool.size().min(backlog_workers()));
        }
        self.ready_markers(1);
        self.stats.paths.count_if(self.stats.minor, Path::Minor);
        true
    }

    pub(super) fn end(&mut self) {
        let ready = std::mem::take(&mut self.markers.ready);
        self.markers.blocks = BlockOrder::default();
        for marker in self.markers.iter_mut().take(ready) {
            marker.backlog.end();
            if self.settings.verify {
                self.stats.paths.absorb(&mut marker.filter.paths);
                self.stats.paths.absorb(&mut marker.backlog.paths);
            }
        }
    }

    fn ready_markers(&mut self, workers: usize) {
        let Markers { each, ready, blocks, .. } = &mut *self.markers;
        each.resize_with(each.len().max(workers), CachePadded::default);
        for (index, marker) in each.iter().enumerate().take(workers).skip(*ready) {
            let marker = &mut *lock(marker);
            marker.findings.surveyed.is_on = self.surveys;
            if index < backlog_workers() {
                #[cfg(feature = "__stress")]
                marker.backlog.set_always_stages(self.settings.always_stage);
                marker.backlog.begin(blocks, index, workers);
            }
        }
        *ready = workers.max(*ready);
    }

    pub(super) fn first_marker(&mut self) -> &mut Marker {
        self.markers.first()
    }

    /// Where `drain` takes its edges from, and leaves what it finds.
    pub(super) fn findings(&mut self) -> &mut Findings {
        &mut self.first_marker().findings
    }

    /// Marks from the edges in `findings`, and says whether it went on until nothing was grey.
    pub(super) fn drain(&mut self, stopped: &Stopped<'_>) -> bool {
        if self.deadline.is_finite() {
            return self.drain_until_deadline(stopped);
        }
        self.drain_at_once();
        true
    }

    fn drain_at_once(&mut self) {
        if self.settings.dispatch == Dispatch::Eager {
            let round = self.start_round(usize::MAX);
            return self.run_round(&round);
        }
        // Most collections are over before a worker could wake, and a chain has no work to share.
        let mut serial_cells =
            if self.pool.size() > 1 { self.settings.serial_cells } else { usize::MAX };
        let mut must_wake = serial_cells == 0;
        let mut workers = if must_wake { usize::MAX } else { first_workers() };
        self.mark_serially(serial_cells);
        while std::mem::take(&mut must_wake) || self.first_marker().has_work() {
            let round = self.start_round(workers);
            self.run_round(&round);
            match round.ending.get().filter(|_| self.first_marker().has_work()) {
                Some(Ending::Outgrown) => {
                    self.stats.paths.count(Path::MoreWorkers);
                    workers = workers.saturating_mul(first_workers());
                }
                Some(Ending::Retreat) => {
                    self.stats.paths.count(Path::Retreat);
                    // Wait longer each time before trying again.
                    serial_cells = serial_cells.saturating_mul(4).max(1);
                    self.mark_serially(serial_cells);
                }
                Some(Ending::Deadline) | None => return,
            }
        }
    }

    fn mark_serially(&mut self, cells: usize) {
        let start = self.clock.now();
        self.first_marker().mark_serially(cells);
        self.clock.record(&mut self.stats.timeline, 0, Activity::Marking, start);
    }

    fn start_round(&mut self, wanted: usize) -> Round {
        let workers = self.pool.start(wanted);
        self.ready_markers(workers);
        self.stats.paths.count_if(self.stats.minor && workers > 1, Path::MinorRound);
        // More workers are woken once each of them could have the cells that woke these.
        let enough = self.settings.serial_cells.saturating_mul(first_workers());
        let most_cells = if workers < self.pool.size() { enough } else { usize::MAX };
        Round::new(workers, most_cells, self.deadline.shared_by(workers))
    }

    fn run_round(&mut self, round: &Round) {
        match self.settings.dispatch {
            Dispatch::Steal => self.stealing_round(round),
            Dispatch::Eager | Dispatch::Batched => (self.settings.detection.round)(self, round),
        }
    }

    fn owner_round<D: Detector>(&mut self, round: &Round) {
        let (settings, workers) = (self.settings, round.workers);
        if settings.dispatch == Dispatch::Eager {
            eager::hand_out_roots(&mut Vec::from_iter(self.markers.iter_mut().take(workers)));
            let slots = eager::ring_slots(self.heaps, workers, self.deadline.is_finite());
            let jobs =
                JobSystem::<_, D>::with_rings(workers, slots).with_jitter(settings.jitter.clone());
            let (earlier_jobs, heaps) = (self.stats.jobs, self.heap_count);
            self.run_workers(workers, &|marker, log, index| {
                eager::work(marker, log, jobs.worker(index), round, heaps, settings.sender_wait)
            });
            detection::require_complete(&jobs);
            self.stats.paths.count_if(self.stats.jobs > earlier_jobs, Path::EagerJobs);
        } else {
            // A minor collection leaves the owners of old blocks stale, so it must test an edge before
            // sending it.
            let is_whole = !self.deadline.is_finite();
            let is_scattered =
                is_whole && !self.stats.minor && self.first_marker().looks_scattered();
            if is_whole {
                ownership::assign(self.heaps, workers, is_scattered);
            }
            self.stats.paths.count(if is_scattered {
                Path::BlocksDivided
            } else {
                Path::BlocksClaimed
            });
            let jobs = JobSystem::<_, D>::new(workers).with_jitter(settings.jitter.clone());
            self.run_workers(workers, &|marker, log, worker| {
                let owner = Owner { worker, is_scattered };
                batched::work(marker, log, jobs.worker(worker), owner, round, settings)
            });
            detection::require_complete(&jobs);
        }
    }

    fn stealing_round(&mut self, round: &Round) {
        let deques = Vec::from_iter((0..round.workers).map(|_| Mutex::new(Deque::new_lifo())));
        let thieves = steal::Thieves {
            barrier: Barrier::new(round.workers).with_jitter(self.settings.jitter.clone()),
            stealers: deques.iter().map(|deque| lock(deque).stealer()).collect(),
        };
        self.run_workers(round.workers, &|marker, log, index| {
            steal::work(marker, log, &lock(&deques[index]), index, &thieves, round)
        });
    }

    /// Runs `work` on each worker, then gathers what they found and left in the first marker.
    fn run_workers(
        &mut self,
        workers: usize,
        work: &(dyn Fn(&mut Marker, &mut Log, usize) + Sync),
    ) {
        let (markers, heaps, clock) = (&self.markers.each, self.heap_count, self.clock);
        let logs = Mutex::new(Vec::with_capacity(workers));
        self.pool.run(workers, &|index| {
            let marker = &mut lock(&markers[index]);
            let mut log = Log::start(index, heaps, clock, marker.has_work());
            work(marker, &mut log, index);
            lock(&logs).push(log);
        });
        log::report(&mut lock(&logs), self.stats, &mut self.markers.jobs_per_heap);
        let mut markers = self.markers.iter_mut().take(workers);
        let first = markers.next().expect("marking has begun");
        for other in markers {
            first.absorb(other);
        }
    }
}
