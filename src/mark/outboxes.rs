//! The pointers that one worker has for the others, until they fill a batch.

use super::filter::shade;
use super::marker::{Marker, entry};
use super::paths::{Path, PathCounts};

/// The pointers that a worker remembers having sent.
const REMEMBERED: usize = 1024;
/// The steps for which it stops remembering when that drops fewer than one pointer in eight.
const FORGETFUL_STEPS: u32 = 31;

pub(super) struct Outboxes {
    worker: usize,
    boxes: Vec<Vec<usize>>,
    batch_size: usize,
    /// If so, every block has an owner from the start.
    is_scattered: bool,
    /// The owner of every foreign block, if there is only one.
    sole_recipient: Option<usize>,
    /// Where the filter may not read foreign marks, this cache keeps pointers to popular cells from
    /// being sent again and again.
    sent: Box<[usize; REMEMBERED]>,
    forgetful_steps: u32,
}

impl Outboxes {
    pub(super) fn new(
        worker: usize,
        workers: usize,
        batch_size: usize,
        is_scattered: bool,
    ) -> Self {
        Self {
            worker,
            boxes: vec![Vec::new(); workers],
            batch_size,
            sole_recipient: (workers == 2 && is_scattered).then(|| 1 - worker),
            is_scattered,
            sent: Box::new([0; REMEMBERED]),
            forgetful_steps: 0,
        }
    }

    /// Empties `marker.filter.foreign` into the outboxes, and sends those that fill.
    pub(super) fn post(&mut self, marker: &mut Marker, mut send: impl FnMut(usize, Vec<usize>)) {
        let mut foreign: Vec<usize> = std::mem::take(&mut marker.filter.foreign);
        if self.is_scattered {
            self.drop_repeats(&mut foreign, &mut marker.filter.paths);
        }
        if let Some(owner) = self.sole_recipient {
            marker.count(Path::OutboxSole);
            let mut rest: &[usize] = &foreign;
            while let Some((last, later)) =
                rest.split_at_checked(self.batch_size - self.boxes[owner].len())
            {
                self.boxes[owner].extend_from_slice(last);
                self.flush(owner, marker, &mut send);
                rest = later;
            }
            self.boxes[owner].extend_from_slice(rest);
        } else {
            marker.count(Path::OutboxByOwner);
            for cell in foreign.iter().copied().map(entry) {
                let owner: usize = cell.claim(self.worker);
                if owner != self.worker {
                    self.boxes[owner].push(cell.address());
                    if self.boxes[owner].len() == self.batch_size {
                        self.flush(owner, marker, &mut send);
                    }
                } else if shade(cell) {
                    marker.stack.push(cell.address());
                }
            }
        }
        foreign.clear();
        marker.filter.foreign = foreign;
    }

    fn drop_repeats(&mut self, cells: &mut Vec<usize>, paths: &mut PathCounts) {
        if self.forgetful_steps > 0 {
            paths.count(Path::RepeatsIgnored);
            self.forgetful_steps -= 1;
            return;
        }
        let (all, mut kept) = (cells.len(), 0);
        for index in 0..all {
            let cell: usize = cells[index];
            cells[kept] = cell;
            kept += usize::from(
                std::mem::replace(&mut self.sent[cell / 16 % REMEMBERED], cell) != cell,
            );
        }
        cells.truncate(kept);
        paths.count_if(kept < all, Path::RepeatsDropped);
        if all - kept < all / 8 {
            self.forgetful_steps = FORGETFUL_STEPS;
        }
    }

    /// Sends whatever there is for `owner`.
    pub(super) fn flush(
        &mut self,
        owner: usize,
        marker: &mut Marker,
        mut send: impl FnMut(usize, Vec<usize>),
    ) {
        if !self.boxes[owner].is_empty() {
            let is_full = self.boxes[owner].len() == self.batch_size;
            marker.count(if is_full { Path::OutboxFilled } else { Path::OutboxFlushed });
            send(owner, std::mem::replace(&mut self.boxes[owner], marker.buffer()));
        }
    }
}
