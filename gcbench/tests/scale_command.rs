//! `gcbench scale` from the command line, and as a function.

use std::process::Command;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use gcbench::commands::scale::{Settings, study};
use gcbench::simulator::timed::Cost;
use indicatif::ProgressBar;
use quiesce_gc::DetectorKind;
use serde_json::Value;

const DETECTORS: usize = DetectorKind::BUILT_IN.len();
const PATIENCE: Duration = Duration::from_secs(300);

fn watched<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || _ = sender.send(work()));
    receiver.recv_timeout(PATIENCE).expect("it ends")
}

/// Runs `gcbench scale` with the default seed, 1, and returns its success, output and errors.
fn scale(args: &str) -> (bool, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gcbench"));
    command.arg("scale").args(args.split(' '));
    let output = watched(move || command.output().unwrap());
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.success(), text(output.stdout), text(output.stderr))
}

fn output(args: &str) -> String {
    let (success, output, errors) = scale(args);
    assert!(success && errors.is_empty(), "{args}: {errors}");
    output
}

fn report(args: &str) -> Value {
    serde_json::from_str(&output(&format!("{args} --format json"))).unwrap()
}

#[test]
fn json_has_one_simulated_row_for_each_count_and_detector() {
    let report = report("--processors 64,2,64 --cells 3000 --repeat 1 --lock-ns 7");
    let rows = report["rows"].as_array().unwrap();
    assert_eq!(rows.len(), 2 * DETECTORS);
    for (place, row) in rows.iter().enumerate() {
        assert_eq!(row["processors"], [2, 64][place / DETECTORS]);
        assert_eq!(row["detector"], DetectorKind::BUILT_IN[place % DETECTORS].name());
        assert_eq!(row["simulated"], true);
        assert!(row["cells_per_second"].as_f64().unwrap() > 0.0);
        assert!(row["detection_us"].as_f64().unwrap() > 0.0);
    }
    let real_counts = [2, 64].iter().filter(|&&count| count <= gcbench::cores()).count();
    assert_eq!(report["measured"].as_array().unwrap().len(), DETECTORS * real_counts);
    for cost in report["costs"].as_array().unwrap() {
        assert_eq!(cost["source"] == "given", cost["flag"] == "lock-ns", "{cost}");
    }
}

#[test]
fn a_prediction_spans_the_plausible_machines_whose_costs_move_together() {
    let flags = "--processors 64 --cells 3000 --simulate-only --repeat 1";
    let number = |value: &Value| value.as_f64().unwrap();
    let plain = report(flags);
    let (row, range) = (&plain["rows"][0], &plain["rows"][0]["vs_locked_range"]);
    assert!(number(&range[0]) < number(&range[1]), "{row}");
    assert!((number(&range[0])..=number(&range[1])).contains(&number(&row["speedup_vs_locked"])));

    let far = report(&format!("{flags} --transfer-ns 100000 --stream-ns 3"));
    assert_eq!(far["machines"].as_array().unwrap().len(), 4);
    for costs in far["machines"].as_array().unwrap().iter().map(|machine| &machine["costs"]) {
        assert_eq!([&costs["transfer-ns"], &costs["stream-ns"]], [100_000.0, 3.0]);
    }
    let lock = far["costs"].as_array().unwrap().iter().find(|it| it["flag"] == "contended-lock-ns");
    assert_eq!(lock.unwrap()["source"], "scaled");
    assert_eq!(far["machines"][1]["costs"]["contended-lock-ns"], 75_000.0);
}

#[test]
fn given_costs_make_the_output_the_same_every_time() {
    let costs = Cost::ALL.map(|cost| format!("--{} 12.5", cost.flag())).join(" ");
    let args = format!("--processors 2,33 --cells 3000 --simulate-only {costs}");
    assert_eq!(output(&args), output(&args));
    assert!(output(&args).contains("No real measurement"));
    assert_ne!(report(&args)["rows"], report(&format!("{args} --seed 2"))["rows"]);
}

#[test]
fn the_text_leads_with_the_answer_and_fits_100_columns() {
    let text = output("--processors 1,2,1024 --cells 3000 --repeat 5");
    assert!(text.starts_with("Simulated on 1024 processors, optimal has "), "{text}");
    for part in
        ["cannot check", "Throughput (simulated)", "Measured in 5 rounds", "off by", "leaves out"]
    {
        assert!(text.contains(part), "{part}: {text}");
    }
    let provenance = |line: &&str| line.starts_with("gcbench ");
    assert!(
        text.lines().filter(|line| !provenance(line)).all(|line| line.chars().count() <= 100),
        "{text}"
    );
}

#[test]
fn the_quick_study_measures_what_the_machine_has_cores_for() {
    let study = watched(|| study(&Settings::quick(), &ProgressBar::hidden())).unwrap();
    assert_eq!(study.rows.len(), DETECTORS * Settings::quick().processors.len());
    for real in &study.measured {
        assert!(real.processors <= gcbench::cores() && real.vs_locked.interval().is_some());
        assert!(study.simulated(real.processors, real.detector).is_some());
    }
}

#[test]
fn bad_values_get_one_line_that_names_the_flag() {
    let refuses = |flag: &str, value: &str| {
        let (success, output, errors) = scale(&format!("--{flag} {value}"));
        assert!(!success && output.is_empty(), "--{flag} {value}");
        let is_clear = errors.lines().count() == 1 && errors.contains(&format!("--{flag}"));
        assert!(is_clear, "--{flag} {value}: {errors}");
    };
    for cost in Cost::ALL {
        for value in ["0", "-1", "NaN", "inf", "-inf", "1e300", "slow"] {
            refuses(cost.flag(), value);
        }
    }
    for value in ["0", "-1", "2,4097", "two", "99999999999999999999"] {
        refuses("processors", value);
    }
    for (flag, value) in [
        ("repeat", "0"),
        ("repeat", "10001"),
        ("cells", "0"),
        ("cells", "99999999999"),
        ("degree", "99999999999"),
        ("cross", "NaN"),
        ("garbage", "1"),
        ("heaps", "4"),
    ] {
        refuses(flag, value);
    }
}
