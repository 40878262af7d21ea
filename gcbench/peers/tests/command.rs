//! The harness from the command line, at small sizes.

use std::process::Command;

use serde_json::Value;

fn harness(args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gcbench-peers"));
    // With nothing on the path there is no node, wherever the tests run.
    command.args(args.split(' ')).env("PATH", "");
    command
}

fn output(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn report(command: &mut Command) -> Value {
    serde_json::from_str(&output(command.args(["--format", "json"]))).unwrap()
}

/// The number of peers in each workload, all of which gave `repeat` samples with one checksum.
fn agreeing_peers(report: &Value, repeat: usize) -> Vec<usize> {
    let peers = |workload: &Value| {
        let rows = workload["rows"].as_array().unwrap();
        for row in rows {
            let samples = row["samples"].as_array().unwrap();
            assert!(samples.len() == repeat || row["too_slow_to_repeat"] == true, "{row}");
            assert!(samples.iter().all(|it| it["checksum"] == rows[0]["samples"][0]["checksum"]));
        }
        rows.len()
    };
    report["workloads"].as_array().unwrap().iter().map(peers).collect()
}

#[test]
fn every_peer_agrees_and_a_missing_node_is_noted() {
    let report = report(&mut harness("--depth 10 --cells 20000 --repeat 2"));
    assert_eq!(agreeing_peers(&report, 2), [9, 9, 9, 6, 6]);
    assert!(report["notes"][0].as_str().unwrap().starts_with("snapshot is skipped"));
    assert!(!report["versions"].to_string().contains("unknown"));
}

#[test]
fn a_loaded_graph_may_have_garbage_and_wide_cells() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "0 1\n0 2\n0 3\n0 4\n0 5\n5 0\n6 7\n7 6\n7 1\n").unwrap();
    let report = report(harness("--workload snapshot --repeat 1 --snapshot").arg(file.path()));
    assert_eq!(agreeing_peers(&report, 1), [6]);
    assert!(report["workloads"][0]["title"].as_str().unwrap().contains("8 cells, 6 live"));
}

#[test]
fn a_peer_that_times_out_keeps_its_row() {
    let table = output(&mut harness("--workload binary-trees --peer gc --timeout 0.001"));
    assert!(table.lines().any(|line| line.starts_with("| gc ") && line.contains("timed out")));
}

#[test]
fn bad_input_gets_one_line() {
    for (args, word) in [
        ("--peer java", "dumpster"),
        ("--depth 99", "--depth"),
        ("--cells 0", "--cells"),
        ("--repeat -1", "--repeat"),
        ("--timeout 0", "--timeout"),
        ("--workload tree --peer box", "nothing to run"),
        ("--workload snapshot --snapshot missing", "missing"),
        ("--workload tree --snapshot unused", "--snapshot"),
    ] {
        let output = harness(args).output().unwrap();
        let errors = String::from_utf8(output.stderr).unwrap();
        assert!(!output.status.success() && output.stdout.is_empty(), "{args}");
        assert!(errors.lines().count() == 1 && errors.contains(word), "{args}: {errors}");
    }
}
