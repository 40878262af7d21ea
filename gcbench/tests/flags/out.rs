//! `--out` on every command.

use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::{assert_refused, printed};

/// A short run of each command that has `--format table`, and a field of its JSON.
const SHORT_RUNS: [(&str, &str); 8] = [
    ("--cells 100 --repeat 1 --detector abg", "runs"),
    ("compare --cells 100 --repeat 1 --detector abg", "runs"),
    ("sweep --cells 100 --repeat 1 --detector abg --values 0.5", "rows"),
    ("run binary-trees --depth 6", "collections"),
    ("queries --processors 2 --cells 100", "rows"),
    ("scale --processors 2 --cells 100 --simulate-only --repeat 1", "costs"),
    ("race --simulate-only --only speedup --workers 2 --tasks 5", "rows"),
    ("stress --seed 1 --round 4 --max-threads 1 --collections 1", "paths"),
];

#[test]
fn the_extension_chooses_json_unless_the_format_is_given() {
    for (args, field) in SHORT_RUNS {
        let folder = tempfile::tempdir().unwrap();
        let written = |flags: &str| {
            assert_eq!(printed(folder.path(), &format!("{args} {flags}")), "");
            fs::read_to_string(folder.path().join("r.json")).unwrap()
        };
        let result: Value = serde_json::from_str(&written("-o r.json")).unwrap();
        assert!(!result[field].is_null(), "{args}");
        assert!(result["version"].is_string() && result["machine"]["cpu"].is_string(), "{args}");
        let table = written("--out r.json --format table");
        assert!(!table.starts_with('{') && table.ends_with('\n'), "{args}: {table}");
    }
}

#[test]
fn the_file_has_what_would_be_printed() {
    let folder = tempfile::tempdir().unwrap();
    for (command, rest) in [
        ("completions", "bash"),
        ("graph", "--cells 10"),
        ("queries", "--processors 2 --cells 100"),
        ("run", "binary-trees --depth 6"),
    ] {
        printed(folder.path(), &format!("{command} -o r.txt {rest}"));
        let written = fs::read_to_string(folder.path().join("r.txt")).unwrap();
        assert_eq!(written, printed(folder.path(), &format!("{command} {rest}")));
    }
}

#[test]
fn a_bad_path_is_refused_before_the_work() {
    let folder = tempfile::tempdir().unwrap();
    for args in [
        "compare --repeat 10k --trace t.json",
        "sweep --repeat 10k",
        "report",
        "graph",
        "run binary-trees --depth 18",
        "queries",
        "scale --repeat 10k",
        "race --repeat 1k",
        "stress --seconds 1k",
        "completions bash",
    ] {
        assert_refused(folder.path(), &format!("{args} -o no/r.json"), "cannot write no/r.json");
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn no_file_is_lost() {
    let folder = tempfile::tempdir().unwrap();
    let graph = folder.path().join("g.txt");
    fs::write(&graph, "1 2\n").unwrap();
    for (args, cause) in [
        ("compare g.txt -o ./g.txt", "overwrite the graph"),
        ("sweep g.txt --vary heaps -o g.txt", "overwrite the graph"),
        ("scale g.txt -o g.txt", "overwrite the graph"),
        ("diff none.json g.txt -o g.txt", "overwrite the result"),
        ("graph g.txt -o g.txt", "overwrite the graph"),
        ("compare g.txt -o t.json --trace ./t.json", "same file"),
        ("compare none.txt -o g.txt", "none.txt"),
        ("scale --processors 0 -o g.txt", "processors"),
    ] {
        assert_refused(folder.path(), args, cause);
    }
    if cfg!(target_os = "linux") {
        let mut command = Command::new(env!("CARGO_BIN_EXE_gcbench"));
        command.args(["compare", "-", "-o"]).arg(&graph).stdin(fs::File::open(&graph).unwrap());
        assert!(!command.output().unwrap().status.success());
    }
    assert_eq!(fs::read_to_string(graph).unwrap(), "1 2\n");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
