//! `gcbench race` from the command line.

use std::io::Read;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use serde_json::Value;

/// Runs `gcbench race` under a watchdog, and returns its success, output and errors.
fn race(args: &str) -> (bool, String, String) {
    println!("gcbench race --seed 7 {args}");
    let mut child = Command::new(env!("CARGO_BIN_EXE_gcbench"))
        .args(["race", "--seed", "7"])
        .args(args.split(' '))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut stdout, mut stderr) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let (mut output, mut errors) = (String::new(), String::new());
        stdout.read_to_string(&mut output).unwrap();
        stderr.read_to_string(&mut errors).unwrap();
        sender.send((output, errors))
    });
    let texts = receiver.recv_timeout(Duration::from_secs(300));
    if texts.is_err() {
        child.kill().unwrap();
    }
    let success = child.wait().unwrap().success();
    let (output, errors) = texts.expect("gcbench hung");
    (success, output, errors)
}

fn json(args: &str) -> Value {
    let (success, output, errors) = race(&format!("{args} --format json"));
    assert!(success, "{errors}");
    serde_json::from_str(&output).unwrap()
}

fn has_interval(ratio: &Value) -> bool {
    let figures = ["low", "speedup", "high"].map(|field| ratio[field].as_f64());
    figures[0].is_some() && figures.is_sorted()
}

#[test]
fn json_has_a_row_for_each_program_and_null_for_missing_figures() {
    let report = json("--only speedup --workers 2,4,2,65 --tasks 20 --task-micros 200 --repeat 5");
    let shape = |row: &Value| {
        assert!(row["simulated"].as_f64().unwrap() > 0.0);
        let exists = |field| match row.get(field).unwrap() {
            Value::Null => false,
            figure => figure.as_f64().unwrap() > 0.0,
        };
        assert_eq!(row["rounds"], if exists("measured") { 5 } else { 0 });
        assert_eq!(row["vs_one"]["speedup"], row["measured"]);
        assert_eq!(has_interval(&row["vs_one"]), exists("measured"));
        let (program, workers) = (row["program"].as_str().unwrap(), &row["workers"]);
        (format!("{program}{workers}"), exists("theory"), exists("measured"))
    };
    let expected = [
        ("a2", true, true),
        ("a4", true, true),
        ("a65", true, false),
        ("b2", true, true),
        ("b4", false, true),
        ("b65", false, false),
    ];
    let rows: Vec<_> = report["rows"].as_array().unwrap().iter().map(shape).collect();
    assert_eq!(rows, expected.map(|(name, theory, measured)| (name.to_owned(), theory, measured)));
}

#[test]
fn a_simulation_repeats_exactly_and_measures_nothing() {
    let report = json("--simulate-only --workers 3");
    assert_eq!(report, json("--simulate-only --workers 3"));
    assert!(report["rows"][0]["measured"].is_null() && report["rows"][1]["measured"].is_null());
    assert_eq!(report["figure5"].as_array().unwrap().len(), 3);
    assert_eq!(report["list"], Value::Array(vec![]));
    assert!(report["conditions"].is_null());
}

#[test]
fn the_list_is_walked_with_and_without_stalls() {
    let args = "--only list --list-workers 2 --cells 5000 --segment-cells 100 --stall-micros 100";
    let report = json(args);
    let stalls: Vec<_> = report["list"].as_array().unwrap().iter().map(|r| &r["stalls"]).collect();
    assert_eq!(stalls, [false, false, true, true]);
    let (raced, walks) = (&report["list"][1], &report["list_settings"]["repeats"]);
    assert!(has_interval(&raced["vs_one"]) && walks.as_u64().unwrap() >= 5, "{report}");
    assert_eq!(has_interval(&raced["processor_vs_one"]), !raced["processor_ms"].is_null());
    assert_eq!(*walks, raced["wall_samples_ms"].as_array().unwrap().len());
    assert!(report["conditions"].get("stolen_share").is_some());
    let (success, output, errors) = race(&format!("{args} --repeat 5"));
    assert!(success, "{errors}");
    for text in [
        "Conditions: ",
        "processor ms",
        "Without stalls, racing 2 workers",
        "With stalls, racing 2",
    ] {
        assert!(output.contains(text), "no {text:?} in {output}");
    }
}

#[test]
fn repeats_sets_the_list_alone_and_too_few_rounds_give_no_interval() {
    let args = "--only speedup,list --workers 2 --tasks 5 --cells 100 --stall-micros 1 --repeat 2";
    for (more, walks) in [("", 2), (" --repeats 3", 3)] {
        let report = json(&format!("{args}{more}"));
        assert_eq!(report["rows"][0]["rounds"], 2);
        assert_eq!(report["list_settings"]["repeats"], walks);
        for ratio in [&report["rows"][0]["vs_one"], &report["list"][1]["vs_one"]] {
            assert!(ratio["speedup"].is_f64() && ratio["within_noise"].is_null(), "{ratio}");
        }
    }
}

#[test]
fn the_default_output_is_tables_with_findings() {
    let (success, output, errors) = race("--simulate-only --workers 2");
    assert!(success, "{errors}");
    for text in ["simulated  theory  measured", "Program A does best", "task share of 0.586"] {
        assert!(output.contains(text), "no {text:?} in {output}");
    }
}

#[test]
fn bad_input_gets_one_line_that_names_the_option() {
    for args in [
        "--workers 0",
        "--workers 2,1025",
        "--workers 2,,4",
        "--tasks 0",
        "--tasks 99999999999999999999",
        "--task-micros 0",
        "--task-share 0",
        "--task-share NaN",
        "--only everything",
        "--only list --simulate-only",
        "--list-workers 65",
        "--cells 0",
        "--segment-cells 1",
        "--stall-percent 101",
        "--repeats 0",
        "--repeat 0",
        "--repeat -1",
    ] {
        let (success, output, errors) = race(args);
        assert!(!success && output.is_empty(), "{args}");
        assert_eq!(errors.lines().count(), 1, "{errors}");
        assert!(errors.contains(args.split(' ').next().unwrap()), "{errors}");
    }
}
