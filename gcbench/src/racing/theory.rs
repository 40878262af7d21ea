//! The paper's formulas for the speed-up.

use super::model::{Distribution, Model, Section};

/// The expected speed-up. The paper has none for Program B with more than two workers.
pub fn speedup(model: Model) -> Option<f64> {
    let (n, k): (f64, f64) = (model.tasks as f64, model.workers as f64);
    match (model.section, model.workers) {
        // Theorem 5.1.
        (None, workers) => Some(n * k / (1.0 + (n - 1.0) * attempts_per_task(workers))),
        (Some(_), 1) => Some(1.0),
        // Theorem 6.1.
        (Some(section), 2) => {
            let beta: f64 = section.mean;
            Some(n * (1.0 + beta) / ((n - 1.0) * time_per_task(section) + 0.5 + beta))
        }
        (Some(_), _) => None,
    }
}

/// Figure 5: the speed-up of Program B with two workers on an endless chain.
pub fn limit_speedup(section: Section) -> f64 {
    (1.0 + section.mean) / time_per_task(section)
}

/// The task share above which Program B is faster with two workers than with one, by bisection.
pub fn break_even(distribution: Distribution) -> f64 {
    let (mut low, mut high): (f64, f64) = (0.0, 1.0);
    while high - low > 1e-12 {
        let middle: f64 = (low + high) / 2.0;
        if limit_speedup(Section::with_task_share(distribution, middle)) > 1.0 {
            high = middle;
        } else {
            low = middle;
        }
    }
    high
}

/// Lemma 5.2: Q(k), the sum of k! / (k^j (k-j)!) for j from 1 to k.
fn attempts_per_task(workers: usize) -> f64 {
    let mut term: f64 = 1.0;
    let mut sum: f64 = 0.0;
    for j in 0..workers {
        term *= (workers - j) as f64 / workers as f64;
        sum += term;
    }
    sum
}

/// Equation 6.5 and Lemma 6.1: the mean time from one new result to the next, with two workers.
fn time_per_task(section: Section) -> f64 {
    let half: f64 = laplace_transform(section) / 2.0;
    (2.0 - half) * (section.mean + half)
}

/// B*(1/τ): the chance that a task outlasts a critical section.
fn laplace_transform(section: Section) -> f64 {
    let beta: f64 = section.mean;
    match section.distribution {
        Distribution::Exponential => 1.0 / (1.0 + beta),
        Distribution::Constant => (-beta).exp(),
        Distribution::Uniform if beta == 0.0 => 1.0,
        Distribution::Uniform => (-beta / 2.0).exp() * -(-beta).exp_m1() / beta,
    }
}
