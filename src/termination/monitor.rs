//! Leung and Ting's `monitor` and `new_monitor`, as one state machine.
//!
//! A round reads β for each worker in turn, and γ after every `interval` of those reads and after
//! the last. At each read of γ, any 1 seen so far starts a new round. The printed `new_monitor`
//! reads γ once more at the end, and so misses its own bound by one query.

/// The worker that runs the monitor while it sleeps.
pub(super) const MONITOR: usize = 0;

/// A read of one shared bit by the [`Monitor`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Query {
    /// Is this worker awake?
    Beta(usize),
    /// Has a job been sent since the previous such query?
    Gamma,
}

/// What the [`Monitor`] concludes from an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Verdict {
    /// The round goes on.
    Continue,
    /// The round failed on γ alone. The system may have terminated, so run another.
    Retry,
    /// The round failed on an awake worker. None can succeed until that worker sleeps.
    Busy,
    /// A whole round read only zeros: the system has terminated.
    Terminated,
}

/// Chooses the queries of a detector that has one, and draws the conclusion. It touches no shared
/// memory, so a simulator or an adversary can answer in place of a [`Detector`](super::Detector).
///
/// ```
/// use quiesce_gc::termination::{Monitor, Query, Verdict};
///
/// let mut monitor = Monitor::with_interval(1, 1);
/// assert_eq!(monitor.query(), Query::Beta(0));
/// assert_eq!(monitor.answer(false), Verdict::Continue);
/// assert_eq!(monitor.query(), Query::Gamma);
/// assert_eq!(monitor.answer(false), Verdict::Terminated);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Monitor {
    workers: usize,
    interval: usize,
    /// The number of β read in this round.
    next: usize,
    /// The value of `next` at which γ is due.
    gamma_at: usize,
    /// The paper's h: this round has seen an awake worker.
    saw_awake: bool,
}

impl Monitor {
    /// A monitor of `workers` workers that reads γ after every `interval` reads of β.
    ///
    /// The interval is clamped to `1..=workers`.
    pub fn with_interval(workers: usize, interval: usize) -> Self {
        let interval: usize = interval.max(1).min(workers);
        Self { workers, interval, next: 0, gamma_at: interval, saw_awake: false }
    }

    /// The query to be answered next.
    pub fn query(&self) -> Query {
        if self.next < self.gamma_at { Query::Beta(self.next) } else { Query::Gamma }
    }

    /// Takes the answer to [`query`](Self::query). Any verdict but [`Verdict::Continue`] ends the
    /// round, and the next query begins a new one.
    pub fn answer(&mut self, bit: bool) -> Verdict {
        let verdict: Verdict = match self.query() {
            Query::Beta(_) => {
                self.saw_awake |= bit;
                self.next += 1;
                return Verdict::Continue;
            }
            Query::Gamma if self.saw_awake => Verdict::Busy,
            Query::Gamma if bit => Verdict::Retry,
            Query::Gamma if self.next == self.workers => Verdict::Terminated,
            Query::Gamma => {
                self.gamma_at += self.interval.min(self.workers - self.next);
                return Verdict::Continue;
            }
        };
        *self = Self::with_interval(self.workers, self.interval);
        verdict
    }
}
