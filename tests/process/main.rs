//! Tests that need a process to themselves: they exit it, or cap its memory.
#![cfg(target_os = "linux")]

mod address_space;
mod coroutine;
mod exit;
mod refusal;

use std::process::{Command, Output};

const CASE: &str = "QUIESCE_CHILD_CASE";

/// Runs the calling test again in a child for each of `cases`, where it calls `child` instead.
fn in_children(cases: impl IntoIterator<Item = usize>, child: impl FnOnce(usize)) -> Vec<Output> {
    if let Ok(case) = std::env::var(CASE) {
        // SAFETY: `alarm` has no preconditions. It is the watchdog.
        unsafe { libc::alarm(300) };
        child(case.parse().unwrap());
        std::process::exit(0);
    }
    let test = std::thread::current().name().unwrap().to_owned();
    let run = |case: usize| {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args([&test, "--exact", "--nocapture", "--test-threads=2"]);
        let output = command.env(CASE, case.to_string()).output().unwrap();
        let text = String::from_utf8_lossy(&output.stdout);
        assert!(
            output.status.success() && text.contains("running 1 test"),
            "case {case}: {output:?}"
        );
        output
    };
    cases.into_iter().map(run).collect()
}

/// A figure from the process's status, in bytes.
fn status_bytes(field: &str) -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let value = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
    value.trim().trim_end_matches(" kB").parse::<usize>().unwrap() << 10
}

/// Lets the process map only `bytes` more, as `ulimit -v` would.
fn cap_address_space(bytes: usize) {
    let cap = (status_bytes("VmSize:") + bytes) as libc::rlim_t;
    let limit = libc::rlimit { rlim_cur: cap, rlim_max: cap };
    // SAFETY: the limit is a valid value.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &limit) }, 0);
}
