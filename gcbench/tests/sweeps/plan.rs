//! The order of a sweep's runs, and the sentences drawn from them.

use std::time::Instant;

use gcbench::commands::sweep::findings::outcomes;
use gcbench::commands::sweep::measure::measure;
use gcbench::commands::sweep::plan::{Plan, Value};
use gcbench::commands::sweep::rows::Ratio;
use gcbench::commands::sweep::vary::Vary;
use gcbench::experiment::{DispatchName, RivalArgs};
use gcbench::graph::GraphArgs;
use gcbench::graph::limits::Budget;
use indicatif::ProgressBar;

/// The setting of each timed run, for three values and two rounds.
fn order(vary: Vary, bytes: u64, deadline: Option<Instant>) -> Vec<usize> {
    let graph = GraphArgs { cells: 100, ..Default::default() };
    let rivals = RivalArgs { dispatch: vec![DispatchName::Steal], ..Default::default() };
    let settings = vary.settings(&[1, 2, 3].map(Value::Count), &graph, &rivals).unwrap();
    let plan = Plan::new(settings, 2, Budget { bytes }).unwrap();
    let mut order = vec![];
    measure(&plan, deadline, &ProgressBar::hidden(), |one| order.push(one.case.0)).unwrap();
    order
}

#[test]
fn values_are_interleaved_as_far_as_memory_allows() {
    assert_eq!(order(Vary::Heaps, u64::MAX, None), [0, 1, 2, 1, 2, 0]);
    assert_eq!(order(Vary::Heaps, 16_000, None), [0, 1, 1, 0, 2, 2]);
    assert_eq!(order(Vary::Heaps, 0, None), [0, 0, 1, 1, 2, 2]);
    assert_eq!(order(Vary::Threads, 0, None), [0, 1, 2, 1, 2, 0]);
}

#[test]
fn no_run_starts_after_the_deadline() {
    assert!(order(Vary::Heaps, u64::MAX, Some(Instant::now())).is_empty());
}

#[test]
fn sentences_report_losses_as_plainly_as_wins() {
    let at = |label: &str, speedup, within_noise| (label.into(), Ratio { speedup, within_noise });
    assert_eq!(
        outcomes("B", &[at("1", 0.5, Some(false)), at("2", 0.8, Some(false))]),
        "is slower than B at 1 and 2 (by up to 2.00×)"
    );
    assert_eq!(
        outcomes("B", &[at("1", 3.0, Some(true)), at("2", 1.5, Some(false)), at("3", 9.0, None)]),
        "is faster than B at 2 (by 1.50×); within the noise at 1; \
         measured too few times to compare at 3"
    );
}
