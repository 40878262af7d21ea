//! The order of a sweep's runs, and the sentences drawn from them.

use std::time::Duration;

use gcbench::commands::sweep::findings::outcomes;
use gcbench::commands::sweep::measure::measure;
use gcbench::commands::sweep::plan::{Plan, Value};
use gcbench::commands::sweep::vary::Vary;
use gcbench::experiment::{DispatchName, RivalArgs};
use gcbench::graph::GraphArgs;
use gcbench::graph::limits::Budget;
use gcbench::statistics::{MIN_ROUNDS, Ratio};
use indicatif::ProgressBar;

/// The setting of each timed run, for three values and no time to spare.
fn order(vary: Vary, bytes: u64, repeat: Option<usize>) -> Vec<usize> {
    let graph = GraphArgs { cells: 100, ..Default::default() };
    let rivals = RivalArgs { dispatch: vec![DispatchName::Steal], ..Default::default() };
    let settings = vary.settings(&[1, 2, 3].map(Value::Count), &graph, &rivals).unwrap();
    let plan = Plan::new(settings, repeat, Budget::of(bytes)).unwrap();
    let mut order = vec![];
    measure(&plan, Duration::ZERO, &ProgressBar::hidden(), |one| order.push(one.case.0)).unwrap();
    order
}

#[test]
fn values_are_interleaved_as_far_as_memory_allows() {
    assert_eq!(order(Vary::Heaps, u64::MAX, Some(2)), [0, 1, 2, 1, 2, 0]);
    assert_eq!(order(Vary::Heaps, 16_000, Some(2)), [0, 1, 1, 0, 2, 2]);
    assert_eq!(order(Vary::Heaps, 0, Some(2)), [0, 0, 1, 1, 2, 2]);
    assert_eq!(order(Vary::Threads, 0, Some(2)), [0, 1, 2, 1, 2, 0]);
}

#[test]
fn the_clock_never_cuts_a_sweep_short_of_a_verdict() {
    assert_eq!(order(Vary::Heaps, u64::MAX, None).len(), 3 * MIN_ROUNDS);
}

#[test]
fn sentences_report_losses_as_plainly_as_wins() {
    let at = |label: &str, theirs: &[f64]| (label.into(), Ratio::paired(&[1.0; 5], theirs));
    assert_eq!(
        outcomes("B", &[at("1", &[0.5; 5]), at("2", &[0.8; 5])]),
        ["slower than B at 1 and 2, by up to 2.00× (2.00–2.00)"]
    );
    assert_eq!(
        outcomes("B", &[at("1", &[9.0, 0.1, 9.0, 0.1, 9.0]), at("2", &[1.5; 5]), at("3", &[9.0])]),
        [
            "faster than B at 2, by 1.50× (1.50–1.50)",
            "within the noise at 1",
            "measured too few times to compare at 3"
        ]
    );
}
