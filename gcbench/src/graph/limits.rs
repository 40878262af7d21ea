//! The largest graphs and files accepted, and the memory there is for them.

use std::fmt;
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

/// The collector maps this much for each worker's stack, and about as much for its side table.
const STACK_BYTES: u64 = 8 << 20;
/// The address space that glibc reserves for each malloc arena after the first.
const ARENA_BYTES: u64 = 64 << 20;
/// Those arenas may take one part in this many of `ulimit -v`.
const ARENA_SHARE: u64 = 16;

/// A limit on what the process may map, whether or not it touches it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ulimit {
    AddressSpace,
    Data,
}

impl Ulimit {
    pub const ALL: [Self; 2] = [Self::AddressSpace, Self::Data];

    /// `None` if it is unlimited or unknown.
    pub fn bytes(self) -> Option<u64> {
        let label = match self {
            Self::AddressSpace => "Max address space",
            Self::Data => "Max data size",
        };
        number("/proc/self/limits", label)
    }

    /// The end of an error message that names the limits, or nothing if there are none.
    pub fn in_force() -> String {
        let limits = Self::ALL.iter().filter(|limit| limit.bytes().is_some());
        let names = Vec::from_iter(limits.map(Self::to_string));
        if names.is_empty() { String::new() } else { format!(" under {}", names.join(" and ")) }
    }

    /// The limit, less what is mapped now and what a collector's threads will map.
    fn room(self) -> Option<u64> {
        let limit = self.bytes()?;
        let (label, arenas) = match self {
            Self::AddressSpace => ("VmSize:", extra_arenas(limit)),
            Self::Data => ("VmData:", 0),
        };
        let mapped = number("/proc/self/status", label)? * 1024;
        let cores = crate::cores() as u64;
        Some(limit.saturating_sub(mapped + cores * STACK_BYTES + arenas.min(cores) * ARENA_BYTES))
    }
}

impl fmt::Display for Ulimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let flag = if *self == Self::AddressSpace { 'v' } else { 'd' };
        write!(f, "ulimit -{flag}")?;
        self.bytes().map_or(Ok(()), |bytes| write!(f, " {}", bytes / 1024))
    }
}

/// The malloc arenas that threads may add, in an address space of `bytes`.
pub fn extra_arenas(bytes: u64) -> u64 {
    bytes / ARENA_SHARE / ARENA_BYTES
}

/// What a [`Budget`] comes from.
#[derive(Clone, Copy, Debug)]
enum Source {
    FreeMemory,
    ControlGroup,
    Ulimit(Ulimit),
}

/// The memory that a graph may take, measured before any of it is allocated.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub bytes: u64,
    source: Source,
}

impl fmt::Display for Budget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is available", HumanBytes(self.bytes))?;
        match self.source {
            Source::FreeMemory => Ok(()),
            Source::ControlGroup => write!(f, " under the control group's limit"),
            Source::Ulimit(limit) => write!(f, " under {limit}"),
        }
    }
}

impl Budget {
    /// As if `bytes` of memory were free.
    pub fn of(bytes: u64) -> Budget {
        Budget { bytes, source: Source::FreeMemory }
    }

    /// The least of free memory and the room under the control group's and the process's limits.
    /// Unlimited on a system that reports none of them in `/proc`.
    pub fn available() -> Budget {
        let free = number("/proc/meminfo", "MemAvailable:").map(|kib| kib * 1024);
        [(free, Source::FreeMemory), (cgroup_room(), Source::ControlGroup)]
            .into_iter()
            .chain(Ulimit::ALL.map(|limit| (limit.room(), Source::Ulimit(limit))))
            .filter_map(|(bytes, source)| Some(Budget { bytes: bytes?, source }))
            .min_by_key(|budget| budget.bytes)
            .unwrap_or(Budget::of(u64::MAX))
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
             and {self}",
            HumanBytes(needed)
        );
        Ok(())
    }
}

/// The number after `label` on the first line of `file` that starts with it.
fn number(file: impl AsRef<Path>, label: &str) -> Option<u64> {
    let text: String = fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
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
