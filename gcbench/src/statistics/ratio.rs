//! How many times as fast one configuration is as another, with a 95% interval.

use std::fmt;

use serde::Serialize;

use super::spread::mean;

/// Fewer paired rounds give no interval and no verdict.
pub const MIN_ROUNDS: usize = 5;
/// The stretches of consecutive rounds whose means are compared. Long stretches see slow drift.
const STRETCHES: usize = MIN_ROUNDS;
/// An interval is tight if its ends are within this factor of the estimate.
const TIGHT: f64 = 1.02;
/// Stands in for a time that the clock was too coarse to see.
const SHORTEST_TIME: f64 = 1e-9;

/// All but `speedup` are `None` if there were too few rounds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Ratio {
    /// The geometric mean of the rounds' ratios.
    pub speedup: f64,
    pub low: Option<f64>,
    pub high: Option<f64>,
    /// Whether the interval contains 1.
    pub within_noise: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Faster,
    Slower,
    WithinNoise,
    TooFewRounds,
}

impl Ratio {
    /// Our speed over theirs, from the times of the same rounds in the order they ran. A round that
    /// only one side finished is left out. Each side has at least one time.
    pub fn paired(ours: &[f64], theirs: &[f64]) -> Self {
        let log_ratio = |(our, their): (&f64, &f64)| {
            their.max(SHORTEST_TIME).ln() - our.max(SHORTEST_TIME).ln()
        };
        let logs: Vec<f64> = ours.iter().zip(theirs).map(log_ratio).collect();
        Self::around(mean(&logs), margin(&logs))
    }

    /// The same from two invocations, whose rounds cannot be paired. It is blind to drift between them.
    pub fn unpaired(ours: &[f64], theirs: &[f64]) -> Self {
        let logs =
            |times: &[f64]| Vec::from_iter(times.iter().map(|time| time.max(SHORTEST_TIME).ln()));
        let (ours, theirs) = (logs(ours), logs(theirs));
        let margin = margin(&ours).zip(margin(&theirs)).map(|(our, their)| our.hypot(their));
        Self::around(mean(&theirs) - mean(&ours), margin)
    }

    /// From the logarithm of the speed-up, and half the width of its interval.
    fn around(centre: f64, margin: Option<f64>) -> Self {
        let Some(margin) = margin else { return Self::without_interval(centre.exp()) };
        Self {
            speedup: centre.exp(),
            low: Some((centre - margin).exp()),
            high: Some((centre + margin).exp()),
            within_noise: Some(centre.abs() <= margin),
        }
    }

    pub fn without_interval(speedup: f64) -> Self {
        Self { speedup, low: None, high: None, within_noise: None }
    }

    pub fn interval(self) -> Option<(f64, f64)> {
        self.low.zip(self.high)
    }

    /// Their speed over ours.
    pub fn inverse(self) -> Self {
        let (low, high) = (self.high.map(f64::recip), self.low.map(f64::recip));
        Self { speedup: self.speedup.recip(), low, high, ..self }
    }

    pub fn is_tight(self) -> bool {
        self.high.is_some_and(|high| high <= self.speedup * TIGHT)
    }

    pub fn verdict(self) -> Verdict {
        match self.within_noise {
            None => Verdict::TooFewRounds,
            Some(true) => Verdict::WithinNoise,
            Some(false) if self.speedup > 1.0 => Verdict::Faster,
            Some(false) => Verdict::Slower,
        }
    }

    /// What follows "A is", as in "2.31 times as fast as B (2.10–2.55)".
    pub fn describe(self, rival: impl fmt::Display) -> String {
        let times = |ratio: Self, speed: &str| {
            format!("{:.2} times as {speed} as {rival}{}", ratio.speedup, ratio.bracket())
        };
        match self.verdict() {
            Verdict::Faster => times(self, "fast"),
            Verdict::Slower => times(self.inverse(), "slow"),
            Verdict::WithinNoise => format!("within the noise of {rival}{}", self.bracket()),
            Verdict::TooFewRounds => format!("measured too few times to compare with {rival}"),
        }
    }

    fn bracket(self) -> String {
        self.interval().map_or_else(String::new, |(low, high)| format!(" ({low:.2}–{high:.2})"))
    }
}

/// For a table: `2.31× (2.10–2.55)`, after `~` if within the noise and `?` if there is no verdict.
impl fmt::Display for Ratio {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let doubt = match self.verdict() {
            Verdict::WithinNoise => "~",
            Verdict::TooFewRounds => "?",
            Verdict::Faster | Verdict::Slower => "",
        };
        write!(formatter, "{doubt}{:.2}×{}", self.speedup, self.bracket())
    }
}

/// Half the width of the 95% interval for the mean of `rounds`, if there are enough.
///
/// Rounds that are close in time resemble each other, so an interval from single rounds is too narrow
/// when the machine drifts. One from a few stretches can be narrow by luck.
fn margin(rounds: &[f64]) -> Option<f64> {
    let count = rounds.len();
    (count >= MIN_ROUNDS).then(|| {
        let stretch = |at: usize| &rounds[at * count / STRETCHES..(at + 1) * count / STRETCHES];
        let stretch_means: Vec<f64> = (0..STRETCHES).map(stretch).map(mean).collect();
        margin_of_mean(rounds).max(margin_of_mean(&stretch_means))
    })
}

/// Half the width of Student's 95% interval for the mean of at least five values.
fn margin_of_mean(values: &[f64]) -> f64 {
    let (centre, count) = (mean(values), values.len() as f64);
    let squares: f64 = values.iter().map(|value| (value - centre).powi(2)).sum();
    student_quantile(count - 1.0) * (squares / (count - 1.0) / count).sqrt()
}

/// The 97.5% point of Student's t, as a series in 1/ν. From ν = 4 on it errs by under 0.001.
fn student_quantile(degrees_of_freedom: f64) -> f64 {
    const TERMS: [f64; 5] = [1.959_964, 2.372_272, 2.822_499, 2.555_850, 1.589_534];
    TERMS.iter().rfold(0.0, |later, term| term + later / degrees_of_freedom)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_quantiles_are_those_of_the_tables() {
        for (freedom, tabled) in [(4.0, 2.776), (9.0, 2.262), (30.0, 2.042), (1e6, 1.960)] {
            assert!((super::student_quantile(freedom) - tabled).abs() < 0.001, "{freedom}");
        }
    }
}
