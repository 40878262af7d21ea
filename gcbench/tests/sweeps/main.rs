//! `gcbench sweep` and `gcbench report`.

mod chart;
mod plan;
mod report;
mod sweep;

use std::path::Path;
use std::process::{Command, Output};

fn command(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gcbench"));
    command.current_dir(folder).args(line.split_whitespace());
    command
}

#[track_caller]
fn succeed(command: &mut Command) -> String {
    let Output { status, stdout, stderr } = command.output().unwrap();
    assert!(status.success(), "{command:?}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap()
}

/// The command fails with one line that holds `cause`, and leaves no file.
#[track_caller]
fn assert_refused(line: &str, cause: &str) {
    let folder = tempfile::tempdir().unwrap();
    let Output { status, stdout, stderr } = command(folder.path(), line).output().unwrap();
    let error = String::from_utf8(stderr).unwrap();
    assert!(matches!(status.code(), Some(1 | 2)) && stdout.is_empty(), "{line}: {status}");
    assert!(error.contains(cause) && error.lines().count() == 1, "{line}: {error}");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0, "{line}");
}
