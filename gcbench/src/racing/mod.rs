//! The experiments of `gcbench race`, as functions that return rows.
//!
//! They follow Baudet, Brent and Kung, "Parallel Execution of a Sequence of Tasks on an
//! Asynchronous Multiprocessor" (1980). `theory`, `simulate` and `measure` each give a speed-up
//! for a `model`. `speedup` and `figure5` set them side by side. `list` is the collector's own
//! serial case, and compares runs of `walk`. `repeat` runs the rounds of whatever is timed.

mod clock;
pub mod figure5;
pub mod list;
pub mod measure;
pub mod model;
mod repeat;
pub mod simulate;
pub mod speedup;
pub mod theory;
mod walk;

/// The error for a race that ran with fewer than its `workers`, of the kind that the system gives.
fn too_few_threads(workers: usize) -> std::io::Error {
    std::io::Error::new(std::io::ErrorKind::WouldBlock, format!("cannot start {workers} threads"))
}
