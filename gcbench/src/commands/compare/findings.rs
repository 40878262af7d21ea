//! Sentences computed from a comparison, which say who wins whoever that is.

use crate::experiment::DetectorName::{
    self, Abg, AtomicCounter, LockedCounter, Optimal, StealBarrier,
};
use crate::experiment::DispatchName::{self, Batched, Eager, Steal};
use crate::experiment::{Rival, Run};
use crate::output::rounded;

pub(crate) struct Findings {
    /// The detector against the counters on the most threads, in a sentence or two.
    pub(crate) answer: Vec<String>,
    pub(crate) details: Vec<String>,
}

pub(crate) fn of(runs: &[Run]) -> Findings {
    let most_threads = runs.iter().map(|run| run.rival.threads).max().unwrap_or(0);
    let is_compared =
        |detector: &DetectorName| runs.iter().any(|run| run.rival.detector == *detector);
    let subject = [Optimal, Abg, AtomicCounter].into_iter().find(is_compared);
    let (mut answer, mut details) = (Vec::new(), Vec::new());
    for run in runs.iter().filter(|run| Some(run.rival.detector) == subject) {
        let place = if run.rival.threads == most_threads { &mut answer } else { &mut details };
        place.extend(against_counters(run, runs));
        details.extend(against_other_ways(run, runs));
    }
    if answer.is_empty() {
        answer.push(fastest(runs));
        details.retain(|sentence| *sentence != answer[0]);
    }
    Findings { answer, details }
}

fn find(runs: &[Run], rival: Rival) -> Option<&Run> {
    runs.iter().find(|run| run.rival == rival)
}

/// A serial row is not named after its detector, which never ran.
fn name(run: &Run, runs: &[Run]) -> String {
    let threads = run.rival.threads;
    let has_several_counts = runs.iter().any(|other| other.rival.threads != threads);
    let what = if run.serial { "serial marking".to_owned() } else { run.rival.to_string() };
    if has_several_counts { format!("{what} with --threads {threads}") } else { what }
}

fn versus(run: &Run, other: &Run, runs: &[Run]) -> String {
    format!("{} is {}.", name(run, runs), run.against(other).describe(name(other, runs)))
}

fn against_counters(run: &Run, runs: &[Run]) -> Option<String> {
    let counters: Vec<&Run> = ([LockedCounter, AtomicCounter].into_iter())
        .filter(|&counter| counter != run.rival.detector)
        .filter_map(|detector| find(runs, Rival { detector, ..run.rival }))
        .collect();
    if counters.is_empty() {
        return None;
    }
    if run.serial || counters.iter().any(|counter| counter.serial) {
        let Rival { dispatch, threads, .. } = run.rival;
        return Some(format!(
            "{dispatch} marking stayed serial with --threads {threads}, so it compares no detectors."
        ));
    }
    let outcome = |counter: &&Run| run.against(counter).describe(counter.rival.detector);
    let outcomes: Vec<String> = counters.iter().map(outcome).collect();
    Some(format!("{} is {}.", name(run, runs), outcomes.join(", and ")))
}

/// Against the other dispatch modes, and against the first number of threads.
fn against_other_ways(run: &Run, runs: &[Run]) -> Vec<String> {
    let mode =
        |detector: DetectorName, dispatch: DispatchName| Rival { detector, dispatch, ..run.rival };
    let mut others = vec![Rival { threads: runs[0].rival.threads, ..run.rival }];
    if run.rival.dispatch == Batched {
        others.extend([mode(run.rival.detector, Eager), mode(StealBarrier, Steal)]);
    }
    (others.into_iter().filter_map(|other| find(runs, other)))
        .filter(|other| other.rival != run.rival && !(other.serial && run.serial))
        .map(|other| versus(run, other, runs))
        .collect()
}

/// The answer when no detector meets a counter.
fn fastest(runs: &[Run]) -> String {
    let mut by_time: Vec<&Run> = runs.iter().collect();
    by_time.sort_by(|a, b| a.mark_ms.median.total_cmp(&b.mark_ms.median));
    let best = by_time[0];
    match by_time[1..].iter().find(|other| !(other.serial && best.serial)) {
        Some(next) => versus(best, next, runs),
        None => format!("{} takes {} ms.", name(best, runs), rounded(best.mark_ms.median)),
    }
}
