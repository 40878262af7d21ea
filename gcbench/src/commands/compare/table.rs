//! The comparison as a table, with sentences computed from it.

use indicatif::HumanCount;

use super::{Comparison, GraphSummary};
use crate::experiment::{DetectorName, DispatchName, Rival, Run, Spread, Verdict};
use crate::graph::GraphArgs;
use crate::output::{self, rounded};

const HEADER: [&str; 12] = [
    "detector",
    "dispatch",
    "threads",
    "mark ms",
    "min–max",
    "Mcells/s",
    "vs locked",
    "jobs",
    "queries",
    "counter ops",
    "delay µs",
    "sweep ms",
];

fn count(value: usize) -> HumanCount {
    HumanCount(value as u64)
}

pub(super) fn render(source: &GraphArgs, comparison: &Comparison) -> String {
    let Comparison { graph: GraphSummary { cells, edges, cross, .. }, seed, repeat, cores, runs } =
        comparison;
    let name: String = match &source.graph {
        Some(path) => path.display().to_string(),
        None => format!("{} graph, seed {seed}", source.shape),
    };
    let rows: Vec<Vec<String>> = runs.iter().map(|run| row(run, runs)).collect();
    let mut lines: Vec<String> = vec![
        format!(
            "{name}: {} cells, {} pointers, {:.0}% crossing between {} heaps",
            count(*cells),
            count(*edges),
            cross * 100.0,
            runs[0].heaps
        ),
        format!(
            "Every run kept the same {} live cells as a serial traversal, and freed {}.",
            count(runs[0].live),
            count(runs[0].freed)
        ),
        String::new(),
        output::table(&HEADER, 2, &rows),
        String::new(),
    ];
    lines.extend(findings(runs));
    if runs.iter().any(|run| run.rival.threads > *cores) {
        lines.push(format!("Oversubscribed: there are more threads than the {cores} cores."));
    }
    if runs.iter().any(|run| run.detection_us.is_none()) {
        lines
            .push("A row with no delay was marked serially, so its detector never ran.".to_owned());
    }
    lines.push(format!(
        "Medians of {repeat} interleaved runs. \"delay\" is from the last job to detection."
    ));
    if runs
        .iter()
        .any(|run| find(runs, run.rival.baseline()).is_some_and(|base| base.rival != run.rival))
    {
        lines.push(
            "\"vs locked\" is speed over locked-counter's in that mode; ~ means within the noise."
                .to_owned(),
        );
    }
    lines.join("\n")
}

fn find(runs: &[Run], rival: Rival) -> Option<&Run> {
    runs.iter().find(|run| run.rival == rival)
}

fn row(run: &Run, runs: &[Run]) -> Vec<String> {
    let Spread { median, min, max, .. } = run.mark_ms;
    let ratio = |baseline: &Run| -> String {
        let is_noise: bool = baseline.rival != run.rival
            && run.mark_ms.against(&baseline.mark_ms) == Verdict::WithinNoise;
        format!("{}{:.2}×", if is_noise { "~" } else { "" }, run.speedup_over(baseline))
    };
    let or_dash = |text: Option<String>| -> String { text.unwrap_or_else(|| "-".to_owned()) };
    let tally = |detectors: [DetectorName; 2], value: u64| -> String {
        or_dash(detectors.contains(&run.rival.detector).then(|| HumanCount(value).to_string()))
    };
    vec![
        run.rival.detector.to_string(),
        run.rival.dispatch.to_string(),
        run.rival.threads.to_string(),
        rounded(median),
        format!("{}–{}", rounded(min), rounded(max)),
        rounded(run.cells_per_second / 1e6),
        or_dash(find(runs, run.rival.baseline()).map(ratio)),
        HumanCount(run.jobs).to_string(),
        tally([DetectorName::Optimal, DetectorName::Abg], run.queries),
        tally([DetectorName::LockedCounter, DetectorName::AtomicCounter], run.counter_ops),
        or_dash(run.detection_us.as_ref().map(|delay| rounded(delay.median))),
        rounded(run.sweep_ms.median),
    ]
}

/// How the paper's detector fares against each rival, whichever wins.
fn findings(runs: &[Run]) -> Vec<String> {
    use {DetectorName::*, DispatchName::*};
    let has_several_counts: bool =
        runs.iter().any(|run| run.rival.threads != runs[0].rival.threads);
    let mut sentences: Vec<String> = Vec::new();
    for run in runs.iter().filter(|run| run.rival.detector == Optimal) {
        let others: &[(DetectorName, DispatchName)] = match run.rival.dispatch {
            Eager => &[(LockedCounter, Eager), (AtomicCounter, Eager)],
            _ => &[(LockedCounter, Batched), (LockedCounter, Eager), (StealBarrier, Steal)],
        };
        let subject: String = match has_several_counts {
            true => format!("With --threads {}, {}", run.rival.threads, run.rival),
            false => run.rival.to_string(),
        };
        for &(detector, dispatch) in others {
            if let Some(other) = find(runs, Rival { detector, dispatch, ..run.rival }) {
                sentences.push(format!(
                    "{subject} is {} {}.",
                    run.compared_with(other),
                    other.rival
                ));
            }
        }
        let first_count: Rival = Rival { threads: runs[0].rival.threads, ..run.rival };
        if let Some(other) = find(runs, first_count).filter(|other| other.rival != run.rival) {
            sentences.push(format!(
                "{subject} is {} itself with --threads {}.",
                run.compared_with(other),
                first_count.threads
            ));
        }
    }
    sentences
}
