//! The parts of the `gcbench` tool, shared by its binary, its tests and the peer harness.
//!
//! The stable interface is the command line and its JSON. This library is internal.
#![forbid(unsafe_code)]
#![doc(hidden)]

pub mod commands;
pub mod graph;
pub mod output;
pub mod racing;
pub mod simulator;
