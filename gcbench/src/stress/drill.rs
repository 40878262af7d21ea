//! Rounds that collect one graph, large enough and so shaped that marking takes its rarer paths.

use std::time::Duration;

use anyhow::{Result, ensure};
use quiesce_gc::{Collector, Dispatch};
use rand::RngExt;

use super::plan::pick;
use super::round::sweep_litter;
use super::{Mode, Plan, Random, finalizers, moves, setters};
use crate::detectors::DetectorName;
use crate::experiment::heaps::Heaps;
use crate::graph::{Ephemeron, Graph, GraphArgs, Shape};

/// Drills have the round numbers from this on, so that `--round` can repeat one.
const FIRST_ROUND: u64 = 1_000_000_000_000;
/// Enough to open a backlog at its real threshold, and to keep it open for some passes.
const CELLS: usize = 60_000;
/// More links than the weak phase has plain passes.
const EPHEMERON_CHAIN: u32 = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drill {
    /// Random pointers, for the backlog and its bitmaps.
    Scattered,
    /// The same with thieves.
    Stealing,
    /// The same with a job for each pointer between heaps.
    Eager,
    /// The same with the stages of a huge heap.
    Staged,
    /// The same with more workers than the first round has, so that it ends while backlogs are open.
    Outgrown,
    /// A tree in the order of its links, so that workers claim blocks.
    Clustered,
    /// Many pointers among a few blocks, which a backlog would not help.
    Dense,
    /// One long slice.
    Wide,
    /// Many slices, each too long for one step and too short to split.
    Slices,
    /// So many roots that the first few workers are outgrown.
    Roots,
    /// A list that keeps changing heap.
    List,
    /// A chain of ephemerons, and cells to finalize.
    Weak,
    /// The same for the low-memory marker.
    Scarce,
    /// Enough destructors for a parallel sweep.
    Litter,
    /// Minor collections after writes through every kind of setter.
    Setters,
    /// Pointers moved among every kind of slot, between very short slices.
    Moves,
}

impl Drill {
    const ALL: [Self; 16] = [
        Self::Scattered,
        Self::Stealing,
        Self::Eager,
        Self::Staged,
        Self::Outgrown,
        Self::Clustered,
        Self::Dense,
        Self::Wide,
        Self::Slices,
        Self::Roots,
        Self::List,
        Self::Weak,
        Self::Scarce,
        Self::Litter,
        Self::Setters,
        Self::Moves,
    ];

    /// Consecutive numbers take the drills in turn.
    pub fn in_turn(number: u64) -> Self {
        Self::ALL[(number % Self::ALL.len() as u64) as usize]
    }

    /// The number of a round of this drill, which differs for each `attempt`.
    pub fn round(self, attempt: u64) -> u64 {
        FIRST_ROUND + attempt * Self::ALL.len() as u64 + self as u64
    }

    pub(super) fn of_round(round: u64) -> Option<Self> {
        round.checked_sub(FIRST_ROUND).map(Self::in_turn)
    }

    /// Changes the settings that would keep the drill from its paths.
    pub(super) fn adapt(self, plan: &mut Plan, random: &mut Random, max_threads: usize) {
        let detector = Some(pick(random, DetectorName::routed()));
        let batched = Mode { dispatch: Dispatch::Batched, detector };
        let stealing = Mode { dispatch: Dispatch::Steal, detector: None };
        plan.mode = match self {
            Self::Stealing => stealing,
            Self::Eager => Mode { dispatch: Dispatch::Eager, detector },
            Self::Wide | Self::Slices | Self::Roots | Self::Staged | Self::Outgrown => {
                pick(random, &[batched, stealing])
            }
            Self::Weak | Self::Scarce | Self::Litter | Self::Setters | Self::Moves => plan.mode,
            _ => batched,
        };
        plan.workers = pick(random, &[2, 2, 3, 4]).min(max_threads);
        plan.mutators = 1;
        plan.batch_size = pick(random, &[8, 64, 512, 512]);
        plan.serial_cells = pick(random, &[0, 200, 16_384]);
        plan.jitter = true;
        plan.stress_mode = self == Self::Moves;
        plan.scarce_memory = self == Self::Scarce;
        plan.generational |= self == Self::Setters;
        plan.always_stage = self == Self::Staged;
        match self {
            Self::Outgrown => {
                (plan.workers, plan.serial_cells) =
                    (max_threads.min(5), random.random_range(1500..3500))
            }
            Self::Clustered => plan.serial_cells = random.random_range(500..2000),
            Self::Roots => {
                (plan.workers, plan.serial_cells) = (max_threads.min(9), random.random_range(1..50))
            }
            Self::Wide | Self::Slices | Self::List => plan.serial_cells = 0,
            Self::Setters => plan.serial_cells = pick(random, &[0, 0, 20]),
            Self::Moves => {
                (plan.serial_cells, plan.budget) = (pick(random, &[0, 20]), 8 << 20);
                plan.pause_target = Some(Duration::ZERO);
            }
            _ => {}
        }
    }

