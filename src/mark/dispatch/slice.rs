//! Marking up to a deadline: in short laps on one thread, or in rounds that the deadline ends.
//!
//! A worker that is descheduled holds up its round, so only a long slice has
//! rounds. There is no backlog, which could not cover the blocks that come between two slices. A block
//! keeps the owner that first claimed it, so the rounds of one marking never have fewer workers than before.

use super::{Ending, Marking};
use crate::handshake::Stopped;
use crate::mark::Dispatch;
use crate::mark::pipeline::access::Sole;
use crate::mark::tuning::first_workers;
use crate::stats::Activity;
use crate::stats::paths::Path;

/// A lap's scans are to blame for its time only if one of them weighs this much.
const NOTABLE_WEIGHT: usize = 1 << 14;

impl Marking<'_> {
    /// Returns whether nothing is grey.
    pub(super) fn drain_until_deadline(&mut self, stopped: &Stopped<'_>) -> bool {
        let is_eager = self.settings.dispatch == Dispatch::Eager;
        let must_wake = is_eager || self.settings.serial_cells == 0;
        let mut may_wake = self.deadline.is_far() && self.pool.size() > 1;
        let mut workers =
            if must_wake { usize::MAX } else { self.markers.ready.max(first_workers()) };
        let mut serial_since = self.clock.now();
        let is_dry = loop {
            self.take_stock(stopped);
            let marker = self.first_marker();
            marker.park_or_unpark();
            let is_dry = !marker.has_work() && marker.findings.edges.is_empty();
            let has_plenty = marker.has_plenty();
            if is_dry || self.deadline.is_over() {
                break is_dry;
            }
            if !(must_wake || may_wake && has_plenty) {
                let lap = self.deadline.lap();
                self.first_marker().mark_lap(lap);
                continue;
            }
            if !is_eager {
                self.first_marker().mark_edges(Sole);
            }
            self.clock.record(&mut self.stats.timeline, 0, Activity::Marking, serial_since);
            let round = self.start_round(workers);
            self.run_round(&round);
            serial_since = self.clock.now();
            match round.ending.get() {
                Some(Ending::Outgrown) => workers = workers.saturating_mul(first_workers()),
                Some(Ending::Deadline) => self.stats.paths.count(Path::RoundCut),
                Some(Ending::Retreat) | None => may_wake = false,
            }
        };
        self.clock.record(&mut self.stats.timeline, 0, Activity::Marking, serial_since);
        is_dry
    }

    /// Records what the scans since the last call have surveyed, and charges their work.
    pub(in crate::mark) fn take_stock(&mut self, stopped: &Stopped<'_>) {
        let surveyed = &mut self.markers.first().findings.surveyed;
        self.remembered.record(surveyed, stopped);
        let (weight, name) = std::mem::take(&mut surveyed.heaviest);
        if let work @ 1.. = std::mem::take(&mut surveyed.work) {
            self.deadline.check((weight >= NOTABLE_WEIGHT).then_some(name), work);
        }
        if !self.remembered.is_complete() {
            // No later slice could tell what has changed.
            self.deadline.lift();
        }
    }
}
