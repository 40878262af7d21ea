//! `gcbench queries` from the command line.

use std::process::Command;

use serde_json::{Value, json};

/// Runs `gcbench queries`, and returns its success, output and errors.
fn queries(args: &str) -> (bool, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gcbench"));
    let output = command.arg("queries").args(args.split(' ')).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.success(), text(output.stdout), text(output.stderr))
}

fn report(args: &str) -> Value {
    let (success, output, errors) = queries(&format!("{args} --format json"));
    assert!(success, "{errors}");
    serde_json::from_str(&output).unwrap()
}

#[test]
fn json_holds_the_worst_cases_and_nothing_else() {
    let row = |n: u32, detector: &str, count: u32| json!({"processors": n, "detector": detector, "worst_case": count, "bound": count});
    let rows =
        [row(4, "optimal", 9), row(4, "abg", 10), row(64, "optimal", 81), row(64, "abg", 130)];
    assert_eq!(report("--processors 4,64,4")["rows"], json!(rows));
}

#[test]
fn the_other_experiments_have_their_own_keys() {
    let report = report("--processors 4 --cells 500 --only lower-bound,marking");
    assert_eq!(report.get("rows"), None);
    assert_eq!(report["lower_bound"][0]["by_interval"], json!([10, 9, 10, 10]));
    assert_eq!(report["simulated_marking"][2]["detector"], "locked-counter");
}

#[test]
fn every_table_is_labelled_as_simulated() {
    let (success, output, errors) = queries("--processors 1,9 --cells 500");
    assert!(success && errors.is_empty(), "{errors}");
    assert_eq!(output.matches("(simulated)").count(), 3, "{output}");
}

#[test]
fn bad_values_get_one_clear_line() {
    for (args, hint) in [
        ("--processors 0", "4096"),
        ("--processors 4,4097", "4096"),
        ("--processors -1", "--processors"),
        ("--processors four", "--processors"),
        ("--processors=", "--processors"),
        ("--only most", "worst-case"),
        ("--cross NaN", "--cross"),
        ("--cells 99999999999", "too large"),
    ] {
        let (success, output, errors) = queries(args);
        assert!(!success && output.is_empty(), "{args}");
        assert!(errors.lines().count() == 1 && errors.contains(hint), "{args}: {errors}");
    }
}
