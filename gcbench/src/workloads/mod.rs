//! The allocation workloads, written once for any memory manager.
//!
//! [`nodes`] builds and walks one tree. [`binary_trees`] and [`classic`] say which trees to build.
//! [`quiesce`] runs them on this collector, and the peer harness on the others.

pub mod binary_trees;
pub mod classic;
pub mod nodes;
pub mod quiesce;
