//! The live cells as a graph, for a [heap snapshot](crate::Collector::write_heap_snapshot).

mod v8;

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Write};

use crate::handshake::Stopped;
use crate::heap::spacing::Grid;
use crate::heap::{BLOCK_BYTES, GRANULE_BYTES, Heap};
use crate::mark::{Roots, scan, scan_span};
use crate::trace::{CellAddress, Findings, Meter};

/// The live cells of one block, or one large cell. They are consecutive nodes.
struct Group {
    grid: Grid,
    first_node: usize,
    /// Its type's place among the graph's names.
    name: usize,
    cell_bytes: usize,
}

/// A value that is live for as long as both the key and the table are. Each is a node.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Pair {
    table: usize,
    key: usize,
    value: usize,
}

/// All the roots, or all the held values of one type. Readers show no edge that leaves node 0, so it
/// takes a node to tell a user what kind of thing keeps a cell.
#[derive(Default)]
struct Holder {
    /// What the held values own.
    bytes: usize,
    cells: Vec<CellAddress>,
}

/// Node 0 is the root of all. The holders follow, and then the cells in order of address. The cells'
/// edges are not stored, but traced whenever they are needed.
struct Graph {
    groups: Vec<Group>,
    /// Node 0's, each holder's, and then the types'.
    names: Vec<String>,
    holders: Vec<Holder>,
    /// Sorted.
    pairs: Vec<Pair>,
    nodes: usize,
    /// The edges of the cells, without those of the pairs.
    strong_edges: usize,
}

/// Writes the marked cells of `heaps`.
///
/// # Safety
/// A collection of `heaps` from `roots` has just swept them.
pub(crate) unsafe fn write(
    heaps: &[&Heap],
    roots: &Roots<'_>,
    stopped: &mut Stopped<'_>,
    out: &mut dyn Write,
) -> io::Result<()> {
    v8::write(&Graph::new(heaps, roots, stopped)?, stopped, out)
}

fn inconsistent() -> io::Error {
    io::Error::other("a `trace` method gave different pointers from one call to the next")
}

impl Graph {
    fn new(heaps: &[&Heap], roots: &Roots<'_>, stopped: &Stopped<'_>) -> io::Result<Self> {
        let rooted = Holder { bytes: 0, cells: roots.cells().collect() };
        let (mut holders, mut findings) = (BTreeMap::from([(None, rooted)]), Findings::new());
        roots.for_each_held(stopped, |value| {
            let (holder, mut meter) =
                (holders.entry(Some(value.type_name())).or_default(), Meter::for_collection());
            findings.gather(|tracer| value.trace(tracer));
            holder.cells.append(&mut findings.edges);
            value.measure(&mut meter);
            holder.bytes = holder.bytes.saturating_add(meter.reading.bytes);
        });
        let mut names = vec![String::new()];
        names.extend(
            holders.keys().map(|held| held.map_or("Root".into(), |name| format!("Held<{name}>"))),
        );

        let (mut groups, mut places) = (Vec::new(), HashMap::new());
        for (grid, cell_type, cell_bytes) in heaps.iter().flat_map(|heap| heap.typed_grids()) {
            let name = *places.entry(cell_type.name).or_insert_with(|| {
                names.push(cell_type.name.into());
                names.len() - 1
            });
            groups.push(Group { grid, first_node: 0, name, cell_bytes });
        }
        groups.sort_unstable_by_key(|group| group.grid.entry.address());
        let mut nodes = 1 + holders.len();
        for group in &mut groups {
            group.first_node = nodes;
            nodes += group.grid.entry.marks().count();
        }
        let holders = holders.into_values().collect();
        let mut graph = Self { groups, names, holders, pairs: Vec::new(), nodes, strong_edges: 0 };
        (graph.strong_edges, graph.pairs) = graph.survey(stopped)?;
        Ok(graph)
    }

    /// Counts the strong edges, and finds the pairs.
    fn survey(&self, stopped: &Stopped<'_>) -> io::Result<(usize, Vec<Pair>)> {
        let (mut strong_edges, mut pairs) = (0, Vec::new());
        let (mut findings, mut values) = (Findings::new(), Findings::new());
        let mut entries = Vec::new();
        self.for_each_cell(|table, cell, _| {
            strong_edges += for_each_edge(cell, &mut findings, |_| Ok(()))?;
            for weak_cell in findings.weak_cells.drain(..) {
                weak_cell.0.entries(stopped, &mut |entry| entries.push(entry));
            }
            for entry in entries.drain(..) {
                values.gather(|tracer| entry.trace_value(tracer));
                for value in values.edges.drain(..).filter(|&value| value != entry.key) {
                    pairs.push(Pair {
                        table,
                        key: self.node_of(entry.key)?,
                        value: self.node_of(value)?,
                    });
                }
            }
            Ok(())
        })?;
        pairs.sort_unstable();
        pairs.dedup();
        Ok((strong_edges, pairs))
    }

    /// Visits each cell's node, address and group, in order.
    fn for_each_cell(
        &self,
        mut visit: impl FnMut(usize, CellAddress, &Group) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut cells = Vec::new();
        for group in &self.groups {
            // SAFETY: a collection has just marked these cells, and kept them.
            unsafe { group.grid.for_each(&group.grid.entry.marks(), |cell| cells.push(cell)) };
            for (node, cell) in (group.first_node..).zip(cells.drain(..)) {
                visit(node, cell, group)?;
            }
        }
        Ok(())
    }

    fn node_of(&self, cell: CellAddress) -> io::Result<usize> {
        let block = |group: &Group| group.grid.entry.address() / BLOCK_BYTES;
        let place = self.groups.binary_search_by_key(&(cell.get() / BLOCK_BYTES), block);
        let group = &self.groups[place.map_err(|_| inconsistent())?];
        let rank = group.grid.entry.marks().rank(cell.get() % BLOCK_BYTES / GRANULE_BYTES);
        Ok(group.first_node + rank.ok_or_else(inconsistent)?)
    }

    /// The type of a cell's node.
    fn name_of(&self, node: usize) -> &str {
        let place = self.groups.partition_point(|group| group.first_node <= node) - 1;
        &self.names[self.groups[place].name]
    }
}

/// Visits the cells that `cell` points to, and counts them. It leaves the cell's external memory in
/// `findings`, and the cell itself if it is a weak one.
fn for_each_edge(
    cell: CellAddress,
    findings: &mut Findings,
    mut visit: impl FnMut(CellAddress) -> io::Result<()>,
) -> io::Result<usize> {
    findings.weak_cells.clear();
    findings.take_bytes();
    scan(cell, findings);
    let mut count = 0;
    loop {
        count += findings.edges.len();
        findings.edges.drain(..).try_for_each(&mut visit)?;
        if scan_span(findings).is_none() {
            return Ok(count);
        }
    }
}
