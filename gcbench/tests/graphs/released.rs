//! Edge lists that the released `gcbench graph` wrote. The files must never be regenerated.

use gcbench::graph::Graph;

use crate::{arrows, load, name};

fn loaded(file: &str) -> Graph {
    let loaded = load(file, "").unwrap();
    assert!(loaded.notes.is_empty(), "{:?}", loaded.notes);
    loaded.graph
}

fn names(graph: &Graph, cells: impl IntoIterator<Item = u32>) -> Vec<String> {
    cells.into_iter().map(|cell| name(graph, cell)).collect()
}

/// The names of the live cells and of the dead ones, each sorted.
fn live_and_dead(graph: &Graph) -> [Vec<String>; 2] {
    let live = graph.live_set();
    [true, false].map(|is_live| {
        let cells = (0..graph.cells() as u32).filter(|&cell| live[cell as usize] == is_live);
        let mut names = names(graph, cells);
        names.sort();
        names
    })
}

#[test]
fn numbered_cells_keep_their_numbers_and_the_order_of_their_pointers() {
    let graph = loaded(include_str!("../data/released-numbered.txt"));
    let rows = Vec::from_iter((0..graph.cells() as u32).map(|cell| graph.successors(cell)));
    assert_eq!(rows, [[6, 1], [6, 5], [1, 1], [4, 3], [3, 4], [0, 7], [1, 7], [2, 1]]);
    assert_eq!(names(&graph, 0..8), ["0", "1", "2", "3", "4", "5", "6", "7"]);
    assert_eq!((graph.roots, graph.ephemerons), (vec![3, 5], vec![]));
}

#[test]
fn cells_with_no_pointers_are_roots_or_garbage() {
    let graph = loaded(include_str!("../data/released-unlinked.txt"));
    assert_eq!(live_and_dead(&graph), [["0", "3"], ["1", "2"]]);
    assert_eq!((graph.edges(), graph.roots, graph.ephemerons), (0, vec![0, 3], vec![]));
}

#[test]
fn named_cells_keep_their_names_roots_and_ephemerons() {
    let graph = loaded(include_str!("../data/released-named.txt"));
    assert_eq!(arrows(&graph), "7>7 dead>7 home>007 home>007 say \"hi\">#é,; two words>say \"hi\"");
    assert_eq!(names(&graph, graph.roots.clone()), ["home", "two words"]);
    let entries = graph.ephemerons.iter().map(|it| names(&graph, [it.table, it.key, it.value]));
    assert_eq!(Vec::from_iter(entries), [["home", "007", "value"], ["home", "dead", "lost"]]);
    let [live, dead] = live_and_dead(&graph);
    assert_eq!(live, ["#é,;", "007", "home", "say \"hi\"", "two words", "value"]);
    assert_eq!(dead, ["7", "alone", "dead", "lost"]);
}

#[test]
fn a_graph_with_no_roots_is_all_garbage() {
    let graph = loaded(include_str!("../data/released-rootless.txt"));
    assert_eq!(arrows(&graph), "a>b");
    assert_eq!(live_and_dead(&graph), [vec![], vec!["a", "b"]]);
    assert_eq!((graph.roots, graph.ephemerons), (vec![], vec![]));
}
