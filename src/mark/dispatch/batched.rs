//! Owner routing in batches. Only a block's owner writes its marks, so they need no read-modify-write.
//!
//! An edge into another worker's block waits in an *outbox* for that worker, until the outbox has a
//! batch or the worker is idle. Any worker may scan a cell that is already marked, which is how an idle
//! one is given work.

use super::log::Log;
use super::round::{Progress, Round};
use crate::mark::Settings;
use crate::mark::pipeline::access::{Owner, Sole, prefetch_marks, shade_all};
use crate::mark::pipeline::backlog::BlockEdges;
use crate::mark::pipeline::marker::{Marker, Packet};
use crate::mark::tuning::bitmap_edges;
use crate::stats::paths::Path;
use crate::termination::{Detector, Worker};
use crate::trace::CellAddress;

pub(super) enum Job {
    /// Edges into the receiver's blocks.
    Pointers(Vec<CellAddress>),
    /// The same, from a backlog, as a bitmap for each block.
    Bitmaps(Vec<BlockEdges>),
    Packet(Packet),
}

struct Router<'a, D> {
    marker: &'a mut Marker,
    log: &'a mut Log,
    queues: Worker<'a, Job, D>,
    owner: Owner,
    round: &'a Round,
    settings: &'a Settings,
    outboxes: Vec<Vec<CellAddress>>,
    /// The worker that was last checked for idleness.
    neighbour: usize,
}

pub(super) fn work<'a, D: Detector>(
    marker: &'a mut Marker,
    log: &'a mut Log,
    queues: Worker<'a, Job, D>,
    owner: Owner,
    round: &'a Round,
    settings: &'a Settings,
) {
    let outboxes = vec![Vec::new(); round.workers];
    Router { marker, log, queues, owner, round, settings, outboxes, neighbour: owner.worker }.run();
}

impl<D: Detector> Router<'_, D> {
    fn run(mut self) {
        let mut progress = self.round.join();
        loop {
            self.mark_until_dry(&mut progress);
            // The detector knows nothing of outboxes, so they must be empty before it is asked.
            for owner in 0..self.round.workers {
                self.flush(owner);
            }
            let Some(job) = self.log.idle(|| self.queues.next_job()) else { break };
            self.receive(job);
        }
        self.log.tally = self.queues.tally();
    }

    fn mark_until_dry(&mut self, progress: &mut Progress) {
        while self.round.goes_on() {
            self.round.report(self.marker.step(self.owner), progress);
            self.round.mind_deadline(self.marker, progress);
            self.marker.mark_edges(self.owner);
            if !self.marker.backlog.foreign.is_empty() {
                self.send_bitmaps();
            }
            if !self.marker.filter.foreign.is_empty() {
                self.post_foreign_edges();
            }
            while let Some(job) = self.queues.try_next() {
                self.receive(job);
            }
            if !self.marker.has_work() {
                break;
            }
            self.feed_neighbour();
        }
    }

    fn send(&mut self, owner: usize, job: Job) {
        self.queues.send_with(self.settings.sender_wait, owner, job);
    }

    /// Puts each edge in its owner's outbox.
    #[inline(never)]
    fn post_foreign_edges(&mut self) {
        let mut foreign = std::mem::take(&mut self.marker.filter.foreign);
        for cell in foreign.drain(..) {
            let owner = cell.entry().tag().owner();
            self.outboxes[owner].push(cell);
            if self.outboxes[owner].len() == self.settings.batch_size {
                self.flush(owner);
            }
        }
        self.marker.filter.foreign = foreign;
    }

    fn flush(&mut self, owner: usize) {
        let count = self.outboxes[owner].len();
        if count > 0 {
            self.marker.count(if count == self.settings.batch_size {
                Path::OutboxFilled
            } else {
                Path::OutboxFlushed
            });
            let cells = std::mem::replace(&mut self.outboxes[owner], Vec::with_capacity(count));
            self.send(owner, Job::Pointers(cells));
        }
    }

    /// Sends the backlog's edges into foreign blocks, in batches of no more bytes than those of
    /// pointers. A block with few is unpacked into the outboxes.
    #[inline(never)]
    fn send_bitmaps(&mut self) {
        let per_batch =
            self.settings.batch_size / (size_of::<BlockEdges>() / size_of::<CellAddress>());
        let mut blocks = std::mem::take(&mut self.marker.backlog.foreign);
        blocks.retain(|edges| {
            let is_compact = per_batch > 0 && edges.count() > bitmap_edges();
            if !is_compact {
                self.marker.count(Path::BitmapUnpacked);
                edges.for_each(|cell| self.marker.filter.foreign.push(cell));
            }
            is_compact
        });
        let owner = |edges: &BlockEdges| edges.entry().tag().owner();
        for batch in
            blocks.chunk_by(|a, b| owner(a) == owner(b)).flat_map(|run| run.chunks(per_batch))
        {
            self.marker.count(Path::BitmapsSent);
            self.send(owner(&batch[0]), Job::Bitmaps(batch.to_vec()));
        }
        blocks.clear();
        self.marker.backlog.foreign = blocks;
    }

    fn receive(&mut self, job: Job) {
        let is_open = self.marker.backlog.is_open();
        match job {
            Job::Pointers(cells) => {
                self.log.count_job(cells[0].entry(), cells.len());
                self.marker.count(if is_open {
                    Path::PointersToOpen
                } else {
                    Path::PointersToClosed
                });
                if !self.marker.backlog.offer(&cells) {
                    shade_all::<Sole>(prefetch_marks(&cells), &mut self.marker.stack);
                }
            }
            Job::Bitmaps(blocks) => {
                self.log.count_job(blocks[0].entry(), blocks.iter().map(BlockEdges::count).sum());
                self.marker.count(if is_open {
                    Path::BitmapsToOpen
                } else {
                    Path::BitmapsToClosed
                });
                for edges in &blocks {
                    self.marker.backlog.receive(edges, &mut self.marker.stack);
                }
            }
            Job::Packet(packet) => {
                let (first, count) = packet.summary();
                self.log.count_job(first.entry(), count);
                self.marker.accept(packet);
            }
        }
    }

    /// Looks at the next worker in turn, and gives it something to do if it is idle.
    fn feed_neighbour(&mut self) {
        self.neighbour = (self.neighbour + 1) % self.round.workers;
        if self.neighbour == self.owner.worker {
            self.neighbour = (self.neighbour + 1) % self.round.workers;
        }
        if self.queues.is_idle(self.neighbour) {
            if let Some(packet) = self.marker.share() {
                self.send(self.neighbour, Job::Packet(packet));
            }
            self.flush(self.neighbour);
        }
    }
}
