//! The rounds of one workload: which peers run in each, and when they end.
//!
//! Every peer runs in the first [`MIN_ROUNDS`]. Unless the number of rounds is given, only the
//! *contenders* go on after that, and only their time counts against the allowance.

use std::time::{Duration, Instant};

use anyhow::Result;
use gcbench::statistics::{self, DEFAULT_ALLOWANCE, MIN_ROUNDS, Rounds};
use indicatif::ProgressBar;

use crate::child::{Failure, Order};
use crate::peers::Peer;
use crate::row::{self, Row};

/// A peer within this factor of the strongest rival's time might yet prove to be the strongest.
const CLOSE: f64 = 1.5;

/// Runs one process at a time.
pub struct Runner<'a> {
    pub repeat: Option<usize>,
    /// A peer whose first process takes longer than this, extra warm-ups aside, is not run again.
    pub slow: Duration,
    pub timeout: Duration,
    pub progress: &'a ProgressBar,
}

impl Runner<'_> {
    /// A row for each order.
    pub fn measure(&self, orders: &[Order]) -> Result<Vec<Row>> {
        let mut rows =
            orders.iter().map(|order| self.prepare(order)).collect::<Result<Vec<_>>>()?;
        let everyone: Vec<usize> = (0..rows.len()).collect();
        let mut done = self.repeat.unwrap_or(MIN_ROUNDS);
        for round in 0..done {
            self.run_round(round, &everyone, orders, &mut rows)?;
        }

        let contenders = contenders(&rows);
        let spent = contenders.iter().map(|&at| rows[at].spent).sum();
        let rounds = Rounds::new(self.repeat, DEFAULT_ALLOWANCE.saturating_sub(spent));
        let ratios = |rows: &[Row]| {
            let running = contenders.iter().map(|&at| &rows[at]).filter(|row| row.is_running());
            running.filter_map(|row| row.our_speedup).collect()
        };
        while rounds.wants_more(done, || ratios(&rows)) {
            self.progress.inc_length(contenders.len() as u64);
            self.run_round(done, &contenders, orders, &mut rows)?;
            done += 1;
        }
        Ok(rows)
    }

    /// An empty row. For `boehm-sized`, one more run of quiesce-gc finds the size of its heap.
    fn prepare(&self, order: &Order) -> Result<Row> {
        let mut row = Row::new(order.peer, order.workload);
        if order.peer == Peer::BoehmSized {
            let probe = Order { peer: Peer::QuiesceGc, ..order.clone() }.spawn(self.timeout)?;
            row.heap_bytes = probe.ok().and_then(|sample| sample.peak_bytes);
            if row.heap_bytes.is_none() {
                row.failure = Some(Failure::Skipped("quiesce-gc gave no peak memory".to_owned()));
            }
        }
        Ok(row)
    }

    /// Runs the rows at `places` once each, but for those that have failed or are slow.
    fn run_round(
        &self,
        round: usize,
        places: &[usize],
        orders: &[Order],
        rows: &mut [Row],
    ) -> Result<()> {
        for at in statistics::order(places.len(), round).into_iter().map(|turn| places[turn]) {
            if rows[at].is_running() {
                self.run(&orders[at], &mut rows[at])?;
            }
            self.progress.inc(1);
        }
        row::summarise(rows);
        Ok(())
    }

    fn run(&self, order: &Order, row: &mut Row) -> Result<()> {
        self.progress.set_message(format!("{} on {}", order.workload, order.peer));
        let start = Instant::now();
        let outcome = Order { heap_bytes: row.heap_bytes, ..order.clone() }.spawn(self.timeout)?;
        row.spent += start.elapsed();
        match outcome {
            Ok(sample) => {
                let limit = self.slow + Duration::from_secs_f64(sample.extra_warm_up_ms / 1e3);
                row.too_slow_to_repeat =
                    row.samples.is_empty() && self.repeat != Some(1) && row.spent > limit;
                row.samples.push(sample);
            }
            Err(failure) => row.failure = Some(failure),
        }
        Ok(())
    }
}

/// The places of the rows that the summary may quote: ours, those that are near or ahead of us,
/// and those that are near the strongest of their kind.
fn contenders(rows: &[Row]) -> Vec<usize> {
    let is_contender = |row: &Row| {
        let kind = if row.peer.is_rust_rival() { Peer::is_rust_rival } else { Peer::is_rival };
        let bar = row::strongest(rows, kind).map_or(1.0, |(_, ratio)| ratio.speedup.max(1.0));
        row.peer.is_ours() || row.ratio.is_none_or(|ratio| ratio <= CLOSE * bar)
    };
    (0..rows.len()).filter(|&at| rows[at].is_running() && is_contender(&rows[at])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distant_and_slow_peers_leave_the_allowance_to_the_close_ones() {
        let mut rows = row::steady(
            MIN_ROUNDS,
            &[
                (Peer::QuiesceGc, 1.0),
                (Peer::QuiesceGcNoThp, 9.0),
                (Peer::Boehm, 4.0),
                (Peer::BoehmMany, 2.5),
                (Peer::BoehmSized, 2.0),
                (Peer::Sandpit, 5.0),
                (Peer::GcArena, 20.0),
                (Peer::Dumpster, 6.0),
                (Peer::Box, 4.0),
                (Peer::Bumpalo, 0.7),
            ],
        );
        assert_eq!(contenders(&rows), [0, 1, 3, 4, 5, 7, 9]);
        rows[7].too_slow_to_repeat = true;
        assert_eq!(contenders(&rows), [0, 1, 3, 4, 5, 9]);
    }
}
