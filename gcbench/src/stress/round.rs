//! The life of one collector: shifts of mutator threads, each followed by an audit.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ScopedJoinHandle};

use anyhow::{Context, Result, ensure};
use quiesce_gc::__stress::PathCounts;
use quiesce_gc::{Collector, CycleStats, Mutator, Trace};
use rand::{RngExt, SeedableRng};
use serde::Serialize;

use super::audit::{audit, expect_drops};
use super::model::Model;
use super::mutator::{Commons, Lane, NODES_PER_STEP};
use super::node::Held;
use super::watchdog::joined;
use super::{Plan, Random};

const SHIFTS: usize = 4;
/// The steps of one shift, shared among its threads.
const STEPS: usize = 32;
/// Three heaps with this many kilobyte cells each are worth a parallel sweep.
const LITTER: usize = 1_200;

/// The work done.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Tally {
    pub rounds: u64,
    pub collections: u64,
    /// Collections in which more than one thread took part.
    pub parallel_collections: u64,
    pub minor_collections: u64,
    pub jobs: u64,
    pub freed_cells: u64,
    pub mutator_threads: u64,
    #[serde(skip)]
    pub paths: PathCounts,
}

impl Tally {
    pub fn add(&mut self, other: &Self) {
        self.rounds += other.rounds;
        self.collections += other.collections;
        self.parallel_collections += other.parallel_collections;
        self.minor_collections += other.minor_collections;
        self.jobs += other.jobs;
        self.freed_cells += other.freed_cells;
        self.mutator_threads += other.mutator_threads;
        self.paths.add(&other.paths);
    }

    fn count(&mut self, cycle: &CycleStats) {
        self.collections += 1;
        self.parallel_collections += u64::from(cycle.workers > 1);
        self.minor_collections += u64::from(cycle.minor);
        self.jobs += cycle.jobs;
        self.freed_cells += cycle.freed_cells as u64;
        self.paths.add(&cycle.paths);
    }
}

fn lock(tally: &Mutex<Tally>) -> MutexGuard<'_, Tally> {
    tally.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs the round, adding one to `pulse` at each collection.
pub fn run_round(plan: &Plan, pulse: &Arc<AtomicU64>) -> Result<Tally> {
    let tally: Arc<Mutex<Tally>> = Arc::default();
    let (cycles, pulse): (Arc<Mutex<Tally>>, Arc<AtomicU64>) = (tally.clone(), pulse.clone());
    let on_cycle = move |cycle: &CycleStats| {
        lock(&cycles).count(cycle);
        pulse.fetch_add(1, Relaxed);
    };
    let collector = plan.builder().on_cycle(on_cycle);
    let threads = match plan.drill {
        Some(drill) => drill.run(plan, &collector.automatic(false).build()).map(|()| 0)?,
        None => run_mutators(plan, collector.build())?,
    };
    Ok(Tally { rounds: 1, mutator_threads: threads as u64, ..lock(&tally).clone() })
}

/// Returns the number of threads that it ran.
fn run_mutators(plan: &Plan, collector: Collector) -> Result<usize> {
    let steps: usize = STEPS.div_ceil(plan.mutators);
    let threads: usize = SHIFTS * plan.mutators;
    let nodes: usize = 1 + threads * steps * NODES_PER_STEP;
    let model: Arc<Model> =
        Arc::new(Model::new(nodes, plan.longest_slice, plan.pause_target.is_some()));
    let commons: Commons = Commons::new(collector, model.clone());
    let mut random: Random = Random::seed_from_u64(plan.seed);
    let mut lanes: Vec<Lane> = (0..plan.mutators)
        .map(|_| Lane::new(random.random(), plan.roots.div_ceil(plan.mutators), plan.pause_target))
        .collect();

    for shift in 0..SHIFTS {
        run_shift(&commons, &mut lanes, steps)?;
        if plan.litter && shift == SHIFTS / 2 {
            sweep_litter(&commons.collector)?;
        }
        let posted: Option<Held> = commons.mailbox().clone();
        let roots: Vec<&Held> = lanes
            .iter()
            .flat_map(|lane| &lane.roots)
            .chain(&posted)
            .chain([&commons.hub])
            .collect();
        audit(&commons, &roots)?;
    }
    // The lanes' roots outlive the collector, which must drop their nodes all the same.
    drop(commons);
    expect_drops(&model, |_| false).context("after the collector was dropped")?;
    Ok(threads)
}

fn run_shift(commons: &Commons, lanes: &mut [Lane], steps: usize) -> Result<()> {
    thread::scope(|scope| {
        let threads: Vec<std::io::Result<ScopedJoinHandle<Result<()>>>> = (lanes.iter_mut())
            .map(|lane| thread::Builder::new().spawn_scoped(scope, || lane.run(commons, steps)))
            .collect();
        // Join them all, or the scope would replace the first failure with a panic of its own.
        let results: Vec<Result<()>> = (threads.into_iter())
            .map(|thread| joined(thread.context("cannot start a mutator thread")?.join()))
            .collect();
        results.into_iter().collect()
    })
}

#[derive(Trace)]
struct Litter {
    #[trace(skip)]
    token: Arc<()>,
    padding: [u64; 127],
}

pub(super) fn sweep_litter(collector: &Collector) -> Result<()> {
    let token: Arc<()> = Arc::new(());
    let mutators: [Mutator; 3] = std::array::from_fn(|_| collector.attach());
    for mutator in &mutators {
        mutator.mutate(|cx| {
            for _ in 0..LITTER {
                cx.alloc(Litter { token: Arc::clone(&token), padding: [0; 127] });
            }
        });
    }
    collector.collect();
    let left: usize = Arc::strong_count(&token) - 1;
    ensure!(left == 0, "{left} cells that nothing points to were not dropped");
    Ok(())
}
