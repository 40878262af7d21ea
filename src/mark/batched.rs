//! Owner-routed marking with outboxes. Only a block's owner writes its marks, so they need no
//! read-modify-write.
//!
//! Any worker may scan a cell that is already marked, which is how an idle worker is given work.
//! If the workers only pass scraps to and fro, as on a list that keeps changing heap, they retreat:
//! they stop scanning, let the detector end the round, and leave the rest to the serial marker.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::backlog::Parcel;
use super::filter::{Filter, Owner, Sole, prefetch_marks, shade_all};
use super::marker::{Marker, Work};
use super::outboxes::Outboxes;
use super::paths::Path;
use crate::heap::os::prefetch;
use crate::termination::{Detector, SenderWait, Worker};

/// Steps between two looks at the queue and at another worker.
const STEPS_PER_POLL: usize = 8;
/// A worker that runs dry before it has scanned this many cells was only given scraps.
const SCRAPS: usize = 256;
/// The meals of scraps in a row that make the workers retreat.
const PATIENCE: usize = 32;

pub(super) enum Job {
    /// Pointers into the receiver's blocks.
    Pointers(Vec<usize>),
    /// The same, from a backlog, as a bitmap for each block.
    Parcels(Vec<Parcel>),
    Work(Work),
}

/// What the workers of one round share, beside their queues.
pub(super) struct Round {
    pub(super) workers: usize,
    pub(super) batch_size: usize,
    pub(super) sender_wait: SenderWait,
    /// What [`assign`](super::ownership::assign) found.
    pub(super) is_scattered: bool,
    /// `Relaxed`: a hint. The work that a worker leaves is picked up after the round in any case.
    pub(super) retreat: AtomicBool,
}

struct Router<'a, D> {
    index: usize,
    round: &'a Round,
    marker: &'a mut Marker,
    queues: Worker<'a, Job, D>,
    outboxes: Outboxes,
    /// The worker that was last checked for idleness.
    neighbour: usize,
}

pub(super) fn work<'a, D: Detector>(
    marker: &'a mut Marker,
    queues: Worker<'a, Job, D>,
    index: usize,
    round: &'a Round,
) {
    let outboxes: Outboxes =
        Outboxes::new(index, round.workers, round.batch_size, round.is_scattered);
    let mut router: Router<D> = Router { index, round, marker, queues, outboxes, neighbour: index };
    router.run();
    router.marker.log.tally = router.queues.tally();
}

