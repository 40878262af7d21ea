use std::collections::HashSet;

use gcbench::graph::Ephemeron;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::json;

use crate::{assert_refused, gzip, load};

const LAYOUTS: [&[&str]; 3] = [
    &["type", "name", "id", "self_size", "edge_count", "trace_node_id"],
    &["type", "name", "id", "self_size", "edge_count", "trace_node_id", "detachedness"],
    &["type", "name", "id", "self_size", "edge_count", "detachedness"],
];
const KINDS: [&str; 7] =
    ["context", "element", "property", "internal", "hidden", "shortcut", "weak"];
const CELLS: usize = 10;

fn id(cell: usize) -> usize {
    2 * cell + 1
}

/// A snapshot with `(kind, source, target)` edges and `(table, key, value)` WeakMap entries.
fn snapshot(
    layout: &[&str],
    edges: &[(usize, usize, usize)],
    entries: &[(usize, usize, usize)],
    sorted_keys: bool,
) -> String {
    let mut strings = vec!["LONE \"]\\".to_owned()];
    let mut rows = vec![vec![]; CELLS];
    for &(kind, source, target) in edges {
        let label = if KINDS[kind] == "element" { 4_000_000_000 } else { 0 };
        rows[source].push([kind, label, target * layout.len()]);
    }
    for (at, &(table, key, value)) in entries.iter().enumerate() {
        for source in [key, table] {
            rows[source].push([3, strings.len(), value * layout.len()]);
            strings.push(format!(
                "{} / part of key (K{at} @{}) -> value (a\nb @{}) pair in WeakMap (table @{})",
                strings.len(),
                id(key),
                id(value),
                id(table)
            ));
        }
    }
    let field = |cell: usize, name: &str| match name {
        "id" => id(cell) as u64,
        "edge_count" => rows[cell].len() as u64,
        "self_size" => 1 << 40,
        _ => 0,
    };
    let nodes: Vec<u64> =
        (0..CELLS).flat_map(|cell| layout.iter().map(move |name| field(cell, name))).collect();
    let header = json!({
        "meta": {
            "node_fields": layout,
            "edge_fields": ["type", "name_or_index", "to_node"],
            "edge_types": [KINDS, "string_or_number", "node"],
        },
        "node_count": CELLS,
        "edge_count": rows.concat().len(),
    });
    let mut parts = [
        format!("\"snapshot\":{header}"),
        format!("\"nodes\":{}", json!(nodes)),
        format!("\"edges\":{}", json!(rows.concat().concat())),
        "\"trace_tree\":[1,[2,[]]]".to_owned(),
        format!("\"strings\":{}", json!(strings)).replace("LONE", "\\ud800"),
    ];
    if sorted_keys {
        parts.sort();
    }
    format!("{{{}}}", parts.join(",\n"))
}

fn small() -> String {
    snapshot(LAYOUTS[1], &[(2, 0, 1), (6, 1, 2)], &[(1, 3, 4)], false)
}

proptest! {
    #![proptest_config(crate::seeded(1000))]

    #[test]
    fn the_live_set_follows_strong_edges_and_whole_entries(
        layout in select(&LAYOUTS[..]),
        edges in vec((0..KINDS.len(), 0..CELLS, 0..CELLS), 0..16),
        entries in vec((0..CELLS, 0..CELLS, 0..CELLS), 0..8),
        roots in vec(0..CELLS, 0..3),
        [strong_pairs, sorted_keys, zipped]: [bool; 3],
    ) {
        let mut live: Vec<bool> =
            (0..CELLS).map(|cell| roots.contains(&cell) || (roots.is_empty() && cell == 0)).collect();
        for _ in 0..CELLS {
            for &(kind, source, target) in &edges {
                live[target] |= live[source] && KINDS[kind] != "weak";
            }
            for &(table, key, value) in &entries {
                live[value] |= if strong_pairs { live[table] || live[key] } else { live[table] && live[key] };
            }
        }
        let mut flags: String = roots.iter().map(|&root| format!("--root {} ", id(root))).collect();
        flags += if strong_pairs { "--strong-pairs" } else { "" };
        let file = snapshot(layout, &edges, &entries, sorted_keys).into_bytes();
        let graph = load(if zipped { gzip(&file) } else { file }, &flags).unwrap().graph;
        prop_assert_eq!(graph.live_set(), live);
        prop_assert_eq!(graph.ephemerons.len(), if strong_pairs { 0 } else { entries.len() });
    }

    #[test]
    fn a_changed_byte_gives_a_sound_graph_or_one_line(
        at in 0..small().len(),
        byte in select(&b"0123456789-,[]{}\"x\xff"[..]),
    ) {
        let mut file = small().into_bytes();
        file[at] = byte;
        match load(file, "") {
            Ok(loaded) => prop_assert!(loaded.graph.live_count() <= loaded.graph.cells()),
            Err(error) => prop_assert!(!error.is_empty() && !error.contains('\n')),
        }
    }
}

#[test]
fn an_entry_knows_its_table_from_its_key() {
    for (table, key) in [(1, 3), (3, 1)] {
        let file = snapshot(LAYOUTS[0], &[], &[(table as usize, key as usize, 4)], false);
        assert_eq!(load(file, "").unwrap().graph.ephemerons, [Ephemeron { table, key, value: 4 }]);
    }
}

#[test]
fn a_root_is_a_node_id() {
    assert_eq!(load(small(), "--root @7").unwrap().graph.roots, [3]);
    assert_refused(small(), "--root 2", &["unknown root"]);
}

