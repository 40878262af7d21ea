//! loom: the schedules and stale reads of 2 and 3 workers, up to a bound on preemptions.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::by_depth;
use super::scenario::Sending::{Buffered, Eager, HandedOver};
use super::scenario::{self, EARLY, Route, Sending};
use crate::termination::detectors::with_each_detector;
use crate::termination::{Detector, Optimal};

/// Preemptions, in the quick and the long check. Switches at a block or a yield are free.
type Bound = (usize, usize);

const TWO_WORKERS: Bound = (2, 4);
const DEEP: Bound = (2, 3);
const SHALLOW: Bound = (1, 2);

pub(crate) fn explore(
    label: &str,
    workers: usize,
    bound: Bound,
    program: impl Fn() + Send + Sync + 'static,
) {
    let preemptions = by_depth(bound.0, bound.1);
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.max_branches = 5_000;
    let executions = Arc::new(AtomicU64::new(0));
    let counter = Arc::clone(&executions);
    builder.check(move || {
        counter.fetch_add(1, Relaxed);
        program();
    });
    let executions = executions.load(Relaxed);
    println!("model: {label}, {workers} workers, {preemptions} preemptions: {executions} runs");
}

fn name<D>() -> &'static str {
    std::any::type_name::<D>().rsplit("::").next().unwrap()
}

fn relay<D: Detector + 'static>(workers: usize, bound: Bound, routes: &[&[usize]], how: Sending) {
    let label = format!("{} {how:?} {routes:?}", name::<D>());
    let routes: Vec<Route> = routes.iter().map(|route| route.to_vec()).collect();
    explore(&label, workers, bound, move || scenario::relay::<D>(workers, &routes, how));
}

/// The monitor sends to a sleeper and gets a reply.
fn round_trip<D: Detector + 'static>() {
    relay::<D>(2, TWO_WORKERS, &[&[0, 1, 0]], Eager);
}

/// The monitor posts to a sleeper, and runs a job of its own while the wait is owed.
fn work_before_the_wait<D: Detector + 'static>() {
    relay::<D>(2, TWO_WORKERS, &[&[0, 1], &[0, 0]], Buffered);
}

/// A job goes to a worker whose β the monitor has already read. Only γ can tell.
fn behind_the_monitor<D: Detector + 'static>() {
    relay::<D>(3, DEEP, &[&[2, 1]], Eager);
}

/// The same, from a sender that was itself woken.
fn back_and_forth<D: Detector + 'static>() {
    relay::<D>(3, SHALLOW, &[&[1, 2, 1]], Eager);
}

/// The deadline passes with a job on its way back, which the next round sends on.
fn cut_and_resume<D: Detector + 'static>() {
    let label = format!("{} cut at a deadline", name::<D>());
    explore(&label, 2, SHALLOW, || scenario::cut_and_resume::<D>(2, &[vec![0, 1, 0, 1]]));
}

fn two_workers<D: Detector + 'static>() {
    round_trip::<D>();
    work_before_the_wait::<D>();
    relay::<D>(2, TWO_WORKERS, &[], Eager);
    relay::<D>(2, TWO_WORKERS, &[&[0, 1, 1]], Eager);
    relay::<D>(2, TWO_WORKERS, &[&[1, 0, 1]], Buffered);
    relay::<D>(2, TWO_WORKERS, &[&[0, 1]], HandedOver);
    relay::<D>(2, TWO_WORKERS, &[&[0, 1], &[1, 0]], Eager);
    explore(&format!("{} abort", name::<D>()), 2, TWO_WORKERS, || scenario::abort::<D>(2));
}

fn three_workers<D: Detector + 'static>() {
    behind_the_monitor::<D>();
    back_and_forth::<D>();
    relay::<D>(3, SHALLOW, &[&[2, 1, 0]], Buffered);
    relay::<D>(3, SHALLOW, &[&[0, 1], &[2, 1]], Eager);
    explore(&format!("{} abort", name::<D>()), 3, SHALLOW, || scenario::abort::<D>(3));
}

fn steal(workers: usize, bound: Bound, tasks: usize, spawning: usize) {
    let label = format!("Barrier {tasks}+{spawning} tasks");
    explore(&label, workers, bound, move || scenario::steal(workers, tasks, spawning));
}

/// How loom reports a thread that spins for ever.
const LIVELOCK: &str = "exceeded maximum number of branches";
/// How loom reports that every thread is blocked.
pub(crate) const DEADLOCK: &str = "deadlock";
/// How loom reports unordered accesses to an `UnsafeCell`.
pub(crate) const RACE: &str = "Causality violation";

/// Makes a test of each `name: search, Mutant => [symptoms], ..;`. See [`check`](super::check).
macro_rules! checks {
    ($($name:ident: $search:expr $(, $mutant:ident => $symptoms:expr)*;)*) => {$(
        #[test]
        fn $name() {
            use $crate::termination::model;
            model::watchdog(|| {
                model::check(|| $search, &[$((model::Mutant::$mutant, &$symptoms)),*]);
            });
        }
    )*};
}
pub(crate) use checks;

macro_rules! check_detectors {
    ($($(#[$mark:meta])? $file:ident::$type:ident, $name:literal, $summary:literal;)*) => {$(
        mod $file {
            checks! {
                two_workers: super::two_workers::<crate::termination::$type>();
                deadline: super::cut_and_resume::<crate::termination::$type>();
                three_workers: super::three_workers::<crate::termination::$type>();
            }
        }
    )*};
}
with_each_detector!(check_detectors);

checks! {
    optimal_mutants_of_two_workers: two_workers::<Optimal>(),
        NoSecondTest => [EARLY],
        NoSenderWait => [EARLY],
        NoLateWait => [EARLY],
        NoSendFence => [EARLY, LIVELOCK],
        NoSleepFence => [EARLY];
    optimal_mutants_of_three_workers: three_workers::<Optimal>(),
        NoGammaWrite => [EARLY],
        NoResetFence => [EARLY];
    optimal_mutants_of_a_deadline: cut_and_resume::<Optimal>(), NoLateWait => [EARLY];
    barrier_two_workers: steal(2, TWO_WORKERS, 2, 1), StealBeforeActive => [EARLY];
    barrier_abort: explore("Barrier abort", 2, TWO_WORKERS, scenario::abort_stealing);
    barrier_three_workers: steal(3, (1, 1), 1, by_depth(0, 1));
}