impl<D: Detector> Router<'_, D> {
    fn run(&mut self) {
        let mut scraps_in_a_row: usize = 0;
        loop {
            let scanned: usize = self.mark_until_dry();
            scraps_in_a_row = if scanned < SCRAPS { scraps_in_a_row + 1 } else { 0 };
            if scraps_in_a_row == PATIENCE {
                self.round.retreat.store(true, Relaxed);
            }
            // The detector knows nothing of outboxes, so they must be empty before it is asked.
            (0..self.round.workers).for_each(|owner| self.flush(owner));
            match self.marker.log.idle(|| self.queues.next_job()) {
                Some(job) => self.receive(job),
                None => return,
            }
        }
    }

    #[inline(always)]
    fn access(&self) -> Owner {
        Owner { worker: self.index, is_scattered: self.round.is_scattered }
    }

    fn mark_until_dry(&mut self) -> usize {
        let mut scanned: usize = 0;
        while !self.round.retreat.load(Relaxed) {
            for _ in 0..STEPS_PER_POLL {
                match self.marker.step(self.access()) {
                    0 => break,
                    count => scanned += count,
                }
                self.route_edges();
            }
            self.marker.filter.settle(&mut self.marker.stack);
            while let Some(job) = self.queues.try_next() {
                self.receive(job);
            }
            if !self.marker.has_work() {
                break;
            }
            self.feed_neighbour();
        }
        scanned
    }

    /// Marks the edges that lead into our blocks, and puts the others in their owners' outboxes.
    #[inline(always)]
    fn route_edges(&mut self) {
        self.marker.mark_edges(self.access());
        if !self.marker.filter.backlog.foreign.is_empty() {
            self.send_parcels();
        }
        if !self.marker.filter.foreign.is_empty() {
            let send = |owner, cells| {
                self.queues.send_with(self.round.sender_wait, owner, Job::Pointers(cells))
            };
            self.outboxes.post(self.marker, send);
        }
    }

    /// Sends the backlog's parcels in batches of no more bytes than those of pointers. A parcel with
    /// few cells is unpacked into the outboxes.
    #[inline(never)]
    fn send_parcels(&mut self) {
        const PARCEL_WORDS: usize = size_of::<Parcel>() / size_of::<usize>();
        let Filter { backlog, foreign, paths, .. } = &mut self.marker.filter;
        let per_batch: usize = self.round.batch_size / PARCEL_WORDS;
        backlog.foreign.retain(|parcel| {
            let is_compact: bool = per_batch > 0 && parcel.cells.count() > PARCEL_WORDS;
            if !is_compact {
                paths.count(Path::ParcelUnpacked);
                parcel.block.for_each(&parcel.cells, |cell| foreign.push(cell));
            }
            is_compact
        });
        let owner = |parcel: &Parcel| -> usize { parcel.block.entry.tag().owner() };
        for parcels in backlog.foreign.chunk_by(|a, b| owner(a) == owner(b)) {
            for batch in parcels.chunks(per_batch) {
                paths.count(Path::ParcelsSent);
                self.queues.send_with(
                    self.round.sender_wait,
                    owner(&batch[0]),
                    Job::Parcels(batch.to_vec()),
                );
            }
        }
        backlog.foreign.clear();
    }

    fn flush(&mut self, owner: usize) {
        let send = |owner, cells| {
            self.queues.send_with(self.round.sender_wait, owner, Job::Pointers(cells))
        };
        self.outboxes.flush(owner, self.marker, send);
    }

    fn receive(&mut self, job: Job) {
        match job {
            Job::Pointers(cells) => {
                self.marker.log.count_job(cells[0], cells.len());
                // The batch is in another core's cache.
                cells.chunks(8).for_each(|line| prefetch(line.as_ptr().addr()));
                if self.marker.filter.backlog.offer(&cells) {
                    self.marker.count(Path::PointersToOpen);
                } else {
                    self.marker.count(Path::PointersToClosed);
                    prefetch_marks(&cells);
                    shade_all::<Sole>(&cells, &mut self.marker.stack);
                }
                self.marker.recycle(cells);
            }
            Job::Parcels(parcels) => {
                let pointers: usize = parcels.iter().map(|parcel| parcel.cells.count()).sum();
                self.marker.log.count_job(parcels[0].block.entry.address(), pointers);
                let is_open = self.marker.filter.backlog.is_open();
                self.marker.count(if is_open {
                    Path::ParcelsToOpen
                } else {
                    Path::ParcelsToClosed
                });
                for parcel in &parcels {
                    self.marker.filter.backlog.receive(parcel, &mut self.marker.stack);
                }
            }
            Job::Work(work) => {
                self.marker.log.count_job(work.first_cell(), work.len());
                self.marker.accept(work);
            }
        }
    }

    /// Looks at the next worker in turn, and gives it something to do if it is idle.
    fn feed_neighbour(&mut self) {
        self.neighbour = (self.neighbour + 1) % self.round.workers;
        if self.neighbour == self.index {
            self.neighbour = (self.neighbour + 1) % self.round.workers;
        }
        if self.queues.is_idle(self.neighbour) {
            if let Some(work) = self.marker.share() {
                self.queues.send_with(self.round.sender_wait, self.neighbour, Job::Work(work));
            }
            self.flush(self.neighbour);
        }
    }
}
