//! `-o` on `compare`, `sweep` and `scale`: each format, and names from files in each.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use roxmltree::{Document, ParsingOptions};
use serde_json::Value;

use crate::{assert_slide, command, succeed};

const COMMANDS: [&str; 3] = [
    "compare --threads 2 --repeat 1",
    "sweep --vary heaps --values 3,2 --repeat 1",
    "scale --processors 2,3 --repeat 1",
];

/// What `line` writes to `out` for the graph file `name`.
fn written(line: &str, name: &str, out: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), "1 2\n2 3\n3 4\n4 1\n5 1\n").unwrap();
    succeed(command(folder.path(), line).args([&format!("--graph={name}"), "-o", out]));
    fs::read_to_string(folder.path().join(out)).unwrap()
}

fn records(csv: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect()
}

#[test]
#[cfg(unix)]
fn the_name_chooses_the_format_and_a_files_name_stays_text() {
    let (name, shown) = ("=<script>&\"\x1b[2J.txt", "=<script>&\"?[2J.txt");
    for line in COMMANDS {
        let json: Value = serde_json::from_str(&written(line, name, "r.json")).unwrap();
        assert_eq!(json["input"]["file"], name, "{line}");

        let rows = records(&written(line, name, "r.CSV"));
        assert!(rows.iter().any(|row| row["detector"] == "four-counter"), "{line}");
        assert!(rows.iter().all(|row| row["graph"] == format!("'{shown}")), "{line}");

        let drawn = assert_slide(&written(line, name, "r.svg"));
        assert!(drawn.iter().any(|text| text.starts_with(shown)), "{line}: {drawn:?}");
        assert!(drawn.iter().any(|text| text.contains("credit-counter")), "{line}: {drawn:?}");

        let html = written(line, name, "r.html");
        let options = ParsingOptions { allow_dtd: true, ..Default::default() };
        let page = Document::parse_with_options(&html, options).unwrap();
        let has = |tag: &str| page.descendants().any(|node| node.tag_name().name() == tag);
        assert!(has("svg") && has("table") && !has("script"), "{line}");
        assert!(page.descendants().filter_map(|node| node.text()).any(|text| text.contains(shown)));

        assert!(written(line, name, "r.txt").contains(shown), "{line}");
    }
}

#[test]
fn a_spreadsheet_takes_no_name_for_a_formula_a_number_or_a_date() {
    for name in ["=1+1", " +1", "-a", "@a", "007", "1e5", "2026-01-02", "50%", "TRUE"] {
        assert_eq!(gcbench::present::text(name), format!("'{name}"));
    }
    for name in ["random", "2026.txt", "./a=b", "données"] {
        assert_eq!(gcbench::present::text(name), name);
    }
}

#[test]
fn a_sweeps_released_columns_keep_their_places() {
    let csv = written(COMMANDS[1], "g", "r.csv");
    let header = Vec::from_iter(csv.lines().next().unwrap().split(','));
    let places = [(0, "vary"), (7, "cells"), (13, "mark_ms"), (30, "graph"), (43, "stolen_share")];
    assert_eq!(places.map(|(place, _)| header[place]), places.map(|(_, name)| name));
}

#[test]
fn odd_charts_still_fit_a_slide() {
    for line in [
        "compare --cells 50 --repeat 1 --dispatch steal",
        "compare --cells 50 --repeat 1 --threads 1,2,3,4",
        "sweep --cells 50 --repeat 1 --values 0.5 --threads 1,2,3,4",
        "sweep --cells 50 --repeat 1 --vary shape",
        "sweep --cells 50 --repeat 1 --vary degree --values 0,1,9",
        "scale --cells 50 --repeat 1 --processors 1",
    ] {
        let svg = succeed(&mut command(Path::new("."), &format!("{line} --format svg")));
        assert!(assert_slide(&svg).len() > 5 && !svg.contains("NaN"), "{line}");
    }
}

#[test]
fn a_name_that_promises_another_format_draws_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    for (line, warns) in [
        ("compare --cells 9 --repeat 1 -o r.png", true),
        ("queries --processors 2 --cells 9 -o r.svg", true),
        ("queries --processors 2 --cells 9 -o r.svg --format table", false),
        ("queries --processors 2 --cells 9 -o r.log", false),
    ] {
        let output = command(folder.path(), line).output().unwrap();
        let warning = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{line}");
        assert_eq!(warning.contains("gets a text table"), warns, "{line}: {warning}");
    }
}

#[test]
fn the_model_marks_what_an_ephemeron_keeps_alive() {
    let mut graph = gcbench::graph::Graph::from_edges(6, &[(0, 1)]);
    graph.roots = vec![0];
    let entries = [(0, 2, 3), (0, 1, 2), (0, 4, 5)];
    graph.ephemerons =
        entries.map(|(table, key, value)| gcbench::graph::Ephemeron { table, key, value }).to_vec();
    let plain = graph.without_ephemerons();
    assert!(plain.ephemerons.is_empty());
    assert_eq!(plain.live_set(), [true, true, true, true, false, false]);
}
