//! The parts of the `gcbench` tool, shared by its binary, its tests and the peer harness.
//!
//! The stable interface is the command line and its JSON. This library is internal.
#![forbid(unsafe_code)]
#![doc(hidden)]

pub mod chart;
pub mod commands;
pub mod experiment;
pub mod flags;
pub mod graph;
pub mod machine;
pub mod output;
pub mod racing;
pub mod simulator;
pub mod statistics;
pub mod stress;
pub mod workloads;

/// The cores that this process may use.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
