//! The comparison for people: the answer, the table, and how it was measured.

use indicatif::HumanCount;

use super::findings::{self, Findings};
use super::{Args, Comparison, GraphSummary};
use crate::experiment::{DetectorName, Run, WaitName};
use crate::output::{self, rounded};
use crate::statistics::Spread;

const HEADER: [&str; 8] =
    ["detector", "dispatch", "threads", "mark ms", "min–max", "vs locked", "jobs", "delay µs"];
const WIDE_HEADER: [&str; 4] = ["Mcells/s", "queries", "counter ops", "sweep ms"];

pub(super) fn render(args: &Args, comparison: &Comparison) -> String {
    let runs = &comparison.runs;
    let header = [&HEADER[..], if args.wide { &WIDE_HEADER } else { &[] }].concat();
    let rows: Vec<Vec<String>> = runs.iter().map(row).collect();
    let Findings { answer, details } = findings::of(runs);
    let parts = [
        output::wrap(answer),
        output::table(&header, 2, &rows),
        output::wrap(details),
        output::wrap(notes(args, comparison)),
    ];
    Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join("\n\n")
}

/// The cells under [`HEADER`] and [`WIDE_HEADER`].
fn row(run: &Run) -> Vec<String> {
    let Spread { median, min, max, .. } = run.mark_ms;
    let or_dash = |text: Option<String>| text.unwrap_or_else(|| "-".to_owned());
    let tally = |detectors: [DetectorName; 2], value: u64| {
        or_dash(detectors.contains(&run.rival.detector).then(|| HumanCount(value).to_string()))
    };
    vec![
        run.rival.detector.to_string(),
        run.rival.dispatch.to_string(),
        run.rival.threads.to_string(),
        rounded(median),
        format!("{}–{}", rounded(min), rounded(max)),
        run.vs_locked_text(),
        HumanCount(run.jobs).to_string(),
        or_dash(run.detection_us.as_ref().map(|delay| rounded(delay.median))),
        rounded(run.cells_per_second / 1e6),
        tally([DetectorName::Optimal, DetectorName::Abg], run.queries),
        tally([DetectorName::LockedCounter, DetectorName::AtomicCounter], run.counter_ops),
        rounded(run.sweep_ms.median),
    ]
}

fn notes(args: &Args, comparison: &Comparison) -> Vec<String> {
    let Comparison { graph, seed, repeat, cores, conditions, runs } = comparison;
    let GraphSummary { cells, edges, cross, .. } = graph;
    let count = |value: usize| HumanCount(value as u64);
    let name = match &args.graph.graph {
        Some(path) => path.display().to_string(),
        None => format!("{} graph, seed {seed}", args.graph.shape),
    };
    let mut notes = vec![
        format!(
            "{name}: {} cells, {} pointers, {:.0}% crossing between {} heaps.",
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
        format!("Rounds: {repeat}. Cores: {cores}; {conditions}."),
        "Times are medians, and \"delay\" is from the last job to detection.".to_owned(),
    ];
    notes.extend(Run::legend(runs.iter()).map(str::to_owned));
    if args.rivals.sender_wait == WaitName::Blocking {
        notes.push("The sender's wait was blocking, as the paper prints it.".to_owned());
    }
    if runs.iter().any(|run| run.rival.threads > *cores) {
        notes.push("Oversubscribed: there are more threads than cores.".to_owned());
    }
    notes
}
