//! V8's `.heapsnapshot` format: JSON with flat arrays of nodes, edges and strings.
//!
//! A weak table's entry is two internal edges to the value, from the key and from the table, with a
//! name by which readers know them for a pair.

use std::io::{self, BufWriter, Write};

use super::{Graph, Holder, Pair, for_each_edge, inconsistent};
use crate::handshake::Stopped;
use crate::trace::Findings;

const META: &str = r#"{"node_fields":["type","name","id","self_size","edge_count","trace_node_id","detachedness"],"node_types":[["hidden","array","string","object","code","closure","regexp","number","native","synthetic"],"string","number","number","number","number","number"],"edge_fields":["type","name_or_index","to_node"],"edge_types":[["context","element","property","internal","hidden","shortcut","weak"],"string_or_number","node"],"trace_function_info_fields":["function_id","name","script_name","script_id","line","column"],"trace_node_fields":["id","function_info_index","count","size","children"],"sample_fields":["timestamp_us","last_assigned_id"],"location_fields":["object_index","script_id","line","column"]}"#;
const NODE_FIELDS: usize = 7;
/// Readers keep sizes in 32 bits.
const MAX_BYTES: usize = u32::MAX as usize;

/// Places among the node types in `META`.
const OBJECT: u8 = 3;
const SYNTHETIC: u8 = 9;
/// Places among its edge types.
const ELEMENT: u8 = 1;
const INTERNAL: u8 = 3;

/// V8's ids are odd.
fn id_of(node: usize) -> usize {
    2 * node + 1
}

pub(super) fn write(
    graph: &Graph,
    stopped: &mut Stopped<'_>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(64 << 10, out);
    // The source of each edge of a pair, and the pair's place.
    let mut halves = Vec::from_iter(
        (graph.pairs.iter().enumerate())
            .flat_map(|(place, pair)| [(pair.key, place), (pair.table, place)]),
    );
    halves.sort_unstable();
    let held_edges: usize = graph.holders.iter().map(|holder| 1 + holder.cells.len()).sum();
    let (nodes, edges) = (graph.nodes, held_edges + graph.strong_edges + halves.len());
    writeln!(
        out,
        r#"{{"snapshot":{{"meta":{META},"node_count":{nodes},"edge_count":{edges},"trace_function_count":0}},"#
    )?;
    write_nodes(graph, stopped, &halves, &mut out)?;
    write_edges(graph, &halves, &mut out)?;
    for name in ["trace_function_infos", "trace_tree", "samples", "locations"] {
        writeln!(out, r#""{name}":[],"#)?;
    }
    write_strings(graph, &mut out)?;
    out.flush()
}

/// Splits off the leading `halves` that start at `node`.
fn take_halves<'a>(halves: &mut &'a [(usize, usize)], node: usize) -> &'a [(usize, usize)] {
    let count = halves.iter().take_while(|half| half.0 == node).count();
    let own;
    (own, *halves) = halves.split_at(count);
    own
}

fn write_nodes(
    graph: &Graph,
    stopped: &mut Stopped<'_>,
    mut halves: &[(usize, usize)],
    out: &mut impl Write,
) -> io::Result<()> {
    writeln!(out, r#""nodes":[{SYNTHETIC},0,{},0,{},0,0"#, id_of(0), graph.holders.len())?;
    for (node, Holder { bytes, cells }) in (1..).zip(&graph.holders) {
        let (id, bytes, edges) = (id_of(node), bytes.min(&MAX_BYTES), cells.len());
        writeln!(out, ",{SYNTHETIC},{node},{id},{bytes},{edges},0,0")?;
    }
    let (mut findings, mut all_edges) = (Findings::new(), 0);
    graph.for_each_cell(|node, cell, group| {
        let strong_edges = for_each_edge(cell, &mut findings, |_| Ok(()))?;
        all_edges += strong_edges;
        // The collection has pruned the cell, so this only measures it.
        let table_bytes: usize = findings.weak_cells.iter().map(|cell| cell.0.prune(stopped)).sum();
        let bytes = findings.bytes().saturating_add(group.cell_bytes + table_bytes).min(MAX_BYTES);
        let edges = strong_edges + take_halves(&mut halves, node).len();
        writeln!(out, ",{OBJECT},{},{},{bytes},{edges},0,0", group.name, id_of(node))
    })?;
    if all_edges == graph.strong_edges { writeln!(out, "],") } else { Err(inconsistent()) }
}

fn write_edges(
    graph: &Graph,
    mut halves: &[(usize, usize)],
    out: &mut impl Write,
) -> io::Result<()> {
    write!(out, r#""edges":["#)?;
    let mut separator = "";
    let mut edge = |kind: u8, name: usize, target: usize| {
        let separator = std::mem::replace(&mut separator, ",");
        writeln!(out, "{separator}{kind},{name},{}", target * NODE_FIELDS)
    };
    for index in 0..graph.holders.len() {
        edge(ELEMENT, index, 1 + index)?;
    }
    for (index, &cell) in graph.holders.iter().flat_map(|holder| holder.cells.iter().enumerate()) {
        edge(ELEMENT, index, graph.node_of(cell)?)?;
    }
    let (mut findings, mut all_edges) = (Findings::new(), 0);
    graph.for_each_cell(|node, cell, _| {
        let mut index = 0;
        all_edges += for_each_edge(cell, &mut findings, |target| {
            index += 1;
            edge(ELEMENT, index - 1, graph.node_of(target)?)
        })?;
        for &(_, place) in take_halves(&mut halves, node) {
            edge(INTERNAL, graph.names.len() + place, graph.pairs[place].value)?;
        }
        Ok(())
    })?;
    if all_edges == graph.strong_edges { writeln!(out, "],") } else { Err(inconsistent()) }
}

/// The graph's names, and then one for each pair.
fn write_strings(graph: &Graph, out: &mut impl Write) -> io::Result<()> {
    let described = |node: usize| format!("{} @{}", graph.name_of(node), id_of(node));
    let pairs = graph.pairs.iter().map(|&Pair { table, key, value }| {
        let (key, value, table) = (described(key), described(value), id_of(table));
        format!("1 / part of key ({key}) -> value ({value}) pair in WeakMap (table @{table})")
    });
    write!(out, r#""strings":["#)?;
    for (place, text) in graph.names.iter().cloned().chain(pairs).enumerate() {
        write!(out, "{}\"", if place == 0 { "" } else { ",\n" })?;
        for unit in text.encode_utf16() {
            match u8::try_from(unit) {
                Ok(byte @ b' '..=b'~') if byte != b'"' && byte != b'\\' => {
                    out.write_all(&[byte])?
                }
                _ => write!(out, "\\u{unit:04x}")?,
            }
        }
        write!(out, "\"")?;
    }
    writeln!(out, "]}}")
}
