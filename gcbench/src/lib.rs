//! The `gcbench` tool as a library, so that it can measure a termination detector of your own.
//!
//! ```no_run
//! # use quiesce_gc::termination::CreditCounter as Mine;
//! fn main() -> Result<std::process::ExitCode, Box<dyn std::error::Error>> {
//!     gcbench::add_detector::<Mine>("mine")?;
//!     Ok(gcbench::run(["compare", "--dispatch", "eager"]))
//! }
//! ```
//!
//! Those two functions, the command line and its JSON are the stable interface. The hidden modules
//! serve the tool's tests and the peer harness.
#![forbid(unsafe_code)]

#[doc(hidden)]
pub mod chart;
mod cli;
#[doc(hidden)]
pub mod commands;
#[doc(hidden)]
pub mod detectors;
#[doc(hidden)]
pub mod experiment;
#[doc(hidden)]
pub mod flags;
#[doc(hidden)]
pub mod graph;
#[doc(hidden)]
pub mod machine;
#[doc(hidden)]
pub mod output;
#[doc(hidden)]
pub mod present;
#[doc(hidden)]
pub mod racing;
#[doc(hidden)]
pub mod simulator;
#[doc(hidden)]
pub mod statistics;
#[doc(hidden)]
pub mod stress;
#[doc(hidden)]
pub mod workloads;

pub use cli::run;
pub use detectors::add_detector;

/// The cores that this process may use.
#[doc(hidden)]
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
