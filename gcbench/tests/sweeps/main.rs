//! `gcbench sweep`, `report` and `diff`, and the formats that results are written in.

mod chart;
mod diff;
mod formats;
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

/// It is 16:9, and draws only short lines. Returns those.
#[track_caller]
fn assert_slide(svg: &str) -> Vec<String> {
    let svg = roxmltree::Document::parse(svg).unwrap();
    let size = |name| svg.root_element().attribute(name).unwrap().parse::<u32>().unwrap();
    assert_eq!(size("width") * 9, size("height") * 16);
    let texts = svg.descendants().filter(|node| node.has_tag_name("text"));
    let lines = Vec::from_iter(texts.map(|node| node.text().unwrap().trim().to_owned()));
    assert!(lines.iter().filter(|line| line.split(' ').count() > 8).count() <= 1, "{lines:?}");
    lines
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