    /// Checks the survivors against a traversal of the graph, beside the checks of verify mode.
    pub(super) fn run(self, plan: &Plan, collector: &Collector) -> Result<()> {
        match self {
            Self::Litter => return sweep_litter(collector),
            Self::Setters => return setters::check(collector, plan.seed),
            Self::Moves => return moves::check(collector, plan.seed),
            _ => {}
        }
        let graph = self.graph(plan)?;
        let heaps = Heaps::build(collector, &graph)?;
        // Every cell is young, so this finds the same with generations as without.
        let first = collector.collect_minor();
        heaps.check(collector, &first, &graph.live_set())?;
        // The markers now start from what the first collection left in them.
        let freed = collector.collect().freed_cells;
        ensure!(freed == 0, "a second collection of the same graph freed {freed} cells");
        if matches!(self, Self::Weak | Self::Scarce) {
            finalizers::check(collector)?;
        }
        Ok(())
    }

    fn graph(self, plan: &Plan) -> Result<Graph> {
        let (shape, cells, degree) = match self {
            Self::Clustered => (Shape::Tree, CELLS / 2, 2),
            Self::Dense => (Shape::Random, 2000, 16),
            Self::Wide => (Shape::Wide, CELLS, 1),
            Self::Slices => (Shape::Random, 300, 600),
            Self::Roots => (Shape::Random, 10_000, 1),
            Self::List => (Shape::List, 4000, 1),
            Self::Weak | Self::Scarce => (Shape::Random, 2000, 3),
            Self::Eager => (Shape::Random, CELLS / 4, 3),
            _ if plan.seed.is_multiple_of(4) => (Shape::PowerLaw, CELLS, 3),
            _ => (Shape::Random, CELLS, 3),
        };
        let heaps = if self == Self::Clustered { 1 } else { plan.workers.max(2) };
        let seed = plan.seed;
        let graph =
            GraphArgs { shape, cells, degree, heaps, seed, garbage: 0.1, ..GraphArgs::default() }
                .build()?;
        Ok(match self {
            Self::Roots => Graph { roots: (0..cells as u32).collect(), ..graph },
            Self::Clustered => with_shared_cells(&graph),
            Self::Weak | Self::Scarce => with_ephemeron_chain(graph),
            _ => graph,
        })
    }
}

fn edges(graph: &Graph) -> impl Iterator<Item = (u32, u32)> {
    (0..graph.cells() as u32)
        .flat_map(|from| graph.successors(from).iter().map(move |&to| (from, to)))
}

/// Makes each cell point to the root and its successors as well, so that most edges find a mark.
fn with_shared_cells(graph: &Graph) -> Graph {
    let root = graph.roots[0];
    let shared = [&[root], graph.successors(root)].concat();
    let more = (0..graph.cells() as u32).flat_map(|cell| shared.iter().map(move |&to| (cell, to)));
    let all = Vec::from_iter(edges(graph).chain(more));
    Graph { roots: graph.roots.clone(), ..Graph::from_edges(graph.cells(), &all) }
}

/// Adds cells that each live only as the value of an ephemeron whose key is the one before.
fn with_ephemeron_chain(mut graph: Graph) -> Graph {
    let table = graph.roots[0];
    let mut key = table;
    for _ in 0..EPHEMERON_CHAIN {
        let value = graph.cells() as u32;
        graph.offsets.push(graph.edges() as u32);
        graph.heap_of.push((value as usize % graph.heaps) as u16);
        graph.ephemerons.push(Ephemeron { table, key, value });
        key = value;
    }
    graph
}
