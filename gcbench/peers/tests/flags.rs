//! The harness's flags.

#[path = "../../tests/flags/help.rs"]
mod help;

use std::process::Command;

const HARNESS: &str = env!("CARGO_BIN_EXE_gcbench-peers");

#[test]
fn every_default_in_the_help_can_be_typed() {
    let shown = help::assert_defaults_can_be_typed(HARNESS);
    assert!(shown.contains("--peer all") && shown.contains("--cells 4000000"), "{shown:?}");
}

#[test]
fn counts_may_be_short() {
    let args = "--workload tree --peer quiesce --cells 0.5k --repeat 2e0 --format json";
    let output = Command::new(HARNESS).args(args.split(' ')).output().unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let workload = &report["workloads"][0];
    assert!(workload["title"].as_str().unwrap().contains("500"), "{workload}");
    assert_eq!(workload["rows"][0]["time_ms"]["samples"].as_array().unwrap().len(), 2);
}
