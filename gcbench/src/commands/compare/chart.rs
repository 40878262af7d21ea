//! The comparison as one chart: each detector in each mode.

use indicatif::HumanCount;

use crate::chart::{Axis, Chart, Point, Series, Source};
use crate::detectors::{DetectorName, LOCKED};
use crate::experiment::{Rival, Run, WaitName};
use clap::ValueEnum;

/// Speed-ups where the runs give a verdict against the locked counter, and otherwise times.
pub(crate) fn of(runs: &[Run], graph: &str, cells: usize) -> Chart {
    let is_ranked = |run: &&Run| run.vs_locked.is_some() && run.no_verdict.is_none();
    let shows_speedups = runs.iter().filter(is_ranked).any(|run| run.rival.detector != LOCKED);
    let shown = Vec::from_iter(runs.iter().filter(|run| !shows_speedups || is_ranked(run)));
    let mut modes = Vec::from_iter(shown.iter().map(|run| mode(run, runs)));
    modes.dedup();

    let point = |run: &&Run| {
        let x = modes.iter().take_while(|&other| *other != mode(run, runs)).count() as f64;
        let is_oversubscribed = run.rival.threads > crate::cores();
        match run.vs_locked.filter(|_| shows_speedups) {
            Some(_) if run.rival.detector == LOCKED => Point::exact(x, 1.0),
            Some(ratio) => Point::ratio(x, ratio, is_oversubscribed),
            None => Point::spread(x, &run.mark_ms, is_oversubscribed),
        }
    };
    let series = |&detector: &DetectorName| Series {
        name: detector.to_string(),
        source: Source::Measured,
        look: detector.place(),
        points: shown.iter().filter(|run| run.rival.detector == detector).map(point).collect(),
    };
    let mut series = Vec::from_iter(DetectorName::value_variants().iter().map(series));
    series.retain(|series| !series.points.is_empty());

    let (title, y, whiskers) = match shows_speedups {
        true => ("Speed-up over the locked counter", "speed-up", "95% intervals"),
        false => ("Marking time", "marking time (ms)", "medians and ranges"),
    };
    let threads = match has_several_counts(runs) {
        true => String::new(),
        false => format!(", {} threads", runs[0].rival.threads),
    };
    let (cells, rounds) = (HumanCount(cells as u64), runs[0].mark_ms.samples.len());
    Chart {
        title: title.to_owned(),
        subtitle: format!("{graph}, {cells} cells{threads}; {whiskers} from {rounds} rounds"),
        x: Axis::categories("dispatch", modes),
        y: Axis::from_zero(y, &series),
        series,
    }
}

pub(super) fn has_several_counts(runs: &[Run]) -> bool {
    runs.iter().any(|run| run.rival.threads != runs[0].rival.threads)
}

/// All that sets `run` apart, but for its detector.
fn mode(run: &Run, runs: &[Run]) -> String {
    let Rival { dispatch, threads, sender_wait, .. } = run.rival;
    let details = [
        (sender_wait == WaitName::Blocking).then(|| sender_wait.to_string()),
        has_several_counts(runs).then(|| format!("{threads} threads")),
        run.no_verdict.map(|reason| reason.word().to_owned()),
    ];
    Vec::from_iter(std::iter::once(dispatch.to_string()).chain(details.into_iter().flatten()))
        .join(", ")
}
