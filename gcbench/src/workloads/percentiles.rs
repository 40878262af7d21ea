//! A summary of many pauses.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// Each is one of the times, by nearest rank.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Percentiles {
    pub p50_ms: f64,
    pub p90_ms: f64,
    pub p99_ms: f64,
    /// `None` if there are fewer than five.
    pub fifth_longest_ms: Option<f64>,
    pub max_ms: f64,
}

impl Percentiles {
    /// `None` if there are no times.
    pub fn of(mut times: Vec<Duration>) -> Option<Self> {
        times.sort_unstable();
        let at_rank = |rank: usize| Some(times.get(rank.checked_sub(1)?)?.as_secs_f64() * 1e3);
        let percentile = |percent: usize| at_rank((times.len() * percent).div_ceil(100));
        Some(Self {
            p50_ms: percentile(50)?,
            p90_ms: percentile(90)?,
            p99_ms: percentile(99)?,
            fifth_longest_ms: at_rank(times.len().saturating_sub(4)),
            max_ms: percentile(100)?,
        })
    }
}

impl fmt::Display for Percentiles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { p50_ms, p90_ms, p99_ms, fifth_longest_ms, max_ms } = self;
        write!(f, "median {p50_ms:.3} ms, 90% {p90_ms:.3}, 99% {p99_ms:.3}, ")?;
        if let Some(fifth) = fifth_longest_ms {
            write!(f, "fifth-longest {fifth:.3}, ")?;
        }
        write!(f, "longest {max_ms:.3}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_figure_is_one_of_the_times() {
        let of = |count: u64| Percentiles::of((1..=count).rev().map(Duration::from_secs).collect());
        let Percentiles { p50_ms, p90_ms, p99_ms, fifth_longest_ms, max_ms } = of(200).unwrap();
        assert_eq!(
            [p50_ms, p90_ms, p99_ms, fifth_longest_ms.unwrap(), max_ms],
            [100e3, 180e3, 198e3, 196e3, 200e3]
        );
        assert_eq!((of(4).unwrap().fifth_longest_ms, of(0)), (None, None));
    }
}
