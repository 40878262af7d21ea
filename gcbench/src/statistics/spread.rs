//! One quantity, measured once in each round.

use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub struct Spread {
    pub median: f64,
    pub mean: f64,
    pub min: f64,
    pub max: f64,
    /// In the order of the rounds.
    pub samples: Vec<f64>,
}

impl Spread {
    /// `None` if there are no samples.
    pub fn of(samples: impl IntoIterator<Item = f64>) -> Option<Self> {
        let samples: Vec<f64> = samples.into_iter().collect();
        let mut sorted = samples.clone();
        sorted.sort_by(f64::total_cmp);
        let (min, max, count) = (*sorted.first()?, *sorted.last()?, sorted.len());
        let median = sorted[(count - 1) / 2].midpoint(sorted[count / 2]);
        Some(Self { median, mean: mean(&samples), min, max, samples })
    }
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
