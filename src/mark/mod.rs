//! Marking: serial, owner-routed ([`eager`] and [`batched`]), or by [stealing](steal).

mod backlog;
mod batched;
mod eager;
mod filter;
mod frugal;
mod log;
mod marker;
mod outboxes;
mod ownership;
mod paths;
mod ring;
mod roots;
mod select;
mod steal;
mod verify;
mod weak;

use std::sync::Mutex;
use std::time::Duration;

use crossbeam_deque::Worker as Deque;
use crossbeam_utils::CachePadded;

use backlog::Course;
pub(crate) use log::Clock;
use log::Log;
use marker::{Marker, Work, entry};
pub(crate) use marker::{SPAN_STEP, scan, scan_span};
pub use paths::{Path, PathCounts};
pub(crate) use roots::Roots;
use verify::Verifier;
use weak::WeakPhase;

use crate::config::{Config, Dispatch};
use crate::heap::Heap;
use crate::pool::{Pool, lock};
use crate::stats::{Activity, CycleStats};
use crate::termination::{
    Abg, AtomicCounter, Barrier, Detector, DetectorKind, JobSystem, LockedCounter, Optimal,
    SenderWait,
};
use crate::trace::Findings;

/// The most cells in a list when memory only pretends to be scarce.
const SCARCE_CELLS: usize = 8;

/// What marking has measured.
#[derive(Default)]
pub(crate) struct Outcome {
    /// What the live cells own, and what the held values do.
    pub(crate) external_bytes: usize,
    pub(crate) held_bytes: usize,
    /// The cells and external memory that were live before any cell was revived for finalization,
    /// unless that is everything.
    pub(crate) reachable_bytes: Option<usize>,
}

/// The cells marked so far and what they own, given what the weak cells need for them.
fn reachable_bytes(heaps: &[&Heap], findings: &Findings, table_bytes: usize) -> usize {
    let cell_bytes: usize = heaps.iter().map(|heap| heap.marked_bytes()).sum();
    findings.bytes().saturating_add(cell_bytes + table_bytes)
}

/// One marker for each worker. They keep their buffers between collections.
#[derive(Default)]
pub(crate) struct Markers {
    each: Vec<CachePadded<Mutex<Marker>>>,
    /// What this collection's backlogs walk.
    course: Course,
    /// Whether the backlogs stage their edges even in a small heap.
    always_stages: bool,
}

impl Markers {
    /// Makes the markers that are missing.
    fn grow(&mut self, workers: usize) {
        for index in self.each.len()..workers {
            let mut marker: Marker = Marker::new();
            marker.filter.backlog.edges.always_stages = self.always_stages;
            marker.filter.backlog.set_course(&self.course, index, workers);
            self.each.push(CachePadded::new(Mutex::new(marker)));
        }
    }

    fn set_course(&mut self, course: Course) {
        let workers: usize = self.each.len();
        for (index, marker) in self.iter_mut().enumerate() {
            marker.filter.backlog.set_course(&course, index, workers);
        }
        self.course = course;
    }

    fn iter_mut(&mut self) -> impl Iterator<Item = &mut Marker> {
        self.each.iter_mut().map(|marker| marker.get_mut().expect("a panic discards the markers"))
    }

    /// Keeps buffers in proportion to the heap.
    pub(crate) fn trim(&mut self, live_bytes: usize) {
        let bytes: usize = (live_bytes / 8 / self.each.len().max(1)).max(64 << 10);
        self.iter_mut().for_each(|marker| marker.trim(bytes));
    }
}

/// The marking phase of one collection.
pub(crate) struct Marking<'a> {
    pub(crate) config: &'a Config,
    pub(crate) pool: &'a mut Pool,
    pub(crate) markers: &'a mut Markers,
    pub(crate) heaps: &'a [&'a Heap],
    pub(crate) clock: Clock,
    pub(crate) stats: &'a mut CycleStats,
}

