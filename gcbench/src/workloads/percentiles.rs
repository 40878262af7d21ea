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
    pub p999_ms: f64,
    /// `None` if there are fewer than five. It is not printed, since it hides rare, long pauses.
    pub fifth_longest_ms: Option<f64>,
    pub max_ms: f64,
}

pub fn ms(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

impl Percentiles {
    /// `None` if there are no times.
    pub fn of(mut times: Vec<Duration>) -> Option<Self> {
        times.sort_unstable();
        let at_rank = |rank: usize| times.get(rank.checked_sub(1)?).copied().map(ms);
        let per_mille = |share: usize| at_rank((times.len() * share).div_ceil(1000));
        Some(Self {
            p50_ms: per_mille(500)?,
            p90_ms: per_mille(900)?,
            p99_ms: per_mille(990)?,
            p999_ms: per_mille(999)?,
            fifth_longest_ms: at_rank(times.len().saturating_sub(4)),
            max_ms: per_mille(1000)?,
        })
    }
}

impl fmt::Display for Percentiles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { p50_ms, p90_ms, p99_ms, p999_ms, max_ms, .. } = self;
        write!(f, "median {p50_ms:.3} ms, 90% {p90_ms:.3}, 99% {p99_ms:.3}, ")?;
        write!(f, "99.9% {p999_ms:.3}, longest {max_ms:.3}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_figure_is_one_of_the_times() {
        let of = |count: u64| Percentiles::of((1..=count).rev().map(Duration::from_secs).collect());
        let all = of(2000).unwrap();
        assert_eq!(
            [all.p50_ms, all.p90_ms, all.p99_ms, all.p999_ms, all.max_ms],
            [1000e3, 1800e3, 1980e3, 1998e3, 2000e3]
        );
        assert_eq!(all.fifth_longest_ms, Some(1996e3));
        assert_eq!((of(4).unwrap().fifth_longest_ms, of(0)), (None, None));
    }
}
