//! Charts as plain data, and their rendering as SVG.

mod axis;
mod marker;
mod svg;

pub use axis::Axis;
pub use marker::COLOURS;
pub use svg::{escape, render, slide};

use crate::statistics::{Ratio, Spread};

pub struct Chart {
    pub title: String,
    /// What was measured, and on what.
    pub subtitle: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

/// Where a series' figures came from, which decides how it is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// Solid markers.
    Measured,
    /// Hollow markers.
    Simulated,
    /// A dashed line with no markers.
    Formula,
}

pub struct Series {
    pub name: String,
    pub source: Source,
    /// Picks the colour and the marker. Looks that differ by [`COLOURS`] differ only in the marker.
    pub look: usize,
    pub points: Vec<Point>,
}

#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub x: f64,
    pub y: f64,
    /// The whiskers: the least and the greatest of repeated times or of predictions, or the
    /// interval of a ratio.
    pub range: Option<(f64, f64)>,
    /// Whether there were more threads than cores.
    pub oversubscribed: bool,
}

impl Series {
    pub fn label(&self) -> String {
        match self.source {
            Source::Simulated => format!("{} (simulated)", self.name),
            _ => self.name.clone(),
        }
    }
}

impl Point {
    pub fn exact(x: f64, y: f64) -> Self {
        Self { x, y, range: None, oversubscribed: false }
    }

    pub fn ratio(x: f64, ratio: Ratio, oversubscribed: bool) -> Self {
        Self { x, y: ratio.speedup, range: ratio.interval(), oversubscribed }
    }

    pub fn spread(x: f64, spread: &Spread, oversubscribed: bool) -> Self {
        Self { x, y: spread.median, range: Some((spread.min, spread.max)), oversubscribed }
    }
}
