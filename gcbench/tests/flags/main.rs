//! What the flags of all the commands have in common.

mod defaults;
mod file;
mod help;
mod numbers;
mod out;
mod repeat;

use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

fn gcbench(folder: &Path, args: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gcbench"));
    command.current_dir(folder).args(args.split_whitespace()).output().unwrap()
}

#[track_caller]
fn printed(folder: &Path, args: &str) -> String {
    let output = gcbench(folder, args);
    assert!(output.status.success(), "{args}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn json(folder: &Path, args: &str) -> Value {
    serde_json::from_str(&printed(folder, &format!("{args} --format json"))).unwrap()
}

#[track_caller]
fn assert_refused(folder: &Path, args: &str, cause: &str) {
    let output = gcbench(folder, args);
    let error = String::from_utf8(output.stderr).unwrap();
    assert!(matches!(output.status.code(), Some(1 | 2)) && output.stdout.is_empty(), "{args}");
    assert!(error.contains(cause) && error.lines().count() == 1, "{args}: {error}");
}

/// The field `name` of each of `rows`.
fn column(rows: &Value, name: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[name].clone()).collect()
}
