//! The comparison for people: the answer, the table, and how it was measured.

use indicatif::HumanCount;

use super::findings::{self, Findings};
use super::{Comparison, GraphSummary};
use crate::experiment::{Run, WaitName};
use crate::output::{self, Table, rounded};
use crate::statistics::Spread;

const HEADER: [&str; 8] =
    ["detector", "dispatch", "threads", "mark ms", "min–max", "vs locked", "jobs", "delay µs"];
const WIDE_HEADER: [&str; 5] = ["Mcells/s", "queries", "counter ops", "shared writes", "sweep ms"];

pub(super) fn render(comparison: &Comparison) -> String {
    let Findings { answer, details } = findings::of(&comparison.runs);
    output::paragraphs([
        output::wrap(answer),
        of(&comparison.runs, comparison.args.wide).text(),
        output::wrap(details),
        output::wrap(notes(comparison)),
    ])
}

pub(super) fn of(runs: &[Run], is_wide: bool) -> Table {
    let header = [&HEADER[..], if is_wide { &WIDE_HEADER } else { &[] }].concat();
    Table::new(&header, 2, runs.iter().map(row).collect())
}

/// The cells under [`HEADER`] and [`WIDE_HEADER`].
fn row(run: &Run) -> Vec<String> {
    let Spread { median, min, max, .. } = run.mark_ms;
    let or_dash = |text: Option<String>| text.unwrap_or_else(|| "-".to_owned());
    let tally = |value: u64| or_dash((value > 0).then(|| HumanCount(value).to_string()));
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
        tally(run.queries),
        tally(run.counter_ops),
        tally(run.shared_writes),
        rounded(run.sweep_ms.median),
    ]
}

pub(super) fn notes(comparison: &Comparison) -> Vec<String> {
    let Comparison { args, graph, seed, repeat, cores, conditions, runs, .. } = comparison;
    let GraphSummary { cells, edges, cross, .. } = graph;
    let count = |value: usize| HumanCount(value as u64);
    let name = match &args.graph.graph {
        Some(path) => output::plain(&path.display().to_string()),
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
