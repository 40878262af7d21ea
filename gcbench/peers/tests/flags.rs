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

#[test]
fn the_result_goes_to_a_file_in_the_format_that_its_name_implies() {
    let folder = tempfile::tempdir().unwrap();
    let run = |flags: &str| {
        let args = format!("--workload tree --peer quiesce --cells 500 --repeat 1 {flags}");
        Command::new(HARNESS).current_dir(&folder).args(args.split(' ')).output().unwrap()
    };
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    for flags in ["-o a.json", "--out b.md", "-o c.json --format table"] {
        let output = run(flags);
        assert!(output.status.success() && output.stdout.is_empty(), "{output:?}");
    }
    let report: serde_json::Value = serde_json::from_str(&read("a.json")).unwrap();
    assert_eq!(report["workloads"][0]["rows"][0]["peer"], "quiesce-gc");
    let printed = String::from_utf8(run("-o -").stdout).unwrap();
    for table in [read("b.md"), read("c.json")] {
        assert_eq!(table.lines().next(), printed.lines().next());
        assert_eq!(table.lines().last(), printed.lines().last());
    }

    let before = read("b.md");
    for (flags, cause) in
        [("-o none/a.md", "none/a.md"), ("--snapshot b.md -o ./b.md", "overwrite")]
    {
        let output = run(flags);
        assert!(
            !output.status.success() && String::from_utf8_lossy(&output.stderr).contains(cause)
        );
    }
    assert_eq!(read("b.md"), before);
}
