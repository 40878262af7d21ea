//! `gcbench sweep` from the command line.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::{assert_refused, command, succeed};

const SMALL: &str = "--dispatch batched --detector optimal,locked-counter --repeat 2";

fn sweep(flags: &str) -> String {
    succeed(&mut command(Path::new("."), &format!("sweep {SMALL} {flags}")))
}

fn column(result: &Value, name: &str) -> Value {
    result["rows"].as_array().unwrap().iter().map(|row| row[name].clone()).collect()
}

#[test]
fn each_parameter_reaches_the_graph_or_the_collector() {
    for (vary, field) in [
        ("threads", "threads"),
        ("heaps", "heaps"),
        ("cells", "cells"),
        ("batch-size", "batch_size"),
    ] {
        let cells = if vary == "cells" { "" } else { "--cells 500" };
        let text = sweep(&format!("--vary {vary} --values 3,1,3 {cells} --seed 7 --format json"));
        let result: Value = serde_json::from_str(&text).unwrap();
        assert_eq!(column(&result, field), json!([3, 3, 1, 1]), "{vary}");
        assert_eq!(column(&result, "value"), column(&result, field));
        assert_eq!(column(&result, "samples"), json!([2, 2, 2, 2]));
        assert_eq!((&result["seed"], &result["vary"]), (&json!(7), &json!(vary)));
        assert_eq!(result["version"], env!("CARGO_PKG_VERSION"));
        assert_eq!(result["machine"]["cores"], gcbench::cores());
    }
}

#[test]
fn shape_degree_and_skew_reach_the_graph() {
    let result = |flags: &str| -> Value {
        serde_json::from_str(&sweep(&format!("--cells 1000 --garbage 0 --format json {flags}")))
            .unwrap()
    };
    let shapes = result("--vary shape --values list,random");
    assert_eq!(column(&shapes, "value"), json!(["list", "list", "random", "random"]));
    assert_eq!(column(&shapes, "edges"), json!([999, 999, 3000, 3000]));
    assert!(shapes["input"]["shape"].is_null() && shapes["input"]["cells"] == 1000);
    assert_eq!(
        column(&result("--vary degree --values 2,5"), "edges"),
        json!([2000, 2000, 5000, 5000])
    );

    // One pointer in four crosses, until every cell is in the first heap.
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("g"), "1 2\n2 3\n3 4\n4 3\n").unwrap();
    let line = format!("sweep g {SMALL} --heaps 2 --vary skew --values 50%,1 --format json");
    let skews = serde_json::from_str(&succeed(&mut command(folder.path(), &line))).unwrap();
    assert_eq!(column(&skews, "cross"), json!([0.25, 0.25, 0.0, 0.0]));
}

#[test]
fn the_crossing_share_varies_by_default() {
    let result: Value = serde_json::from_str(&sweep("--cells 4000 --format json")).unwrap();
    let rows = result["rows"].as_array().unwrap();
    assert_eq!(rows.len(), 10);
    let number = |value: &Value| value.as_f64().unwrap();
    for pair in rows.chunks(2) {
        assert!((number(&pair[0]["cross"]) - number(&pair[0]["value"])).abs() < 0.03);
        let in_round = |at: usize| {
            number(&pair[1]["mark_ms"]["samples"][at]) / number(&pair[0]["mark_ms"]["samples"][at])
        };
        let ratio = (in_round(0) * in_round(1)).sqrt();
        assert!((number(&pair[0]["vs_locked"]["speedup"]) / ratio - 1.0).abs() < 1e-9);
    }
}

#[test]
fn the_table_marks_oversubscribed_rows() {
    let many = gcbench::cores() + 1;
    let table = sweep(&format!("--cells 500 --vary threads --values 1,{many}"));
    assert_eq!(table.matches(&format!(" *{many} ")).count(), 2, "{table}");
    for part in ["seed 1", env!("CARGO_PKG_VERSION"), "* Oversubscribed", "batched optimal is "] {
        assert!(table.contains(part), "{table}");
    }
}

