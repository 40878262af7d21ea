//! When one pause must end.
//!
//! *Work* is counted in units of about one pointer: each cell scanned, each edge found and each word of
//! a cell that is dropped is one. A slice ends when its time is up, or when it has done more work than
//! any machine could in that time. So its work is bounded whatever the clock says, or with no clock.

use std::time::Duration;

use crate::sys::time::{HAS_CLOCK, Stopwatch};

const LIKELY_NANOS_PER_UNIT: u128 = 8;
/// The least time that a unit of work is taken to need.
const NANOS_PER_UNIT: u128 = if HAS_CLOCK { 1 } else { LIKELY_NANOS_PER_UNIT };
const FAR: Duration = Duration::from_millis(4);
/// The work between two readings of the clock: some microseconds.
const LAP_WORK: usize = 1024;

#[derive(Clone)]
pub(crate) struct Deadline {
    /// `None` if the pause takes as long as its work does.
    start: Option<Stopwatch>,
    time: Duration,
    /// It is not over before the first of these amounts of work, and is over at the second.
    least: usize,
    most: usize,
    done: usize,
    is_over: bool,
    /// The work and the time at the last reading of the clock.
    checked: (usize, Duration),
    /// The longest time between two readings that one type is to blame for.
    slowest: Option<(Duration, &'static str)>,
}

impl Deadline {
    pub(crate) fn never() -> Self {
        Self {
            start: None,
            time: Duration::MAX,
            least: 0,
            most: usize::MAX,
            done: 0,
            is_over: false,
            checked: (0, Duration::ZERO),
            slowest: None,
        }
    }

    /// `time` from now, or as much later as the `least` work takes.
    pub(crate) fn after(time: Duration, least: usize) -> Self {
        let most = usize::try_from(time.as_nanos() / NANOS_PER_UNIT).unwrap_or(usize::MAX);
        Self {
            start: Some(Stopwatch::start()),
            time,
            least,
            most: most.max(least),
            ..Self::never()
        }
    }

    /// The same deadline for each of `workers`, which share the work that is left.
    pub(crate) fn shared_by(&self, workers: usize) -> Self {
        let share = |work: usize| work.saturating_sub(self.done).div_ceil(workers);
        let (least, most, checked) =
            (share(self.least), share(self.most).max(1), (0, self.checked.1));
        Self { least, most, done: 0, checked, ..self.clone() }
    }

    #[inline(always)]
    pub(crate) fn is_finite(&self) -> bool {
        self.start.is_some()
    }

    /// Never true before some work has been done, so that every slice makes progress.
    #[inline(always)]
    pub(crate) fn is_over(&self) -> bool {
        self.is_over
    }

    /// Whether the pause is so long that a few milliseconds more would hardly matter.
    pub(crate) fn is_far(&self) -> bool {
        self.time >= FAR || self.least > FAR.as_nanos() as usize / LIKELY_NANOS_PER_UNIT as usize
    }

    pub(crate) fn done(&self) -> usize {
        self.done
    }

    /// The work to do before the next call of `check`.
    pub(crate) fn lap(&self) -> usize {
        self.most.saturating_sub(self.done).clamp(1, LAP_WORK)
    }

    /// Counts `work`, and reads the clock once a lap.
    #[inline(always)]
    pub(crate) fn spend(&mut self, work: usize) {
        self.spend_on(None, work, LAP_WORK);
    }

    /// The same with a `lap` of another length, for work on the type `blamed`.
    #[inline(always)]
    pub(crate) fn spend_on(&mut self, blamed: Option<&'static str>, work: usize, lap: usize) {
        self.done = self.done.saturating_add(work);
        if self.is_finite() && (self.done - self.checked.0 >= lap || self.done >= self.most) {
            self.read_clock(blamed);
        }
    }

    /// Counts `work`, and reads the clock.
    pub(crate) fn check(&mut self, blamed: Option<&'static str>, work: usize) {
        self.spend_on(blamed, work, 0);
    }

    /// Follows `work` that is no progress, since the next slice would have to repeat it. What it has
    /// found is given as long again, so that repeating it takes at most half of the time.
    pub(crate) fn excuse(&mut self, blamed: Option<&'static str>, work: usize) {
        let lap = self.read_clock(blamed);
        self.time = self.time.max(self.checked.1 + lap);
        self.most = self.most.max(self.done.saturating_add(work));
        self.is_over = false;
    }

    /// Lets the pause take as long as its work does.
    pub(crate) fn lift(&mut self) {
        (self.least, self.most, self.is_over) = (usize::MAX, usize::MAX, false);
    }

    /// The type to blame for a good part of a pause of `length`, if there is one.
    pub(crate) fn culprit(&self, length: Duration) -> Option<&'static str> {
        self.slowest.filter(|&(lap, _)| lap >= length / 4).map(|(_, name)| name)
    }

    /// Returns the time since the last reading.
    #[inline(never)]
    fn read_clock(&mut self, blamed: Option<&'static str>) -> Duration {
        let now = self.start.map_or(Duration::ZERO, Stopwatch::elapsed);
        let lap = now.saturating_sub(self.checked.1);
        self.slowest = self.slowest.max(blamed.map(|name| (lap, name)));
        self.checked = (self.done, now);
        self.is_over = self.done >= self.least && (now > self.time || self.done >= self.most);
        lap
    }
}
