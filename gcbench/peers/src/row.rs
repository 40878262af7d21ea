//! One peer's results on one workload.

use std::time::Duration;

use gcbench::statistics::{Ratio, Spread};
use serde::Serialize;

use crate::child::Failure;
use crate::job::{Sample, Workload};
use crate::peers::Peer;

#[derive(Serialize)]
pub struct Row {
    pub peer: Peer,
    pub time_ms: Option<Spread>,
    /// Its time over that of quiesce-gc, from paired rounds. Above 1, the peer is slower.
    pub ratio: Option<f64>,
    /// The same figure with its interval, on every row but that of quiesce-gc.
    pub our_speedup: Option<Ratio>,
    /// The median over the runs, as is the pause.
    pub peak_bytes: Option<f64>,
    pub longest_pause_ms: Option<f64>,
    /// Of the workload's rounds.
    pub p99_step_ms: Option<f64>,
    pub p999_step_ms: Option<f64>,
    pub fifth_longest_step_ms: Option<f64>,
    /// Minimum mutator utilisation.
    pub utilisation_10ms: Option<f64>,
    /// The best over the runs, since noise only adds. Runs that not every peer was given are left out.
    pub longest_gap_ms: Option<f64>,
    /// The same while the live data was built.
    pub setup_longest_gap_ms: Option<f64>,
    /// The heap that `boehm-sized` starts with.
    pub heap_bytes: Option<u64>,
    pub caveat: Option<&'static str>,
    /// Whether repeats were left out because the first run was slow.
    pub too_slow_to_repeat: bool,
    pub failure: Option<Failure>,
    /// One for each round, from the first until the peer dropped out.
    pub samples: Vec<Sample>,
    /// The time that its processes took in all.
    #[serde(skip)]
    pub spent: Duration,
}

impl Row {
    pub fn new(peer: Peer, workload: Workload) -> Self {
        Self {
            peer,
            time_ms: None,
            ratio: None,
            our_speedup: None,
            peak_bytes: None,
            longest_pause_ms: None,
            p99_step_ms: None,
            p999_step_ms: None,
            fifth_longest_step_ms: None,
            utilisation_10ms: None,
            longest_gap_ms: None,
            setup_longest_gap_ms: None,
            heap_bytes: None,
            caveat: peer.caveat(workload),
            too_slow_to_repeat: false,
            failure: None,
            samples: Vec::new(),
            spent: Duration::ZERO,
        }
    }

    pub fn is_running(&self) -> bool {
        self.failure.is_none() && !self.too_slow_to_repeat
    }

    fn median(&self, value: fn(&Sample) -> Option<f64>) -> Option<f64> {
        Spread::of(self.samples.iter().filter_map(value)).map(|spread| spread.median)
    }

    fn times(&self) -> Option<Spread> {
        Spread::of(self.samples.iter().map(|sample| sample.time_ms))
    }
}

/// Brings every row's figures up to date with the samples.
pub fn summarise(rows: &mut [Row]) {
    let ours = rows.iter().find(|row| row.peer == Peer::QuiesceGc).and_then(Row::times);
    let shared_runs = rows.iter().filter(|row| row.is_running()).map(|row| row.samples.len()).min();
    for row in rows {
        row.time_ms = row.times();
        row.peak_bytes = row.median(|sample| Some(sample.peak_bytes? as f64));
        row.longest_pause_ms = row.median(|sample| sample.longest_pause_ms);
        row.p99_step_ms = row.median(|sample| Some(sample.steps?.p99_ms));
        row.p999_step_ms = row.median(|sample| Some(sample.steps?.p999_ms));
        row.fifth_longest_step_ms = row.median(|sample| sample.steps?.fifth_longest_ms);
        row.utilisation_10ms = row
            .median(|sample| Some(sample.utilisation.iter().find(|it| it.window_ms == 10)?.share));
        let shared = || row.samples.iter().take(shared_runs.unwrap_or(usize::MAX));
        row.longest_gap_ms = shared().filter_map(|it| Some(it.steps?.max_ms)).reduce(f64::min);
        row.setup_longest_gap_ms =
            shared().filter_map(|it| it.setup_longest_gap_ms).reduce(f64::min);
        let paired = (ours.as_ref().zip(row.time_ms.as_ref()))
            .map(|(ours, theirs)| Ratio::paired(&ours.samples, &theirs.samples));
        row.ratio = paired.map(|ratio| ratio.speedup);
        row.our_speedup = paired.filter(|_| row.peer != Peer::QuiesceGc);
    }
}

/// Of the peers that `is_eligible` accepts, the one that does best against quiesce-gc.
pub fn strongest(rows: &[Row], is_eligible: fn(Peer) -> bool) -> Option<(Peer, Ratio)> {
    (rows.iter().filter(|row| is_eligible(row.peer)))
        .filter_map(|row| Some((row.peer, row.our_speedup?)))
        .min_by(|(_, a), (_, b)| a.speedup.total_cmp(&b.speedup))
}

/// Rows in which each peer took the same time in each of `rounds` rounds.
#[cfg(test)]
pub fn steady(rounds: usize, times_ms: &[(Peer, f64)]) -> Vec<Row> {
    let row = |&(peer, time_ms): &(Peer, f64)| Row {
        samples: vec![Sample { time_ms, ..Sample::default() }; rounds],
        ..Row::new(peer, Workload::Classic)
    };
    let mut rows: Vec<Row> = times_ms.iter().map(row).collect();
    summarise(&mut rows);
    rows
}

#[cfg(test)]
mod tests {
    use gcbench::workloads::percentiles::Percentiles;

    use super::*;

    #[test]
    fn more_runs_do_not_buy_a_shorter_gap() {
        let row = |peer, gaps: &[u64]| {
            let sample = |&gap| Sample {
                time_ms: 1.0,
                steps: Percentiles::of(vec![Duration::from_secs(gap)]),
                ..Sample::default()
            };
            Row { samples: gaps.iter().map(sample).collect(), ..Row::new(peer, Workload::Churn) }
        };
        let slow = Row { too_slow_to_repeat: true, ..row(Peer::Gc, &[9]) };
        let mut rows = [row(Peer::QuiesceGc, &[5, 4, 1]), row(Peer::Ocaml, &[3, 2]), slow];
        summarise(&mut rows);
        assert_eq!(rows.map(|row| row.longest_gap_ms), [4e3, 2e3, 9e3].map(Some));
    }
}
