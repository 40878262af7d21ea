//! The harness from the command line, at small sizes.

use std::process::Command;

use gcbench::statistics::{MIN_ROUNDS, Ratio};
use serde_json::Value;

/// 1 where the peers that need Linux take part.
const LINUX: usize = cfg!(target_os = "linux") as usize;

fn harness(args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gcbench-peers"));
    // With nothing on the path there is no node and no OCaml, wherever the tests run.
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

fn row<'a>(workload: &'a Value, peer: &str) -> &'a Value {
    workload["rows"].as_array().unwrap().iter().find(|row| row["peer"] == peer).unwrap()
}

fn times(row: &Value) -> Vec<f64> {
    serde_json::from_value(row["time_ms"]["samples"].clone()).unwrap()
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
fn every_peer_agrees_and_missing_programs_are_noted() {
    let report = report(&mut harness("--depth 9 --cells 20000 --repeat 2"));
    let (allocating, collecting) = (11 + 2 * LINUX, 8 + LINUX);
    let expected = [
        allocating,
        allocating,
        allocating,
        allocating + 1,
        allocating + 1,
        allocating + 1,
        allocating,
        collecting,
        collecting,
    ];
    assert_eq!(agreeing_peers(&report, 2), expected);
    for workload in report["workloads"].as_array().unwrap() {
        assert!(workload["summary"][0].as_str().unwrap().contains("too few times"));
        assert!(row(workload, "gc-arena")["our_speedup"]["within_noise"].is_null());
    }
    assert!(report["notes"][0].as_str().unwrap().starts_with("ocaml is skipped"));
    assert!(report["notes"][1].as_str().unwrap().starts_with("snapshot is skipped"));
    assert!(!report["versions"].to_string().contains("unknown"));
}

#[test]
fn ocaml_runs_the_same_programs_and_is_measured_alike() {
    if Command::new("ocamlopt").arg("-version").output().is_err() {
        return eprintln!("skipped: there is no ocamlopt");
    }
    let args = "--workload steady,churn,splay,cache --depth 11 --repeat 2 --peer quiesce-gc,ocaml";
    let report = report(harness(args).env("PATH", std::env::var_os("PATH").unwrap()));
    assert_eq!(agreeing_peers(&report, 2), [2; 4]);
    for workload in report["workloads"].as_array().unwrap() {
        assert!(workload["strongest"] == "ocaml" && workload["strongest_in_rust"].is_null());
        assert!(workload["summary"].to_string().contains("longest gap"));
        for row in workload["rows"].as_array().unwrap() {
            let longest = |run: usize| row["samples"][run]["steps"]["max_ms"].as_f64().unwrap();
            assert_eq!(row["longest_gap_ms"], longest(0).min(longest(1)));
            assert_eq!(row["peak_bytes"].is_number(), LINUX == 1);
        }
    }
}

#[test]
fn a_slow_peer_runs_once() {
    let table = output(&mut harness("--workload churn --depth 6 --peer boehm --slow 1e-9"));
    assert!(table.contains("| longest gap ms |") && table.contains("run once"), "{table}");
}

#[test]
fn a_loaded_graph_may_have_garbage_and_wide_cells() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "0 1\n0 2\n0 3\n0 4\n0 5\n5 0\n6 7\n7 6\n7 1\n").unwrap();
    let report = report(harness("--workload snapshot --repeat 1 --snapshot").arg(file.path()));
    assert_eq!(agreeing_peers(&report, 1), [8 + LINUX]);
    assert!(report["workloads"][0]["title"].as_str().unwrap().contains("8 cells, 6 live"));
}

#[test]
fn by_default_every_ratio_has_an_interval_from_paired_rounds() {
    let args = "--workload binary-trees --depth 6 --peer quiesce-gc,sandpit,bumpalo";
    let report = report(&mut harness(args));
    let workload = &report["workloads"][0];
    assert_eq!([&workload["strongest"], &workload["strongest_in_rust"]], ["sandpit"; 2]);
    assert!(workload["conditions"].get("stolen_share").is_some());
    let ours = row(workload, "quiesce-gc");
    assert!(ours["ratio"] == 1.0 && ours["our_speedup"].is_null());
    for theirs in ["sandpit", "bumpalo"].map(|peer| row(workload, peer)) {
        assert!((MIN_ROUNDS..=times(ours).len()).contains(&times(theirs).len()));
        let paired = Ratio::paired(&times(ours), &times(theirs));
        let (low, high) = paired.interval().unwrap();
        for (field, expected) in [("low", low), ("speedup", paired.speedup), ("high", high)] {
            assert!((theirs["our_speedup"][field].as_f64().unwrap() / expected - 1.0).abs() < 1e-9);
        }
        assert_eq!(theirs["ratio"], theirs["our_speedup"]["speedup"]);
    }
}

#[test]
fn the_answer_comes_before_the_table_and_the_conditions_after() {
    let args = "--workload classic --depth 6 --repeat 5 --peer quiesce-gc,boehm,gc-arena";
    let text = output(&mut harness(args));
    let parts = ["strongest other", "in Rust", "| peer", "Conditions: ", "transparent huge pages"];
    assert!(parts.map(|part| text.find(part).expect(part)).is_sorted(), "{text}");
}

#[test]
#[cfg(target_os = "linux")]
fn boehm_is_sized_by_a_run_of_ours_or_not_run() {
    let sized = |more: &str| {
        let args = format!("--workload classic --peer boehm-sized --repeat 1 {more}");
        row(&report(&mut harness(&args))["workloads"][0], "boehm-sized").clone()
    };
    let heap = |more: &str| sized(more)["heap_bytes"].as_u64().unwrap();
    assert!(heap("--depth 6") < heap("--depth 16"));
    assert_eq!(sized("--timeout 0.000001")["failure"]["kind"], "skipped");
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
        ("--slow soon", "--slow"),
        ("--workload churn --peer ocaml", "install ocamlopt"),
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
