//! The defaults that the help shows.

use std::path::Path;

use serde_json::json;

use crate::help::assert_defaults_can_be_typed;
use crate::{assert_refused, column, json};

#[test]
fn every_default_in_the_help_can_be_typed() {
    let shown = assert_defaults_can_be_typed(env!("CARGO_BIN_EXE_gcbench"));
    for line in [
        "--detector all",
        "race --workers 2,3,4,8,16,64,256",
        "run binary-trees --depth 18",
        "stress --seed random",
        "completions --out -",
    ] {
        assert!(shown.contains(line), "{line}");
    }
}

#[test]
fn all_is_the_same_as_no_flag() {
    let rivals = |flags: &str| {
        let result = json(Path::new("."), &format!("compare --cells 100 --repeat 1 {flags}"));
        (column(&result["runs"], "detector"), column(&result["runs"], "dispatch"))
    };
    assert_eq!(rivals("--detector all --dispatch eager,all"), rivals(""));
    assert_eq!(rivals("--detector all --dispatch eager"), rivals("--dispatch eager"));
    assert_eq!(
        rivals("--detector abg --dispatch all"),
        (json!(["abg", "abg"]), json!(["eager", "batched"]))
    );
}

#[test]
fn all_gives_every_experiment_that_can_run() {
    let queries = json(Path::new("."), "queries --only all --processors 2 --cells 100");
    for rows in ["rows", "lower_bound", "simulated_marking"] {
        assert!(queries[rows].is_array(), "{rows}");
    }
    let race = json(Path::new("."), "race --only all --simulate-only --workers 2 --tasks 5");
    assert!(race["rows"][0].is_object() && race["figure5"][0].is_object());
    assert_eq!(race["list"], json!([]));
    assert_eq!(race["list_settings"]["workers"], json!([2, 4]));
}

#[test]
fn a_round_needs_a_seed_that_is_not_random() {
    assert_refused(Path::new("."), "stress --round 4", "--seed");
    assert_refused(Path::new("."), "stress --round 4 --seed random", "--seed");
}
