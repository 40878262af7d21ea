//! The clock of one pause, and the record of what each worker did when.

use std::time::Duration;

use super::{Activity, Interval};
use crate::sys::time::Stopwatch;

/// The start of a pause, and whether to keep a timeline of it.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    pub(crate) origin: Stopwatch,
    /// The collection's earlier slices.
    pub(crate) earlier: Duration,
    pub(crate) timeline: bool,
}

impl Clock {
    pub(crate) fn now(self) -> Duration {
        self.earlier + self.origin.elapsed()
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