#[test]
fn every_truncation_is_refused() {
    let file = small();
    (1..file.len()).for_each(|end| assert_refused(&file[..end], "", &["truncated", "line"]));
}

#[test]
fn inconsistent_and_oversized_snapshots_are_refused() {
    let deep = format!("\"trace_tree\":{}", "[".repeat(5000));
    let long_header = format!("\"node_fields\":[{}", "\"x\",".repeat(300_000));
    for (from, to, cause) in [
        ("\"node_count\":10", "\"node_count\":1000000000000", "too large"),
        ("\"node_count\":10", "\"node_count\":100000000", "too large for memory"),
        ("\"node_count\":10", "\"node_count\":11", "claims 11 nodes"),
        ("\"edges\":[2,0,7,", "\"edges\":[2,0,8,", "to_node 8"),
        ("\"edges\":[2,0,7,", "\"edges\":[2,0,70,", "to_node 70"),
        ("\"edges\":[2,0,7,", "\"edges\":[9,0,7,", "edge type 9"),
        ("\"edges\":[2,0,7,", "\"edges\":[3,99,7,", "no string 99"),
        ("\"edges\":[2,0,7,", "\"edges\":[2,0,", "cut short"),
        ("\"to_node\"", "\"to\"", "to_node"),
        ("\"strings\"", "\"words\"", "not a V8 heap snapshot"),
        ("\"trace_tree\":", &deep, "nesting"),
        ("\"node_fields\":[", &long_header, "header exceeds"),
    ] {
        assert_refused(small().replace(from, to), "", &[cause]);
    }
    assert_refused(format!("{{\"strings\":[\"{}", "x".repeat(65 << 20)), "", &["byte 12", "limit"]);
}

#[test]
fn the_holes_of_a_table_keep_nothing_alive() {
    let same_name = snapshot(LAYOUTS[1], &[(2, 0, 1)], &[(1, 2, 2); 3], false)
        .replace("(K1 ", "(K0 ")
        .replace("(K2 ", "(K0 ");
    assert_eq!(load(same_name, "").unwrap().graph.live_count(), 2);
}

#[test]
fn ids_may_have_64_bits() {
    let file = r#"{"snapshot": {"meta": {"node_fields": ["type", "name", "id", "self_size", "edge_count"],
        "edge_fields": ["type", "name_or_index", "to_node"], "edge_types": [["internal", "element"]]}},
        "nodes": [0,0,0,0,1, 0,0,140000000000016,0,0, 0,0,140004294967312,0,0],
        "edges": [1,18446744073709551615,5], "strings": [""]}"#;
    assert_eq!(load(file, "").unwrap().graph.live_set(), [true, true, false]);
    assert_eq!(load(file, "--root 140004294967312").unwrap().graph.roots, [2]);
}

/// The live nodes by the rules alone: no weak edge, and a pair's value only once both its edges are met.
fn live_nodes(json: &serde_json::Value) -> usize {
    let numbers = |key: &str| serde_json::from_value::<Vec<usize>>(json[key].clone()).unwrap();
    let (nodes, edges, meta) = (numbers("nodes"), numbers("edges"), &json["snapshot"]["meta"]);
    let width = meta["node_fields"].as_array().unwrap().len();
    let mut rest = edges.chunks(3);
    let rows =
        Vec::from_iter(nodes.chunks(width).map(|node| Vec::from_iter(rest.by_ref().take(node[4]))));
    let (mut live, mut pending, mut halves) = (HashSet::from([0]), vec![0], HashSet::new());
    while let Some(node) = pending.pop() {
        for edge in &rows[node] {
            let kind = &meta["edge_types"][0][edge[0]];
            let name = json["strings"][edge[1]]
                .as_str()
                .filter(|name| kind == "internal" && name.contains("(table @"));
            let waits = name.is_some_and(|name| halves.insert(name.split_once(' ').unwrap().1));
            if kind != "weak" && !waits && live.insert(edge[2] / width) {
                pending.push(edge[2] / width);
            }
        }
    }
    live.len()
}

#[test]
fn a_snapshot_of_a_node_program_that_has_worked_loads() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("busy.heapsnapshot");
    let program = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/busy.js");
    let Ok(status) = std::process::Command::new("node").arg(program).arg(&path).status() else {
        assert!(std::env::var_os("QUIESCE_REQUIRE_NODE").is_none(), "node is not installed");
        return eprintln!("skipped: node is not installed");
    };
    assert!(status.success());
    let file = std::fs::read(path).unwrap();
    let graph = load(&file, "").unwrap().graph;
    assert!(graph.ephemerons.len() > 20);
    // A lone surrogate is valid JavaScript, which serde_json refuses in a string.
    let json =
        serde_json::from_str(&String::from_utf8_lossy(&file).replace("\\uD", "\\u0")).unwrap();
    assert_eq!(graph.live_count(), live_nodes(&json));
}

#[test]
fn the_collectors_own_snapshot_loads_with_every_cell_live() {
    let mutator = quiesce_gc::Collector::new().attach();
    let _roots = mutator.mutate(|cx| {
        let (map, key) = (quiesce_gc::WeakMap::new(cx), cx.alloc_str("key"));
        map.insert(cx, key, cx.alloc(cx.alloc(1_u8)));
        (cx.root(map), cx.root(key))
    });
    let mut file = Vec::new();
    mutator.collector().write_heap_snapshot(&mut file).unwrap();
    let graph = load(file, "").unwrap().graph;
    assert_eq!((graph.cells(), graph.live_count(), graph.ephemerons.len()), (6, 6, 1));
}
