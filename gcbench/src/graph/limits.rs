//! The largest graphs and files accepted, and the memory there is for them.

use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};
use indicatif::HumanBytes;

pub const MAX_CELLS: u64 = 2_000_000_000;
pub const MAX_EDGES: u64 = 4_000_000_000;
pub const MAX_HEAPS: usize = 4096;
/// The longest line of an edge list or a Matrix Market file.
pub const MAX_LINE_BYTES: usize = 1 << 20;
/// The deepest nesting in a snapshot. V8's allocation traces nest one level for each stack frame.
pub const MAX_NESTING: usize = 1000;
/// The longest string in a snapshot.
pub const MAX_STRING_BYTES: u64 = 64 << 20;
/// The longest `snapshot` object in a snapshot.
pub const MAX_HEADER_BYTES: u64 = 1 << 20;

/// Per cell: 16 in the collector, 8 for a pointer to it, 6 in the `Graph`, 6 to check a run.
const CELL_BYTES: u64 = 36;
/// Per pointer: 8 in the collector and 4 in the `Graph`.
const EDGE_BYTES: u64 = 12;

/// The memory that a graph may take, measured before any of it is allocated.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub bytes: u64,
}

impl Budget {
    /// The least of free memory and the room under the control group's and the process's limits.
    /// Unlimited on a system that reports none of them in `/proc`.
    pub fn available() -> Budget {
        let free: Option<u64> = number("/proc/meminfo", "MemAvailable:").map(|kib| kib * 1024);
        let rooms: [Option<u64>; 4] = [
            free,
            cgroup_room(),
            rlimit_room("Max address space", "VmSize:"),
            rlimit_room("Max data size", "VmData:"),
        ];
        Budget { bytes: rooms.into_iter().flatten().min().unwrap_or(u64::MAX) }
    }

    /// Refuses a graph that would not fit beside the collector's copy and `extra` bytes.
    pub fn check(self, cells: u64, edges: u64, extra: u64) -> Result<()> {
        ensure!(cells <= MAX_CELLS, "graph too large: {cells} cells, and the limit is {MAX_CELLS}");
        ensure!(
            edges <= MAX_EDGES,
            "graph too large: {edges} pointers, and the limit is {MAX_EDGES}"
        );
        let needed: u64 = extra.saturating_add(cells * CELL_BYTES + edges * EDGE_BYTES);
        ensure!(
            needed <= self.bytes,
            "graph too large for memory: {cells} cells and {edges} pointers need about {}, \
             and {} is available",
            HumanBytes(needed),
            HumanBytes(self.bytes)
        );
        Ok(())
    }
}

/// The number after `label` on the first line of `file` that starts with it.
fn number(file: impl AsRef<Path>, label: &str) -> Option<u64> {
    let text: String = fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

fn rlimit_room(limit: &str, used: &str) -> Option<u64> {
    let limit: u64 = number("/proc/self/limits", limit)?;
    Some(limit.saturating_sub(number("/proc/self/status", used)? * 1024))
}

/// The tightest limit on this process's control group or a parent, less its anonymous memory.
fn cgroup_room() -> Option<u64> {
    let room = |line: &str| -> Option<u64> {
        let (controller, group): (&str, &str) = line.split_once(':')?.1.split_once(":/")?;
        let (mount, limit, used): (&str, &str, &str) = match controller {
            "" => ("/sys/fs/cgroup", "memory.max", "anon "),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss "),
            _ => return None,
        };
        (Path::new(group).ancestors().map(|group| Path::new(mount).join(group)))
            .filter_map(|folder| {
                let used: u64 = number(folder.join("memory.stat"), used).unwrap_or(0);
                Some(number(folder.join(limit), "")?.saturating_sub(used))
            })
            .min()
    };
    fs::read_to_string("/proc/self/cgroup").ok()?.lines().filter_map(room).min()
}
