//! A termination detector of your own, measured and stressed beside the built-in ones.
//!
//! `cargo run --release --example own_detector` runs `compare`, `scale` and `stress`. With
//! arguments it is `gcbench` itself: `... own_detector -- sweep --vary shape -o shapes.svg`.

use std::process::ExitCode;
use std::sync::atomic::{AtomicI64, Ordering::AcqRel, Ordering::Relaxed};

use crossbeam_utils::CachePadded;
use quiesce_gc::termination::{Detector, Queues, Sleep, Tally};

/// More than the jobs that can be in flight.
const TOKEN: i64 = 1 << 40;

/// Each worker keeps its sends less its receipts, and adds that to one total when it sleeps. An awake
/// worker has a token in the total, so large that no balance can cancel it.
pub(crate) struct Balances {
    total: CachePadded<AtomicI64>,
    /// `Relaxed`: each is used by one worker alone.
    balances: Vec<CachePadded<AtomicI64>>,
}

impl Balances {
    fn add(&self, change: i64, tally: &mut Tally) {
        // The simulator of `scale` charges for what the tally counts.
        tally.private_updates += 1;
        let balance: &AtomicI64 = &self.balances[tally.worker()];
        balance.store(balance.load(Relaxed) + change, Relaxed);
    }
}

impl Detector for Balances {
    fn new(workers: usize) -> Self {
        let total = AtomicI64::new(workers as i64 * TOKEN).into();
        Self { total, balances: (0..workers).map(|_| CachePadded::default()).collect() }
    }

    fn before_send(&self, tally: &mut Tally) {
        self.add(1, tally);
    }

    fn received(&self, tally: &mut Tally) {
        self.add(-1, tally);
    }

    fn try_sleep(&self, worker: usize, _queues: &impl Queues, tally: &mut Tally) -> Sleep {
        tally.counter_ops += 1;
        let change: i64 = self.balances[worker].swap(0, Relaxed) - TOKEN;
        // AcqRel: the last worker to sleep must see what all the others did.
        if self.total.fetch_add(change, AcqRel) + change == 0 {
            Sleep::Terminated
        } else {
            Sleep::Asleep
        }
    }

    fn wake_up(&self, _worker: usize, _queues: &impl Queues, tally: &mut Tally) {
        tally.counter_ops += 1;
        // Relaxed: the job in the queue, or its sender's token, keeps the total above zero.
        self.total.fetch_add(TOKEN, Relaxed);
    }
}

fn main() -> anyhow::Result<ExitCode> {
    gcbench::add_detector::<Balances>("balances")?;
    if std::env::args_os().len() > 1 {
        return Ok(gcbench::run(std::env::args_os().skip(1)));
    }
    let commands = ["compare", "scale --processors 2,16,256 --repeat 5", "stress --seconds 5"];
    let mut outcomes = commands.into_iter().map(|command| gcbench::run(command.split(' ')));
    Ok(outcomes.find(|&outcome| outcome != ExitCode::SUCCESS).unwrap_or_default())
}
