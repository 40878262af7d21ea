//! Times a workload's rounds as the program sees them, whatever the collector.

use std::hint::black_box;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::percentiles::{Percentiles, ms};
use super::utilisation::Utilisation;

/// The time from the end of each round to the end of the next.
#[derive(Clone, Debug, Serialize)]
pub struct Gaps {
    pub steps: Percentiles,
    pub utilisation: Vec<Utilisation>,
    /// Among the rounds that built the live data, which the other figures leave out.
    pub setup_longest_gap_ms: Option<f64>,
}

impl Gaps {
    /// `None` if there were no rounds.
    pub fn of(times: &[Duration], setup_longest: Option<Duration>) -> Option<Self> {
        let steps = Percentiles::of(times.to_vec())?;
        let utilisation = Utilisation::of(times, Duration::from_secs_f64(steps.p50_ms / 1e3));
        Some(Self { steps, utilisation, setup_longest_gap_ms: setup_longest.map(ms) })
    }
}

/// How long a workload took, and its gaps if it has rounds.
pub struct Timing {
    pub time: Duration,
    pub gaps: Option<Gaps>,
}

impl From<Duration> for Timing {
    fn from(time: Duration) -> Self {
        Self { time, gaps: None }
    }
}

pub(super) struct Stopwatch {
    start: Instant,
    last: Instant,
    setup_longest: Option<Duration>,
    times: Vec<Duration>,
}

impl Stopwatch {
    pub fn start(rounds: u64) -> Self {
        let times = room_for_times(rounds);
        let start = Instant::now();
        Self { start, last: start, setup_longest: None, times }
    }

    /// Calls `round` with each number below `count`. Each should be about as short as the rounds
    /// proper, so that none leaves them a debt.
    pub fn set_up(&mut self, count: u64, mut round: impl FnMut(u64)) {
        for number in 0..count {
            round(number);
            self.setup_longest = self.setup_longest.max(Some(lap(&mut self.last)));
        }
    }

    /// Calls `round` with the number of each round.
    pub fn run(&mut self, mut round: impl FnMut(u64)) {
        for (number, time) in (0..).zip(&mut self.times) {
            round(number);
            *time = lap(&mut self.last);
        }
    }

    pub fn stop(self) -> Timing {
        Timing { time: self.start.elapsed(), gaps: Gaps::of(&self.times, self.setup_longest) }
    }
}

/// It has been written to, so recording a time causes no page fault.
pub(super) fn room_for_times(count: u64) -> Vec<Duration> {
    black_box(vec![Duration::MAX; count as usize])
}

/// One reading of the clock ends a round and starts the next, so nothing goes untimed.
fn lap(last: &mut Instant) -> Duration {
    let now = Instant::now();
    now - std::mem::replace(last, now)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gaps_leave_no_time_out() {
        let (mut watch, mut numbers) = (Stopwatch::start(3), Vec::new());
        watch.set_up(1, |number| numbers.push(number));
        watch.run(|number| numbers.push(number));
        assert_eq!(numbers, [0, 0, 1, 2]);
        let gaps: Duration = watch.times.iter().chain(&watch.setup_longest).sum();
        assert_eq!(gaps, watch.last - watch.start);
    }
}
