//! The paper's model of a race. The unit of time is τ, the mean of the exponential task time.

use rand::RngExt;
use rand::rngs::SmallRng;
use serde::Serialize;

/// The distribution of the time in the critical section.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Distribution {
    /// Exponential with mean β.
    Exponential,
    /// Always β.
    Constant,
    /// Uniform from β/2 to 3β/2.
    Uniform,
}

impl Distribution {
    /// The three curves of Figure 5.
    pub const ALL: [Self; 3] = [Self::Exponential, Self::Constant, Self::Uniform];

    /// The name in tables and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exponential => "exponential",
            Self::Constant => "constant",
            Self::Uniform => "uniform",
        }
    }

    /// Draws a time with the given mean.
    pub fn draw(self, mean: f64, rng: &mut SmallRng) -> f64 {
        match self {
            Self::Exponential => -mean * (1.0 - rng.random::<f64>()).ln(),
            Self::Constant => mean,
            Self::Uniform => mean * (0.5 + rng.random::<f64>()),
        }
    }
}

/// The critical section that follows each task of Program B.
#[derive(Clone, Copy, Debug)]
pub struct Section {
    /// The distribution of its time.
    pub distribution: Distribution,
    /// β, its mean time.
    pub mean: f64,
}

impl Section {
    /// The section that leaves tasks `task_share`, or τ/(τ+β), of a serial run.
    pub fn with_task_share(distribution: Distribution, task_share: f64) -> Self {
        Self { distribution, mean: (1.0 - task_share) / task_share }
    }

    /// Draws the time of one visit.
    pub fn draw(self, rng: &mut SmallRng) -> f64 {
        self.distribution.draw(self.mean, rng)
    }
}

/// One race.
#[derive(Clone, Copy, Debug)]
pub struct Model {
    /// k, at least 1.
    pub workers: usize,
    /// n, at least 1.
    pub tasks: usize,
    /// Program B's critical section, or `None` for Program A.
    pub section: Option<Section>,
}

/// Draws the time of one attempt at a task.
pub fn draw_task(rng: &mut SmallRng) -> f64 {
    Distribution::Exponential.draw(1.0, rng)
}
