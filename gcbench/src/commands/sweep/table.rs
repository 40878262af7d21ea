//! A sweep as a table.

use indicatif::HumanCount;

use super::Sweep;
use super::rows::Row;
use super::vary::Vary;
use crate::experiment::{Rival, Run};
use crate::machine::Machine;
use crate::output::{self, Table, rounded};
use crate::statistics::Ratio;

pub(super) fn of(sweep: &Sweep) -> Table {
    let vary: String = sweep.vary.to_string();
    let mut header: Vec<&str> = vec![&vary, "detector", "dispatch", "threads", "mark ms"];
    header.extend(["vs locked", "vs first"]);
    let mut cells: Vec<Vec<String>> = sweep.rows.iter().map(|row| line(sweep, row)).collect();
    if sweep.vary == Vary::Threads {
        header.remove(0);
        cells.iter_mut().for_each(|line| _ = line.remove(0));
    }
    let labels: usize = if sweep.vary == Vary::Threads { 2 } else { 3 };
    Table::new(&header, labels, cells)
}

/// Names the graph, and those of its properties that stay fixed.
fn title(sweep: &Sweep) -> String {
    let first: &Row = &sweep.rows[0];
    let mut parts: Vec<String> = vec![format!("graph {}", output::plain(&sweep.graph))];
    if sweep.vary != Vary::Cells {
        parts.push(format!("{} cells", HumanCount(first.graph.cells as u64)));
    }
    if sweep.vary != Vary::Heaps {
        parts.push(format!("{} heaps", first.run.heaps));
    }
    if matches!(sweep.vary, Vary::Threads | Vary::BatchSize) {
        parts.push(format!("{:.0}% crossing", first.graph.cross * 100.0));
    }
    format!("Sweep of --{}: {}.", sweep.vary, parts.join(", "))
}

fn line(sweep: &Sweep, row: &Row) -> Vec<String> {
    let run: &Run = &row.run;
    vec![
        row.value.to_string(),
        run.rival.detector.to_string(),
        run.rival.dispatch.to_string(),
        format!("{}{}", if row.oversubscribed { "*" } else { "" }, run.rival.threads),
        rounded(run.mark_ms.median),
        run.vs_locked_text(),
        against_first(sweep, row).map_or_else(|| "-".to_owned(), |ratio| ratio.to_string()),
    ]
}

/// Against the same rival at the first value.
fn against_first(sweep: &Sweep, row: &Row) -> Option<Ratio> {
    let key = |Rival { detector, dispatch, threads, .. }: Rival| {
        (detector, dispatch, (sweep.vary != Vary::Threads).then_some(threads))
    };
    let first: &Row = sweep.rows.iter().find(|other| key(other.run.rival) == key(row.run.rival))?;
    (first.value != row.value).then(|| row.against(first))
}

pub(super) fn notes(sweep: &Sweep) -> Vec<String> {
    let mut notes = vec![
        title(sweep),
        format!("{}.", Machine::this().provenance(sweep.seed)),
        format!("Rounds: {}; {}.", sweep.repeat, sweep.conditions),
        "Times are medians, and \"vs first\" is speed over that at the first value.".to_owned(),
    ];
    notes.extend(Run::legend(sweep.rows.iter().map(|row| &row.run)).map(str::to_owned));
    let cautions = [
        (
            sweep.rows.iter().any(|row| row.oversubscribed),
            "* Oversubscribed: there are more threads than cores.",
        ),
        (
            !sweep.interleaved,
            "The graphs did not all fit in memory, so some values were measured after others. \
             Ratios between those have no interval.",
        ),
        (sweep.interrupted, "Interrupted: rows may be missing or have fewer runs."),
    ];
    notes.extend(cautions.into_iter().filter(|note| note.0).map(|note| note.1.to_owned()));
    notes
}
