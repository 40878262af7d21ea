//! V8 heap snapshots, as Node.js, Deno, Chrome and Julia write them.
//!
//! Each node is a cell named by its id, and the first is the root. Weak edges are dropped.
//! A WeakMap entry is two internal edges to its value, from the key and from the table, whose
//! names agree after a leading number. The two become one ephemeron. Every deleted or collected
//! slot of a table is an entry from the *hole* to the hole, and all of them have one name.

mod guard;
mod json;
mod table;

use std::collections::{HashMap, HashSet};
use std::io::Read;

use anyhow::{Context, Result, bail, ensure};

use crate::graph::limits::Budget;
use crate::graph::{Ephemeron, Graph, Names};
use json::Snapshot;

pub fn read(text: impl Read, strong_pairs: bool, budget: Budget) -> Result<Graph> {
    let Snapshot { meta, nodes: [ids, degrees], edges: [kinds, labels, mut targets], mut strings }: Snapshot =
        json::parse(text, budget)?;
    strings.numbers = HashMap::new();
    let listed = degrees.iter().copied().fold(0, u64::saturating_add);
    ensure!(
        listed == targets.len() as u64,
        "the nodes' edge counts add up to {listed}, but there are {} edges",
        targets.len()
    );
    ensure!(!ids.is_empty(), "the snapshot has no nodes");
    ensure!(!ids.contains(&u64::MAX), "a node id is outside the range 0 to {}", u64::MAX - 1);
    let kind_names: Vec<&str> = meta.edge_kinds()?;
    let width: u32 = meta.node_fields.len() as u32;

    // Strong edges move down within `targets`, to save a copy of it.
    let mut offsets: Vec<u32> = Vec::with_capacity(ids.len() + 1);
    let mut halves: Vec<Half> = Vec::new();
    let (mut first, mut kept): (usize, usize) = (0, 0);
    for (source, degree) in (0..).zip(degrees) {
        offsets.push(kept as u32);
        for edge in first..first + degree as usize {
            let place = || format!("edge {edge}, from node @{}", ids[source as usize]);
            let (offset, target): (u32, u32) = (targets[edge], targets[edge] / width);
            ensure!(
                offset % width == 0 && (target as usize) < ids.len(),
                "{}: to_node {offset} is not the start of a node",
                place()
            );
            let pair: Option<u32> = match kind_names.get(kinds[edge] as usize) {
                None => bail!("{}: unknown edge type {}", place(), kinds[edge]),
                Some(&"weak") => continue,
                Some(&"internal") if !strong_pairs => (strings.pair(labels[edge]))
                    .with_context(|| format!("{}: no string {}", place(), labels[edge]))?,
                Some(_) => None,
            };
            if let Some(pair) = pair {
                halves.push(Half { pair, source, target });
            } else {
                targets[kept] = target;
                kept += 1;
            }
        }
        first += degree as usize;
    }
    offsets.push(kept as u32);
    drop((kinds, labels));
    targets.truncate(kept);
    targets.shrink_to_fit();
    Ok(Graph {
        ephemerons: join(halves, &strings.entries, &ids),
        roots: vec![0],
        names: Some(names(&ids)),
        ..Graph::from_rows(offsets, targets)
    })
}

/// One of a WeakMap entry's two edges.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Half {
    pair: u32,
    target: u32,
    source: u32,
}

/// What the name of an entry says.
#[derive(Clone, Copy)]
struct Entry {
    table: u64,
    is_keyed_by_table: bool,
}

fn join(mut halves: Vec<Half>, entries: &[Entry], ids: &[u64]) -> Vec<Ephemeron> {
    halves.sort_unstable();
    halves.dedup();
    let mut ephemerons = Vec::with_capacity(halves.len() / 2);
    for alike in halves.chunk_by(|one, other| (one.pair, one.target) == (other.pair, other.target))
    {
        let entry = entries[alike[0].pair as usize];
        // Without its key or its table, an entry keeps nothing alive.
        let Some(table) = alike.iter().find(|half| ids[half.source as usize] == entry.table) else {
            continue;
        };
        let keys =
            alike.iter().filter(|half| half.source != table.source || entry.is_keyed_by_table);
        ephemerons.extend(keys.map(|key| Ephemeron {
            table: table.source,
            key: key.source,
            value: key.target,
        }));
    }
    ephemerons
}

/// Node ids as names. A repeated id gets the node's position as a suffix, to stay distinct.
fn names(ids: &[u64]) -> Names {
    let mut sorted = ids.to_vec();
    sorted.sort_unstable();
    let repeated: HashSet<u64> =
        sorted.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect();
    drop(sorted);
    let mut seen: HashSet<u64> = HashSet::new();
    let mut names: Names = Names::default();
    for (cell, &id) in ids.iter().enumerate() {
        match repeated.contains(&id) && !seen.insert(id) {
            true => names.push_display(format_args!("{id}-{cell}")),
            false => names.push_display(id),
        }
    }
    names
}

/// Which of the snapshot's strings name WeakMap entries. The strings themselves are not kept.
#[derive(Default)]
struct Strings {
    /// For each string, 0 or one more than the number of its entry.
    pair_of: Vec<u32>,
    entries: Vec<Entry>,
    numbers: HashMap<Box<[u8]>, u32>,
    held: u64,
}

impl Strings {
    fn push(&mut self, string: &[u8]) {
        let pair: u32 = entry_name(string).map_or(0, |(name, table)| {
            *self.numbers.entry(name.into()).or_insert_with(|| {
                self.held += name.len() as u64 + 64;
                let own_key = format!("@{table}) -> value (");
                let is_keyed_by_table = memchr::memmem::find(name, own_key.as_bytes()).is_some();
                self.entries.push(Entry { table, is_keyed_by_table });
                self.entries.len() as u32
            })
        });
        self.pair_of.push(pair);
        self.held += 4;
    }

    /// The entry that a string names, if any. The outer `None` is for a string that is missing.
    fn pair(&self, string: u32) -> Option<Option<u32>> {
        self.pair_of.get(string as usize).map(|pair| pair.checked_sub(1))
    }
}

/// From `N / part of key … pair in WeakMap (table @ID)`, what both edges share, and the ID.
fn entry_name(string: &[u8]) -> Option<(&[u8], u64)> {
    let lead: usize = string.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let name: &[u8] = string[lead..].strip_prefix(b" / part of key ")?.strip_suffix(b")")?;
    let digits: usize = name.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    let (before, table): (&[u8], &[u8]) = name.split_at(name.len() - digits);
    let table = str::from_utf8(table).ok()?.parse().ok()?;
    (lead > 0 && before.ends_with(b" pair in WeakMap (table @")).then_some((name, table))
}
