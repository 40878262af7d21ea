//! One table of when each detector wins: the situations in which they might differ.

use std::time::Duration;

use anyhow::Result;

use super::pacing::QUICK_CELLS;
use super::{Args, answer, marking};
use crate::commands::scale::{Simulated, Study};
use crate::detectors::{DetectorName, LOCKED, OPTIMAL};
use crate::experiment::{DispatchName, Run, Strongest, WaitName};
use crate::graph::limits::MAX_HEAPS;
use crate::graph::{GraphArgs, Shape};
use crate::output::{Table, rounded};
use crate::present::Section;
use crate::statistics::Ratio;

/// The time for each graph.
const ALLOWANCE: Duration = Duration::from_secs(10);
/// The threads that take the place of each one, so that most must sleep.
const CROWDING: usize = 4;

/// `runs` are those of the report's first chart.
pub(super) fn section(args: &Args, runs: &[Run], study: &Study) -> Result<Section> {
    let crowd = (CROWDING * args.threads).min(MAX_HEAPS);
    let measure = |shape: Shape, cells: usize, heaps: usize| {
        let cells = if args.quick { QUICK_CELLS } else { cells };
        let graph = GraphArgs { shape, heaps, ..marking::graph(args, cells) };
        answer::measure(args, &graph, &[(DispatchName::Eager, WaitName::Deferred)], ALLOWANCE)
    };
    let in_mode = |dispatch: DispatchName| {
        let is_wanted = |run: &&Run| {
            (run.rival.dispatch, run.rival.sender_wait) == (dispatch, WaitName::Deferred)
        };
        Vec::from_iter(runs.iter().filter(is_wanted).cloned())
    };
    let (busy, crowded) = (in_mode(DispatchName::Eager), measure(Shape::Random, 500_000, crowd)?);
    let (narrow, drowsy) =
        (measure(Shape::List, 40_000, args.threads)?, measure(Shape::List, 4000, crowd)?);
    let largest = &study.rows[study.rows.len() - DetectorName::routed().len()..];
    let (threads, processors) = (args.threads, largest[0].processors);

    let lines = [
        (format!("Speed: random graph, {threads} threads"), speeds(&busy)),
        ("Speed: the same, batched".to_owned(), speeds(&in_mode(DispatchName::Batched))),
        (format!("Speed: random graph, {crowd} threads"), speeds(&crowded)),
        (format!("Speed: list, {threads} threads"), speeds(&narrow)),
        (format!("Speed: list, {crowd} threads"), speeds(&drowsy)),
        (format!("Delay to detection, µs: random graph, {threads} threads"), delays(&busy)),
        (format!("Delay to detection, µs: random graph, {crowd} threads"), delays(&crowded)),
        (format!("Shared writes for each job: random graph, {threads} threads"), writes(&busy)),
        (format!("Shared writes for each job: list, {crowd} threads"), writes(&drowsy)),
        (format!("Simulated speed: {processors} processors"), predicted_speeds(largest)),
        (format!("Simulated delay, µs: {processors} processors"), predicted_delays(largest)),
    ];
    let names = DetectorName::routed().iter().map(|detector| detector.name());
    let header = Vec::from_iter(
        ["situation"].into_iter().chain(names).chain(["optimal against its best rival"]),
    );
    let rows = lines.map(|(situation, cells)| [vec![situation], cells].concat()).into();
    Ok(Section {
        heading: "When does each win?",
        introduction:
            "Speed is over the locked counter's, with one job for each pointer unless it \
            says batched. On a list only one worker has work at a time, and with more threads than \
            cores the others keep sleeping and waking."
                .to_owned(),
        figures: Vec::new(),
        table: Some(Table::new(&header, 1, rows)),
    })
}

/// A cell for each detector, and the verdict.
fn line<T>(rows: &[T], cell: impl Fn(&T) -> String, verdict: Option<String>) -> Vec<String> {
    rows.iter().map(cell).chain([verdict.unwrap_or_else(|| "no verdict".to_owned())]).collect()
}

fn speeds(runs: &[Run]) -> Vec<String> {
    let cell = |run: &Run| match (run.no_verdict, run.vs_locked) {
        (None, Some(ratio)) => format!("{:.2}×", ratio.speedup),
        _ => run.vs_locked_text(),
    };
    let strongest = runs[OPTIMAL.place()].vs_strongest;
    line(runs, cell, strongest.map(|it| it.ratio.describe(it.detector)))
}

fn delays(runs: &[Run]) -> Vec<String> {
    let against = |run: &Run| {
        let (ours, theirs) =
            (runs[OPTIMAL.place()].detection_us.as_ref()?, run.detection_us.as_ref()?);
        Some((run.rival.detector, Ratio::paired(&ours.samples, &theirs.samples)))
    };
    let strongest = Strongest::among(OPTIMAL, runs.iter().filter_map(against));
    let cell = |run: &Run| {
        run.detection_us.as_ref().map_or_else(|| "-".to_owned(), |it| rounded(it.median))
    };
    line(runs, cell, strongest.map(|it| it.ratio.describe(it.detector)))
}

fn writes(runs: &[Run]) -> Vec<String> {
    let cell = |run: &Run| match run.writes_per_job() {
        Some(..0.001) => "under 0.001".to_owned(),
        Some(writes) => rounded(writes),
        None => "-".to_owned(),
    };
    let rivals = runs.iter().filter(|run| run.rival.detector.is_rival_of(OPTIMAL));
    let verdict = rivals.min_by_key(|run| run.shared_writes).map(|best| {
        let ours = runs[OPTIMAL.place()].shared_writes;
        format!("{ours} writes in all, against {} by {}", best.shared_writes, best.rival.detector)
    });
    line(runs, cell, verdict)
}

fn predicted_speeds(rows: &[Simulated]) -> Vec<String> {
    let Simulated { vs_strongest_range, strongest_rival, .. } = rows[OPTIMAL.place()];
    let verdict = format!("{vs_strongest_range} times the speed of {strongest_rival}");
    line(rows, |row| format!("{}×", row.vs_locked_range), Some(verdict))
}

fn predicted_delays(rows: &[Simulated]) -> Vec<String> {
    let rivals = rows.iter().filter(|row| row.detector.is_rival_of(OPTIMAL));
    let best = rivals
        .min_by(|a, b| a.detection_us.total_cmp(&b.detection_us))
        .unwrap_or(&rows[LOCKED.place()]);
    let times = rows[OPTIMAL.place()].detection_us / best.detection_us;
    let verdict = format!(
        "{} times the delay of {}, with this machine's costs",
        rounded(times),
        best.detector
    );
    line(rows, |row| row.detection_us_range.to_string(), Some(verdict))
}
