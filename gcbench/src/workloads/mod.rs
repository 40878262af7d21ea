//! The allocation workloads, written once for any memory manager.
//!
//! [`nodes`] builds and walks one tree. [`binary_trees`] and [`classic`] say which trees to build.
//! [`steady`] and [`splay`] change a [`forest`] for as long as they run, and [`cache`] a table.
//! [`quiesce`], [`quiesce_forest`] and [`quiesce_cache`] run them on this collector, and the peer
//! harness on the others. [`game`] and [`grow`] use this collector's containers, so they run on no
//! other. A [`stopwatch`] times the workloads that have rounds.

pub mod binary_trees;
pub mod cache;
pub mod classic;
pub mod forest;
pub mod game;
pub mod grow;
pub mod nodes;
pub mod percentiles;
pub mod quiesce;
pub mod quiesce_cache;
pub mod quiesce_forest;
mod serials;
pub mod splay;
pub mod steady;
pub mod stopwatch;
pub mod utilisation;

/// Of every workload's random numbers.
pub const SEED: u64 = 1;

/// Of this process, on Linux. `VmHWM` starts afresh at `exec`. The figure from `getrusage` would
/// include the parent's.
pub fn peak_resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}
