//! Minimum mutator utilisation: the least share of any window of time that the program had.
//!
//! It needs only the times of the rounds, so it works for any collector. What a round takes beyond
//! the median counts as one pause at its start. So page faults and the machine's noise count against
//! the collector, and work that it does in most rounds is not seen.

use std::time::Duration;

use serde::{Deserialize, Serialize};

pub const WINDOWS_MS: [u64; 10] = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Utilisation {
    pub window_ms: u64,
    /// From 0 to 1.
    pub share: f64,
}

impl Utilisation {
    /// For each window that is no longer than the rounds together.
    pub fn of(times: &[Duration], median: Duration) -> Vec<Self> {
        let total: Duration = times.iter().sum();
        let for_window = |window_ms| {
            let window = Some(Duration::from_millis(window_ms)).filter(|&it| it <= total)?;
            let share = (window - most_paused(times, median, window)).div_duration_f64(window);
            Some(Self { window_ms, share })
        };
        WINDOWS_MS.into_iter().map_while(for_window).collect()
    }
}

/// A worst window can slide until it starts with a pause, so only those are tried.
fn most_paused(times: &[Duration], median: Duration, window: Duration) -> Duration {
    let pause = |time: Duration| time.saturating_sub(median);
    // The length and the pauses of the rounds from `first` to just before `next`.
    let (mut length, mut paused, mut next) = (Duration::ZERO, Duration::ZERO, 0);
    let mut most = Duration::ZERO;
    for &first in times {
        while length < window && next < times.len() {
            (length, paused, next) = (length + times[next], paused + pause(times[next]), next + 1);
        }
        let last = times[next - 1];
        let inside = last - length.saturating_sub(window);
        most = most.max(paused - pause(last).saturating_sub(inside));
        (length, paused) = (length - first, paused - pause(first));
    }
    most
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_pause_fills_the_shorter_windows_and_no_window_outlasts_the_run() {
        let times = [1, 1, 5, 1, 1, 3, 1].map(Duration::from_millis);
        let found = Utilisation::of(&times, times[0]);
        let found = Vec::from_iter(found.iter().map(|it| (it.window_ms, it.share)));
        assert_eq!(found, [(1, 0.0), (2, 0.0), (5, 0.2), (10, 0.4)]);
    }

    proptest! {
        #[test]
        fn no_window_anywhere_is_worse(
            seconds in prop::collection::vec(0..12_u64, 1..20),
            median in 0..6_u64,
            window in 1..30_usize,
        ) {
            let is_paused = |&time: &u64| (0..time).map(move |at| u64::from(at + median < time));
            let ticks = Vec::from_iter(seconds.iter().flat_map(is_paused));
            if let Some(most) = ticks.windows(window).map(|ticks| ticks.iter().sum::<u64>()).max() {
                let times = Vec::from_iter(seconds.into_iter().map(Duration::from_secs));
                let [median, window, most] = [median, window as u64, most].map(Duration::from_secs);
                prop_assert_eq!(most_paused(&times, median, window), most);
            }
        }
    }
}
