//! The allocation workloads, written once for any memory manager.
//!
//! [`nodes`] builds and walks one tree. [`binary_trees`] and [`classic`] say which trees to build.
//! [`steady`] and [`splay`] change a [`forest`] for as long as they run. [`quiesce`] and
//! [`quiesce_forest`] run them on this collector, and the peer harness on the others.

pub mod binary_trees;
pub mod classic;
pub mod forest;
pub mod nodes;
pub mod percentiles;
pub mod quiesce;
pub mod quiesce_forest;
pub mod splay;
pub mod steady;

/// Of this process, on Linux. `VmHWM` starts afresh at `exec`. The figure from `getrusage` would
/// include the parent's.
pub fn peak_resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}
