//! The snapshot is valid JSON with exactly the live cells.

use std::collections::BTreeSet;
use std::io::{self, Write};

use quiesce_gc::{Collector, Gc, GcRefCell, Str, Trace, WeakMap};
use serde_json::Value;

use crate::support::{
    MB, assert_panics, counts, list, on_threads, rooted_list, verified, watchdog,
};

struct Node {
    name: String,
    bytes: usize,
    /// The kind, the name and the target of each.
    edges: Vec<(String, String, usize)>,
}

fn snapshot(collector: &Collector) -> Vec<Node> {
    let mut text = Vec::new();
    collector.write_heap_snapshot(&mut text).unwrap();
    assert!(text.is_ascii());
    let json: Value = serde_json::from_slice(&text).unwrap();
    let numbers = |key: &str| serde_json::from_value::<Vec<usize>>(json[key].clone()).unwrap();
    let string = |place: usize| json["strings"][place].as_str().unwrap().to_owned();
    let (nodes, edges) = (numbers("nodes"), numbers("edges"));
    assert_eq!(json["snapshot"]["node_count"], nodes.len() / 7);
    assert_eq!(json["snapshot"]["edge_count"], edges.len() / 3);
    let mut edges = edges.chunks(3).map(|edge| {
        let kind = json["snapshot"]["meta"]["edge_types"][0][edge[0]].as_str().unwrap();
        (
            kind.into(),
            if kind == "element" { edge[1].to_string() } else { string(edge[1]) },
            edge[2] / 7,
        )
    });
    let nodes = Vec::from_iter(nodes.chunks(7).map(|node| Node {
        name: string(node[1]),
        bytes: node[3],
        edges: edges.by_ref().take(node[4]).collect(),
    }));
    assert!(edges.next().is_none());
    nodes
}

fn reachable(nodes: &[Node]) -> usize {
    let (mut seen, mut pending) = (BTreeSet::from([0]), vec![0]);
    while let Some(node) = pending.pop() {
        pending.extend(
            nodes[node].edges.iter().map(|edge| edge.2).filter(|&target| seen.insert(target)),
        );
    }
    seen.len()
}

fn only<'a>(nodes: &'a [Node], name: &str) -> (usize, &'a Node) {
    let mut found = nodes.iter().enumerate().filter(|(_, node)| node.name.contains(name));
    let (first, second) = (found.next(), found.next());
    first.filter(|_| second.is_none()).unwrap_or_else(|| panic!("not exactly one {name}"))
}

#[derive(Trace)]
struct Größe<'gc, const QUOTE: char, const SLASH: char>(Gc<'gc, Str>, GcRefCell<Vec<u8>>);

#[test]
fn cells_have_their_types_sizes_and_roots() {
    let mutator = verified();
    let _root = mutator.mutate(|cx| {
        list(cx, 100);
        cx.root(cx.alloc(Größe::<'"', '\\'>(cx.alloc_str("text"), GcRefCell::new(vec![0; MB]))))
    });
    let nodes = mutator.scope(|s| {
        let _held = s.hold(vec![s.cx().alloc(1.5_f32)]);
        s.outside(|| snapshot(mutator.collector()))
    });
    assert_eq!((nodes.len(), reachable(&nodes)), (6, 6));
    let (place, odd) = only(&nodes, "Größe");
    assert_eq!(odd.name, std::any::type_name::<Größe<'"', '\\'>>());
    assert_eq!(odd.bytes, MB + size_of::<Größe<'"', '\\'>>());
    assert_eq!(odd.edges, [("element".into(), "0".into(), only(&nodes, "::Str").0)]);
    let [root, held] = &nodes[0].edges[..] else { panic!("not two holders") };
    let (root, held) = (&nodes[root.2], &nodes[held.2]);
    assert_eq!((&*root.name, root.edges[0].2), ("Root", place));
    assert!(held.name.starts_with("Held<alloc::vec::Vec<"), "{}", held.name);
    assert_eq!((&*nodes[held.edges[0].2].name, held.bytes), ("f32", size_of::<usize>()));
}

#[test]
fn every_heap_and_every_large_cell_is_there() {
    watchdog(|| {
        let collector = Collector::new();
        let mutators = Vec::from_iter((0..3).map(|_| collector.attach()));
        let _lists = Vec::from_iter(mutators.iter().map(|mutator| rooted_list(mutator, 3000)));
        let _wide = on_threads(1, |_| {
            collector
                .attach()
                .mutate(|cx| cx.root(cx.alloc_slice_with(20_000, |id| cx.alloc([id; 3]))))
        });
        let nodes = snapshot(&collector);
        assert_eq!((nodes.len(), reachable(&nodes)), (29_003, 29_003));
        let wide = only(&nodes, "Slice").1;
        assert_eq!(BTreeSet::from_iter(wide.edges.iter().map(|edge| edge.2)).len(), 20_000);
    });
}

#[test]
fn a_weak_entry_is_a_pair_of_edges() {
    let mutator = verified();
    let _roots = mutator.mutate(|cx| {
        let (map, key) = (WeakMap::new(cx), cx.alloc(1_i16));
        map.insert(cx, key, cx.alloc(2_f32));
        map.insert(cx, cx.alloc(3), cx.alloc(4_f32));
        (cx.root(map), cx.root(key))
    });
    let nodes = snapshot(mutator.collector());
    let named = |name: &str| nodes.iter().position(|node| node.name == name).unwrap();
    let ((table, map), key, value) = (only(&nodes, "WeakMap"), named("i16"), named("f32"));
    let [table, key_id, value_id] = [table, key, value].map(|node| 2 * node + 1);
    let name = format!(
        "1 / part of key (i16 @{key_id}) -> value (f32 @{value_id}) pair in WeakMap (table @{table})"
    );
    assert_eq!(map.edges, [("internal".into(), name, value)]);
    assert_eq!((nodes.len(), &nodes[key].edges), (5, &map.edges));
}

struct Writer<F>(F);

impl<F: FnMut(&[u8]) -> io::Result<usize>> Write for Writer<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn it_streams_and_survives_its_writer() {
    let mutator = verified();
    let (collector, _list) = (mutator.collector(), rooted_list(&mutator, 50_000));
    let mut sizes = Vec::new();
    let recording = Writer(|bytes: &[u8]| {
        sizes.push(bytes.len());
        Ok(bytes.len())
    });
    collector.write_heap_snapshot(recording).unwrap();
    assert!(sizes.len() > 10 && sizes.iter().all(|&size| size <= 64 << 10), "{sizes:?}");

    let full = Writer(|_: &[u8]| Err(io::ErrorKind::StorageFull.into()));
    assert_eq!(collector.write_heap_snapshot(full).unwrap_err().kind(), io::ErrorKind::StorageFull);
    let reentrant = Writer(|_: &[u8]| Ok(mutator.mutate(|_| 1)));
    assert_panics("during a collection", || collector.write_heap_snapshot(reentrant));
    assert_eq!(counts(mutator.collect()), (50_000, 0));
}
