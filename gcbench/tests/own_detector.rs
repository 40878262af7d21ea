//! A detector that a program adds runs in every command, and a wrong one is refused.

use std::process::ExitCode;
use std::sync::mpsc;
use std::time::Duration;

use quiesce_gc::termination::{Detector, Queues, Sleep, Tally};
use serde_json::Value;

#[allow(dead_code, reason = "its `main` is not the test's")]
#[path = "../examples/own_detector.rs"]
mod example;

fn json(line: &'static str) -> Value {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("r.json");
    let args =
        Vec::from_iter(line.split(' ').chain(["-o", out.to_str().unwrap()]).map(String::from));
    let (sender, outcome) = mpsc::channel();
    std::thread::spawn(move || sender.send(gcbench::run(args)));
    assert_eq!(outcome.recv_timeout(Duration::from_secs(300)), Ok(ExitCode::SUCCESS), "{line}");
    serde_json::from_slice(&std::fs::read(out).unwrap()).unwrap()
}

#[test]
fn the_examples_detector_runs_beside_the_others() {
    gcbench::add_detector::<example::Balances>("balances").unwrap();
    for (line, rows, count, figure) in [
        ("compare --cells 2000 --repeat 1 --dispatch eager", "runs", 1, "counter_ops"),
        ("sweep --cells 2000 --repeat 1 --values 1 --detector balances", "rows", 2, "live"),
        ("scale --cells 2000 --repeat 1 --processors 2,40", "rows", 2, "jobs"),
        ("stress --seed 1 --collections 1 --max-threads 2", "rows", 2, "collections"),
    ] {
        let result = json(line);
        let own =
            result[rows].as_array().unwrap().iter().filter(|row| row["detector"] == "balances");
        assert_eq!(own.filter(|row| row[figure].as_u64() > Some(0)).count(), count, "{line}");
    }
    for (name, cause) in
        [("balances", "taken"), ("all", "taken"), ("=A1", "lower case"), ("", "letter")]
    {
        let error = gcbench::add_detector::<example::Balances>(name).unwrap_err().to_string();
        assert!(error.contains(cause), "{name}: {error}");
    }
}

/// Always gives one answer.
struct Stubborn<const ANSWER: usize>;

impl<const ANSWER: usize> Detector for Stubborn<ANSWER> {
    fn new(_workers: usize) -> Self {
        Self
    }
    fn try_sleep(&self, _worker: usize, _queues: &impl Queues, _tally: &mut Tally) -> Sleep {
        [Sleep::Terminated, Sleep::Asleep, Sleep::Refused][ANSWER]
    }
    fn wake_up(&self, _worker: usize, _queues: &impl Queues, _tally: &mut Tally) {}
}

#[test]
fn one_that_reports_early_or_never_is_refused_and_hangs_nothing() {
    for (outcome, cause) in [
        (gcbench::add_detector::<Stubborn<0>>("wrong"), "reported with work left"),
        (gcbench::add_detector::<Stubborn<1>>("wrong"), "was not reported"),
        (gcbench::add_detector::<Stubborn<2>>("wrong"), "was not reported"),
    ] {
        let error = format!("{:#}", outcome.unwrap_err());
        assert!(
            error.starts_with("the detector wrong is wrong") && error.contains(cause),
            "{error}"
        );
    }
}