#[test]
fn csv_is_rectangular_and_keeps_a_file_name_as_text() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("=SUM(1,2)"), "1 2\n2 3\n4 1\n").unwrap();
    let line = format!("sweep {SMALL} --vary heaps --values 1,2 --graph =SUM(1,2) --out rows.csv");
    assert_eq!(succeed(&mut command(folder.path(), &line)), "");
    let mut reader = csv::Reader::from_path(folder.path().join("rows.csv")).unwrap();
    let rows: Vec<HashMap<String, String>> = reader.deserialize().map(Result::unwrap).collect();
    assert_eq!(rows.iter().map(|row| &row["heaps"]).collect::<Vec<_>>(), ["1", "1", "2", "2"]);
    for row in rows {
        assert_eq!([&row["graph"], &row["live"], &row["seed"]], ["'=SUM(1,2)", "3", "1"]);
        assert!(row["machine"].contains(std::env::consts::ARCH));
    }
}

#[test]
fn standard_input_serves_every_value_and_the_input_is_never_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("g");
    fs::write(&path, "1 2\n2 3\n").unwrap();
    let line = format!("sweep {SMALL} --vary heaps --values 1,3 --graph - --format json");
    let text = succeed(command(folder.path(), &line).stdin(fs::File::open(&path).unwrap()));
    assert_eq!(column(&serde_json::from_str(&text).unwrap(), "cross"), json!([0.0, 0.0, 1.0, 1.0]));

    let output = command(folder.path(), "sweep --vary heaps --graph g --out ./g").output().unwrap();
    assert!(!output.status.success());
    assert_eq!(fs::read_to_string(path).unwrap(), "1 2\n2 3\n");
}

#[test]
fn bad_input_is_refused_before_anything_is_measured() {
    for (flags, cause) in [
        ("--values 0.5,1.5", "from 0 to 1, not 1.5"),
        ("--values -0.5,1", "from 0 to 1, not -0.5"),
        ("--values 0.5,NaN", "from 0 to 1"),
        ("--values 0.5,,1", "not \"\""),
        ("--vary threads --values 1,0", "--threads must be"),
        ("--vary heaps --values 2,1.5", "whole numbers"),
        ("--vary cells --values 1000000,1000000000000", "too large"),
        ("--vary cells --values 1000000,10 --root 50", "unknown root"),
        ("--vary batch-size --values 1,0", "--batch-size must be"),
        ("--vary batch-size --dispatch eager", "needs --dispatch batched"),
        ("--vary batch-size --batch-size 4", "--values"),
        ("--cross 0.5", "--values"),
        ("--shape list", "fixes the crossing share"),
        ("--vary shape --values tree,ring", "\"ring\" is no shape"),
        ("--vary shape --shape tree", "--values"),
        ("--vary shape --graph g", "needs a generated graph"),
        ("--vary degree --shape list", "the degree"),
        ("--vary skew --values 2", "from 0 to 1"),
        ("--vary skew --heaps 1", "2 heaps"),
        ("--graph g", "needs a generated graph"),
        ("--vary heaps --graph missing --out rows.csv", "missing"),
        ("--out missing/rows.csv", "cannot write missing/rows.csv"),
        ("--out missing/", "cannot write"),
    ] {
        assert_refused(&format!("sweep --repeat 10000 {flags}"), cause);
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut sweep = command(Path::new("."), &format!("sweep {SMALL} --cells 100"));
    let output = sweep.stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_rows_already_measured() {
    use std::process::Command;
    use std::time::Duration;

    let line = "sweep --dispatch batched --cells 50000 --repeat 10000 --format json";
    // A signal that comes before the first row leaves none, so each attempt waits longer.
    for wait in (0..8).map(|attempt| Duration::from_millis(500 << attempt)) {
        let mut sweep = command(Path::new("."), line);
        let child = sweep.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        std::thread::sleep(wait);
        succeed(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]));
        let output = child.wait_with_output().unwrap();
        if output.stdout.is_empty() {
            continue;
        }
        let result: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!((output.status.code(), &result["interrupted"]), (Some(130), &json!(true)));
        assert!((1..10_000).contains(&result["rows"][0]["samples"].as_u64().unwrap()));
        return;
    }
    panic!("no interrupted sweep printed a row");
}
