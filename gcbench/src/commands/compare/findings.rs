//! Sentences computed from a comparison, which say who wins whoever that is.

use super::chart::has_several_counts;
use crate::detectors::DetectorName::{self, StealBarrier};
use crate::experiment::DispatchName::{self, Batched, Eager, Steal};
use crate::experiment::{Rival, Run};
use crate::output::rounded;

pub(crate) struct Findings {
    /// The verdicts on the most threads: a sentence for each subject in each mode.
    pub(crate) answer: Vec<String>,
    pub(crate) details: Vec<String>,
}

pub(crate) fn of(runs: &[Run]) -> Findings {
    let most_threads = runs.iter().map(|run| run.rival.threads).max().unwrap_or(0);
    let compared = || runs.iter().map(|run| run.rival.detector);
    let (mut answer, mut details) = (Vec::new(), Vec::new());
    for run in runs.iter().filter(|run| run.rival.detector.is_subject_among(compared())) {
        let place = if run.rival.threads == most_threads { &mut answer } else { &mut details };
        place.extend(against_rivals(run, runs).filter(|sentence| !place.contains(sentence)));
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
    let what = if run.serial { "serial marking".to_owned() } else { run.rival.to_string() };
    if has_several_counts(runs) { format!("{what} with --threads {threads}") } else { what }
}

fn versus(run: &Run, other: &Run, runs: &[Run]) -> String {
    format!("{} is {}.", name(run, runs), run.against(other).describe(name(other, runs)))
}

/// Against the locked counter, and against the strongest rival.
fn against_rivals(run: &Run, runs: &[Run]) -> Option<String> {
    let peers = || runs.iter().filter(|other| run.rival.shares_settings_with(other.rival));
    let other = peers().find(|other| other.rival != run.rival)?;
    if let Some(reason) = peers().find_map(|peer| peer.no_verdict) {
        return Some(
            reason
                .explain(run.rival.dispatch, format_args!(" with --threads {}", run.rival.threads)),
        );
    }
    Some(match run.vs_strongest {
        Some(strongest) => format!("{} is {}.", name(run, runs), strongest.describe(run.vs_locked)),
        None => versus(run, other, runs),
    })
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

/// The answer when no detector meets another.
fn fastest(runs: &[Run]) -> String {
    let mut by_time: Vec<&Run> = runs.iter().collect();
    by_time.sort_by(|a, b| a.mark_ms.median.total_cmp(&b.mark_ms.median));
    let best = by_time[0];
    match by_time[1..].iter().find(|other| !(other.serial && best.serial)) {
        Some(next) => versus(best, next, runs),
        None => format!("{} takes {} ms.", name(best, runs), rounded(best.mark_ms.median)),
    }
}
