//! The interleaved runs of one workload, and whether their results agree.

use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use gcbench::experiment::Spread;
use indicatif::ProgressBar;
use serde::Serialize;

use crate::child::{Failure, Order};
use crate::job::{Sample, Workload};
use crate::peers::Peer;

/// A peer whose first process takes longer than this, extra warm-ups aside, is not run again.
pub const SLOW: Duration = Duration::from_secs(10);

/// One workload's results.
#[derive(Serialize)]
pub struct Comparison {
    pub workload: Workload,
    pub title: String,
    pub rows: Vec<Row>,
}

/// One peer's results.
#[derive(Serialize)]
pub struct Row {
    pub peer: Peer,
    pub time_ms: Option<Spread>,
    /// The median time over that of quiesce-gc. Above 1, the peer is slower.
    pub ratio: Option<f64>,
    /// The median over the runs, as is the pause.
    pub peak_bytes: Option<f64>,
    pub longest_pause_ms: Option<f64>,
    pub caveat: Option<&'static str>,
    /// Whether repeats were left out because the first run was [`SLOW`].
    pub too_slow_to_repeat: bool,
    pub failure: Option<Failure>,
    pub samples: Vec<Sample>,
}

impl Row {
    fn new(order: &Order) -> Self {
        Self {
            peer: order.peer,
            time_ms: None,
            ratio: None,
            peak_bytes: None,
            longest_pause_ms: None,
            caveat: order.peer.caveat(order.workload),
            too_slow_to_repeat: false,
            failure: None,
            samples: Vec::new(),
        }
    }

    fn summarise(&mut self) {
        let spread = |value: fn(&Sample) -> Option<f64>| -> Option<Spread> {
            Spread::of(self.samples.iter().filter_map(value))
        };
        self.time_ms = spread(|sample| Some(sample.time_ms));
        self.peak_bytes = spread(|sample| Some(sample.peak_bytes? as f64)).map(|it| it.median);
        self.longest_pause_ms = spread(|sample| sample.longest_pause_ms).map(|it| it.median);
    }

    fn median(&self) -> Option<f64> {
        self.time_ms.as_ref().map(|time| time.median)
    }
}

/// Carries out each order `repeat` times, one process at a time. Each round starts one place
/// further on. A peer that fails, or is slow, is left out of the later rounds.
pub fn measure(
    orders: &[Order],
    repeat: usize,
    timeout: Duration,
    progress: &ProgressBar,
) -> Result<Vec<Row>> {
    let mut rows: Vec<Row> = orders.iter().map(Row::new).collect();
    for round in 0..repeat {
        for index in (0..orders.len()).map(|place| (place + round) % orders.len()) {
            let (order, row): (&Order, &mut Row) = (&orders[index], &mut rows[index]);
            if row.failure.is_none() && !row.too_slow_to_repeat {
                progress.set_message(format!("{} on {}", order.workload, order.peer));
                let start: Instant = Instant::now();
                match order.spawn(timeout)? {
                    Ok(sample) => {
                        row.samples.push(sample);
                        let limit: Duration =
                            SLOW + Duration::from_secs_f64(sample.extra_warm_up_ms / 1e3);
                        row.too_slow_to_repeat =
                            round == 0 && repeat > 1 && start.elapsed() > limit;
                    }
                    Err(failure) => row.failure = Some(failure),
                }
            }
            progress.inc(1);
        }
    }
    rows.iter_mut().for_each(Row::summarise);
    let ours: Option<f64> =
        rows.iter().find(|row| row.peer == Peer::QuiesceGc).and_then(Row::median);
    for row in &mut rows {
        row.ratio = row.median().zip(ours).map(|(theirs, ours)| theirs / ours);
    }
    Ok(rows)
}

impl Comparison {
    /// Fails if any result is wrong, if two differ, or if quiesce-gc crashed. Another peer's crash,
    /// and any timeout, is only a result.
    pub fn check(&self) -> Result<()> {
        let workload: Workload = self.workload;
        let mut first: Option<(Peer, u64)> = None;
        for Row { peer, failure, samples, .. } in &self.rows {
            match (peer, failure) {
                (_, Some(Failure::Failed(why)))
                | (Peer::QuiesceGc, Some(Failure::Crashed(why))) => {
                    bail!("{peer} failed on {workload}: {why}")
                }
                _ => {}
            }
            for &Sample { checksum, .. } in samples {
                let (other, expected): (Peer, u64) = *first.get_or_insert((*peer, checksum));
                ensure!(
                    checksum == expected,
                    "checksums differ on {workload}: {peer} has {checksum}, and {other} {expected}"
                );
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(results: [(Peer, Result<u64, Failure>); 2]) -> Result<()> {
        let workload = Workload::Classic;
        let rows = results.map(|(peer, result)| {
            let mut row = Row::new(&Order { peer, workload, depth: 6, graph: None });
            match result {
                Ok(checksum) => row.samples.push(Sample {
                    time_ms: 1.0,
                    checksum,
                    peak_bytes: None,
                    longest_pause_ms: None,
                    extra_warm_up_ms: 0.0,
                }),
                Err(failure) => row.failure = Some(failure),
            }
            row
        });
        Comparison { workload, title: String::new(), rows: rows.into() }.check()
    }

    #[test]
    fn checksums_must_agree() {
        assert!(check([(Peer::QuiesceGc, Ok(7)), (Peer::Gc, Ok(7))]).is_ok());
        assert!(check([(Peer::QuiesceGc, Ok(7)), (Peer::Gc, Ok(8))]).is_err());
    }

    #[test]
    fn a_rival_may_crash_but_not_be_wrong() {
        let crash = || Err(Failure::Crashed(String::new()));
        assert!(check([(Peer::QuiesceGc, Ok(7)), (Peer::Gc, crash())]).is_ok());
        assert!(check([(Peer::QuiesceGc, crash()), (Peer::Gc, Ok(7))]).is_err());
        assert!(
            check([(Peer::QuiesceGc, Ok(7)), (Peer::Gc, Err(Failure::Failed(String::new())))])
                .is_err()
        );
    }
}
