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
    /// Of the rounds of steady or splay.
    pub p99_step_ms: Option<f64>,
    pub fifth_longest_step_ms: Option<f64>,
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
            fifth_longest_step_ms: None,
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

    fn spread(&self, value: fn(&Sample) -> Option<f64>) -> Option<Spread> {
        Spread::of(self.samples.iter().filter_map(value))
    }

    fn times(&self) -> Option<Spread> {
        self.spread(|sample| Some(sample.time_ms))
    }
}

/// Brings every row's figures up to date with the samples.
pub fn summarise(rows: &mut [Row]) {
    let ours = rows.iter().find(|row| row.peer == Peer::QuiesceGc).and_then(Row::times);
    for row in rows {
        row.time_ms = row.times();
        row.peak_bytes = row.spread(|sample| Some(sample.peak_bytes? as f64)).map(|it| it.median);
        row.longest_pause_ms = row.spread(|sample| sample.longest_pause_ms).map(|it| it.median);
        row.p99_step_ms = row.spread(|sample| Some(sample.steps?.p99_ms)).map(|it| it.median);
        row.fifth_longest_step_ms =
            row.spread(|sample| sample.steps?.fifth_longest_ms).map(|it| it.median);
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
