//! `gcbench stress` from the command line, and its watchdog. The command prints its own seed.

use std::collections::HashSet;
use std::process::{Command, Output};
use std::sync::atomic::AtomicU64;
use std::sync::mpsc::channel;
use std::time::Duration;

use gcbench::stress::{Drill, Plan, watch};
use serde_json::Value;

fn stress(args: &str) -> Output {
    Command::new(env!("CARGO_BIN_EXE_gcbench"))
        .arg("stress")
        .args(args.split(' '))
        .output()
        .unwrap()
}

fn report(args: &str) -> Value {
    let output = stress(&format!("{args} --format json"));
    eprintln!("{}", String::from_utf8_lossy(&output.stderr));
    assert!(output.status.success());
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn a_short_run_passes_in_every_mode() {
    let report = report("--seconds 2");
    let rows = report["rows"].as_array().unwrap();
    let modes: HashSet<_> = rows.iter().map(|row| (&row["dispatch"], &row["detector"])).collect();
    assert_eq!(modes.len(), 2 * quiesce_gc::DetectorKind::BUILT_IN.len() + 1, "{report}");
    assert!(rows.iter().all(|row| row["freed_cells"].as_u64().unwrap() > 0), "{report}");
    assert!(report["jobs"].as_u64().unwrap() > 0, "{report}");
    assert_eq!(exempt_paths(&report), ["atomic race lost", "backlog without a bitmap"]);
}

/// The paths that the run did not need. It must have taken each of the others.
fn exempt_paths(report: &Value) -> Vec<&str> {
    let paths = report["paths"].as_array().unwrap();
    let (required, exempt): (Vec<_>, Vec<_>) =
        paths.iter().partition(|row| row["required"] == true);
    assert!(required.iter().all(|row| row["count"].as_u64().unwrap() > 0), "{report}");
    exempt.iter().map(|row| row["path"].as_str().unwrap()).collect()
}

#[test]
fn one_thread_owes_only_the_serial_paths() {
    let report = report("--collections 1 --max-threads 1");
    let exempt = exempt_paths(&report);
    assert!(exempt.contains(&"packet stolen") && !exempt.contains(&"backlog opened"), "{report}");
}

#[test]
fn a_path_that_was_never_taken_fails_the_run() {
    // The shortest run ends before the only drill that stages edges has its turn.
    let output = stress("--seed 1 --collections 1 --extra-drills 0");
    let errors = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(1), "{errors}");
    let (_, missing) = errors.split_once("marking paths never taken: ").expect(&errors);
    assert!(missing.contains("stage filled") && !missing.contains("backlog opened"), "{errors}");
    assert!(!String::from_utf8(output.stdout).unwrap().contains("Passed"));
}

#[test]
fn a_drill_repeats_by_its_round_number() {
    let report = report(&format!("--seed 1 --round {} --collections 1", Drill::Scarce.round(3)));
    let mut paths = report["paths"].as_array().unwrap().iter();
    let row = paths.find(|row| row["path"] == "low memory").unwrap();
    assert_eq!(row["count"], report["collections"], "{report}");
}

#[test]
fn one_round_repeats_until_a_count() {
    let report = report("--seed 1 --round 4 --max-threads 1 --collections 5000");
    assert!((5000..5600).contains(&report["collections"].as_u64().unwrap()), "{report}");
    assert_eq!(report["rows"].as_array().unwrap().len(), 1);
    assert_eq!(report["rows"][0]["detector"], "credit-counter");
}

#[test]
fn plans_reach_the_extremes() {
    let plans: Vec<Plan> = (0..500).map(|round| Plan::new(1, round, 9)).collect();
    assert_eq!(plans.iter().map(|plan| plan.workers).max(), Some(9));
    assert_eq!(plans.iter().map(|plan| plan.mutators).max(), Some(9));
    assert!(plans.iter().any(|plan| plan.jitter && plan.serial_cells == 0 && plan.batch_size == 1));
    assert!(plans.iter().any(|plan| !plan.jitter && plan.serial_cells > 0));
}

#[test]
fn the_watchdog_reports_a_hang_and_a_panic() {
    let pulse = AtomicU64::new(0);
    let (_sender, never) = channel::<()>();
    let hang = watch(&pulse, Duration::from_millis(200), move || Ok(never.recv()?));
    assert!(hang.unwrap_err().to_string().starts_with("hang"));
    let panic = watch::<()>(&pulse, Duration::from_secs(60), || panic!("on purpose"));
    assert_eq!(panic.unwrap_err().to_string(), "panic: on purpose");
}

#[test]
fn bad_flags_get_one_line() {
    for (args, culprit) in [
        ("--seconds 0", "--seconds"),
        ("--collections -1", "--collections"),
        ("--max-threads 257", "--max-threads"),
        ("--round 3", "--seed"),
    ] {
        let output = stress(args);
        let errors = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(2), "{args}");
        assert!(errors.lines().count() == 1 && errors.contains(culprit), "{errors}");
    }
}