impl Marking<'_> {
    /// Marks everything that `roots` keep alive, and clears the weak pointers to the rest.
    ///
    /// If it panics, the marks are incomplete and the markers must be discarded.
    ///
    /// # Safety
    /// The world is stopped, the heaps are all of one collector and prepared, and `roots` are theirs.
    pub(crate) unsafe fn run(&mut self, mut roots: Roots<'_>) -> Outcome {
        let mut verifier: Option<Verifier> = self.config.verify.then(|| Verifier::new(self.heaps));
        if let Some(verifier) = &mut verifier {
            roots.freeze();
            let mut findings = Findings::new();
            roots.trace(&mut findings);
            // This comes first because a marker would follow the poison in a freed cell.
            verifier.traverse(findings.edges);
        }
        let held_bytes = roots.held_bytes();
        let start: Duration = self.clock.now();
        if self.stats.low_memory {
            *self.markers = Markers::default();
            let most_cells = if self.config.scarce_memory { SCARCE_CELLS } else { usize::MAX };
            let (outcome, has_weak_cells) =
                frugal::mark(self.heaps, &roots, most_cells, &mut self.stats.paths);
            self.stats.mark_time = self.clock.now() - start;
            self.clock.record(&mut self.stats.timeline, 0, Activity::Marking, start);
            if let Some(verifier) = verifier {
                verifier.compare_with_marks(has_weak_cells);
            }
            return Outcome { held_bytes, ..outcome };
        }
        self.markers.always_stages = self.config.always_stage;
        if self.config.dispatch != Dispatch::Eager {
            self.markers.set_course(backlog::course(self.heaps, self.pool.size()));
        }
        self.markers.grow(1);
        roots.trace(&mut self.first_marker().findings);
        self.drain();
        let marked: Duration = self.clock.now();
        self.stats.mark_time = marked - start;

        let mut weak: WeakPhase = WeakPhase::resolve(self, self.config.verify);
        if let Some((mut verifier, seeds)) = verifier.zip(weak.seeds.take()) {
            verifier.traverse(seeds);
            verifier.compare_with_marks(false);
            for marker in self.markers.iter_mut() {
                marker.filter.report_paths(&mut self.stats.paths);
            }
        }
        self.markers.set_course(Course::default());
        let reachable_bytes = weak.reachable_bytes;
        let external_bytes = weak.prune().saturating_add(self.first_marker().findings.take_bytes());
        self.stats.weak_time = self.clock.now() - marked;
        Outcome { external_bytes, held_bytes, reachable_bytes }
    }

    fn first_marker(&mut self) -> &mut Marker {
        self.markers.iter_mut().next().expect("there is a marker")
    }

    /// Marks from the edges in the first marker until nothing is grey.
    fn drain(&mut self) {
        if self.config.dispatch == Dispatch::Eager {
            return self.owner_routed_round();
        }
        // Most collections are over before a worker could wake, and a chain has no work to share.
        let mut serial_cells: usize =
            if self.pool.size() > 1 { self.config.serial_cells } else { usize::MAX };
        loop {
            let start: Duration = self.clock.now();
            let is_done: bool = self.first_marker().mark_serially(serial_cells);
            self.clock.record(&mut self.stats.timeline, 0, Activity::Marking, start);
            if is_done {
                return;
            }
            match self.config.dispatch {
                Dispatch::Steal => self.stealing_round(),
                _ => self.owner_routed_round(),
            }
            // Work is left only after a retreat. Wait longer each time before trying again.
            if !self.first_marker().has_work() {
                return;
            }
            self.stats.paths.count(Path::Retreat);
            serial_cells = serial_cells.saturating_mul(4).max(1);
        }
    }

    fn owner_routed_round(&mut self) {
        match self.config.detector {
            DetectorKind::Optimal => self.round_with::<Optimal>(),
            DetectorKind::Abg => self.round_with::<Abg>(),
            DetectorKind::LockedCounter => self.round_with::<LockedCounter>(),
            DetectorKind::AtomicCounter => self.round_with::<AtomicCounter>(),
        }
    }

    fn round_with<D: Detector>(&mut self) {
        let workers: usize = self.start_workers();
        let sender_wait: SenderWait = self.config.sender_wait;
        if self.config.dispatch == Dispatch::Eager {
            // A root is not a pointer between heaps, so it starts with its owner and is no job.
            let roots: Vec<usize> = std::mem::take(&mut self.first_marker().findings.edges);
            let mut markers: Vec<&mut Marker> = self.markers.iter_mut().collect();
            for root in roots.into_iter().map(entry).filter(|root| root.mark()) {
                markers[eager::owner_of(root, workers)].stack.push(root.address());
            }
            let blocks: usize = self.heaps.iter().map(|heap| heap.grid_count()).sum();
            let jobs: JobSystem<usize, D> =
                JobSystem::with_rings(workers, eager::ring_slots(blocks, workers))
                    .with_jitter(self.config.jitter.clone());
            let earlier_jobs = self.stats.jobs;
            self.run_round(&|marker, index| {
                eager::work(marker, jobs.worker(index), workers, sender_wait)
            });
            self.stats.paths.count_if(self.stats.jobs > earlier_jobs, Path::EagerJobs);
        } else {
            let round: batched::Round = batched::Round {
                workers,
                batch_size: self.config.batch_size,
                sender_wait,
                is_scattered: ownership::assign(self.heaps, workers),
                retreat: false.into(),
            };
            self.stats.paths.count(if round.is_scattered {
                Path::BlocksDivided
            } else {
                Path::BlocksClaimed
            });
            let jobs: JobSystem<batched::Job, D> =
                JobSystem::new(workers).with_jitter(self.config.jitter.clone());
            self.run_round(&|marker, index| {
                batched::work(marker, jobs.worker(index), index, &round)
            });
        }
    }

    fn stealing_round(&mut self) {
        let workers: usize = self.start_workers();
        let deques: Vec<Mutex<Deque<Work>>> =
            (0..workers).map(|_| Mutex::new(Deque::new_lifo())).collect();
        let round: steal::Round = steal::Round {
            barrier: Barrier::new(workers).with_jitter(self.config.jitter.clone()),
            stealers: deques.iter().map(|deque| lock(deque).stealer()).collect(),
        };
        self.run_round(&|marker, index| steal::work(marker, &lock(&deques[index]), index, &round));
    }

    fn start_workers(&mut self) -> usize {
        let workers: usize = self.pool.start();
        self.markers.grow(workers);
        workers
    }

    /// Runs `work` on every worker, then gathers what they found and left in the first marker.
    fn run_round(&mut self, work: &(dyn Fn(&mut Marker, usize) + Sync)) {
        let (markers, heaps, clock) = (&self.markers.each, self.heaps.len(), self.clock);
        self.pool.run(&|index| {
            let marker: &mut Marker = &mut lock(&markers[index]);
            marker.log = Log::start(index, heaps, clock, marker.has_work());
            work(marker, index);
        });
        log::report(
            self.markers.iter_mut().map(|marker| std::mem::take(&mut marker.log)),
            self.stats,
        );
        let mut markers = self.markers.iter_mut();
        let first: &mut Marker = markers.next().expect("there is a marker");
        markers.for_each(|other| first.absorb(other));
    }
}
