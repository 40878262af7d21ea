//! The paper's Figure 5: Program B with two workers, as its critical section shrinks.

use serde::Serialize;

use super::model::{Distribution, Model, Section};
use super::{simulate, theory};

/// The points on a curve. Their task shares are evenly spaced, and the last is 1.
const POINTS: u32 = 20;

/// The speed-up of two workers over one, on a long chain.
#[derive(Clone, Debug, Serialize)]
pub struct Point {
    /// τ/(τ+β).
    pub task_share: f64,
    /// In simulated time.
    pub simulated: f64,
    /// From Theorem 6.1.
    pub theory: f64,
}

/// The points for one distribution of the critical section.
#[derive(Clone, Debug, Serialize)]
pub struct Curve {
    /// The distribution.
    pub distribution: Distribution,
    /// The task share at which Theorem 6.1 gives a speed-up of 1.
    pub break_even: f64,
    /// The points, by rising task share.
    pub points: Vec<Point>,
}

/// The three curves.
pub fn curves(seed: u64) -> Vec<Curve> {
    let curve = |distribution: Distribution| Curve {
        distribution,
        break_even: theory::break_even(distribution),
        points: (1..=POINTS)
            .map(|step| point(distribution, f64::from(step) / f64::from(POINTS), seed))
            .collect(),
    };
    Distribution::ALL.map(curve).into()
}

fn point(distribution: Distribution, task_share: f64, seed: u64) -> Point {
    let section: Section = Section::with_task_share(distribution, task_share);
    let model: Model = Model { workers: 2, tasks: simulate::SAMPLE_TASKS, section: Some(section) };
    let simulated: f64 = simulate::speedup(model, seed);
    Point { task_share, simulated, theory: theory::limit_speedup(section) }
}

/// What `curves` show, in sentences.
pub fn findings(curves: &[Curve]) -> Vec<String> {
    let sentence = |curve: &Curve| -> String {
        format!(
            "With {} critical sections, a second worker pays above a task share of {:.3}.",
            curve.distribution.name(),
            curve.break_even,
        )
    };
    curves.iter().map(sentence).collect()
}
