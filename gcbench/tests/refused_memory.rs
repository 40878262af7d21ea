//! The commands under `ulimit`: what fits runs, and the rest gets one line that names the limit.
#![cfg(target_os = "linux")]

use std::process::{Command, Output};

/// `timeout` is the watchdog.
fn limited(limit: &str, args: &str) -> Output {
    let script = format!("ulimit {limit} && exec timeout 300 \"$0\" {args}");
    Command::new("sh").args(["-c", &script, env!("CARGO_BIN_EXE_gcbench")]).output().unwrap()
}

/// Returns the error.
#[track_caller]
fn assert_refusal(limit: &str, args: &str, output: Output) -> String {
    let errors = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(1), "{args}: {errors}");
    let lines = Vec::from_iter(errors.lines().filter(|line| !line.starts_with("warning: ")));
    let [line] = lines[..] else { panic!("{args}: {errors}") };
    assert!(line.starts_with("error: "), "{args}: {line}");
    assert!(line.contains(&format!("ulimit {limit}")), "{args}: {line}");
    line.to_owned()
}

#[test]
fn every_command_names_the_limit() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("huge.txt");
    std::fs::write(&file, "# gcbench: cells 8000000\n").unwrap();
    for limit in ["-v 100000", "-d 100000"] {
        for args in [
            "--cells 8000000 --degree 1 --shape wide",
            "sweep --vary cells --values 1000,8000000",
            "graph --cells 8000000",
            &format!("graph --graph '{}'", file.display()),
            "run binary-trees --depth 24",
            "scale --cells 8000000",
            "queries --only marking --cells 8000000",
            "race --only list --cells 50000000",
        ] {
            assert_refusal(limit, args, limited(limit, args));
        }
    }
}

#[test]
fn what_the_estimate_misses_is_refused_when_the_system_refuses_it() {
    // Each heap takes a block at least, which the estimate does not count.
    let (limit, args) = ("-v 60000", "--cells 8192 --heaps 4096 --threads 1 --repeat 1");
    let error = assert_refusal(limit, args, limited(limit, args));
    // With many cores, the estimate for their stacks is enough to refuse it.
    assert!(error.contains("the system refused") || gcbench::cores() > 4, "{error}");
}

#[test]
fn sizes_around_the_limit_run_or_are_refused() {
    let limit = "-v 100000";
    for cells in [600_000, 1_000_000, 1_400_000, 1_800_000] {
        let args = format!("--cells {cells} --degree 1 --shape wide --dispatch steal --repeat 1");
        let output = limited(limit, &args);
        if !output.status.success() {
            assert_refusal(limit, &args, output);
        }
    }
}

#[test]
fn sizes_that_fit_still_run() {
    let kib = 150_000 + 10_000 * gcbench::cores();
    for limit in [format!("-v {kib}"), format!("-d {kib}")] {
        for args in [
            "--cells 200000 --dispatch batched --detector optimal --repeat 1",
            "graph --cells 200000 --format json",
            "run binary-trees --depth 12 --mutators 4",
        ] {
            let output = limited(&limit, args);
            assert!(output.status.success() && !output.stdout.is_empty(), "{args}: {output:?}");
        }
    }
}
