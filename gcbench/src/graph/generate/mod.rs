//! Seeded graph generators.
//!
//! A graph is drafted over *ranks*: first the live cells, heap by heap in the order in which
//! they join the spanning forest, then the garbage, heap by heap. The layout then gives each rank
//! its cell number, which is its place in memory.

mod draw;
mod forest;
mod layout;

use std::ops::Range;

use anyhow::Result;
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};

use super::limits::Budget;
use super::{Graph, GraphArgs, Shape, heap_sizes};
use draw::{Crossing, Pool};
use forest::{EMPTY, Forest};

/// Refuses flags that ask for more than the limits or the memory allow.
pub fn check_size(args: &GraphArgs) -> Result<()> {
    let (cells, dead): (u64, u64) = (args.cells as u64, dead_cells(args) as u64);
    let edges: u64 = match args.shape {
        Shape::List => cells,
        Shape::Wide => dead.saturating_mul(args.degree as u64).saturating_add(cells - dead),
        _ => cells.saturating_mul(args.degree as u64),
    };
    Budget::available().check(cells, edges, 0)
}

fn dead_cells(args: &GraphArgs) -> usize {
    ((args.cells as f64 * args.garbage).round() as usize).min(args.cells)
}

/// The graph for `args`, which must be valid.
pub fn generate(args: &GraphArgs) -> Graph {
    let random: &mut Random = &mut Random::seed_from_u64(args.seed);
    let (degree, cross): (usize, f64) = match args.shape {
        Shape::List => (1, 1.0),
        _ => (args.degree, args.cross),
    };
    let sizes: Vec<usize> = heap_sizes(args.cells, args.heaps, args.skew);
    let live_sizes: Vec<usize> = heap_sizes(args.cells - dead_cells(args), args.heaps, args.skew);
    let live: Pool = Pool::new(0, live_sizes.iter().copied());
    let dead: Pool =
        Pool::new(live.all().end, sizes.iter().zip(&live_sizes).map(|(all, live)| all - live));

    let mut draft: Graph = match args.shape {
        Shape::Wide => array(&live),
        _ if degree == 0 => unlinked(&live),
        shape => linked(shape, &live, degree, cross, random),
    };
    add_garbage(&mut draft, &live, &dead, degree, cross, random);
    layout::lay_out(&draft, args.shape, &live, &dead, random)
}

/// The first cell points to all the others.
fn array(live: &Pool) -> Graph {
    let targets: Vec<u32> = live.all().skip(1).collect();
    let mut offsets: Vec<u32> = vec![targets.len() as u32; live.all().len() + 1];
    offsets[0] = 0;
    Graph { roots: live.all().take(1).collect(), ..Graph::from_rows(offsets, targets) }
}

/// Without pointers, only roots are alive.
fn unlinked(live: &Pool) -> Graph {
    Graph { roots: live.all().collect(), ..Graph::from_edges(live.all().len(), &[]) }
}

/// A spanning forest, with its empty slots filled as `shape` asks.
fn linked(shape: Shape, live: &Pool, degree: usize, cross: f64, random: &mut Random) -> Graph {
    let mut forest: Forest = match degree {
        1 => Forest::chain(live, cross),
        _ => Forest::grow(live, degree, cross, shape != Shape::Tree, random),
    };
    let mut crossing: Crossing = forest.crossing.for_rest(forest.slots.len());
    match shape {
        Shape::Random | Shape::PowerLaw => {
            for (heap, ranks) in live.heaps().enumerate() {
                let slots: Range<usize> =
                    ranks.start as usize * degree..ranks.end as usize * degree;
                for slot in forest.slots[slots].iter_mut().filter(|slot| **slot == EMPTY) {
                    let across: bool = crossing.wanted(random);
                    let target: u32 = match shape {
                        Shape::PowerLaw => live.hub(heap, across, random),
                        _ => live.uniform(heap, across, random),
                    };
                    crossing.record(!ranks.contains(&target));
                    *slot = target;
                }
            }
        }
        Shape::Dag => point_forward(&mut forest, live, degree, crossing, random),
        Shape::Tree | Shape::List | Shape::Wide => {}
    }
    forest.into_graph(degree)
}

/// Fills empty slots with pointers to cells that joined the forest later, which makes no cycle.
fn point_forward(
    forest: &mut Forest,
    live: &Pool,
    degree: usize,
    mut crossing: Crossing,
    random: &mut Random,
) {
    let mut later: Vec<Range<u32>> = live.heaps().collect();
    for &heap in &forest.arrivals {
        let heap: usize = heap.into();
        let first_slot: usize = later[heap].start as usize * degree;
        later[heap].start += 1;
        for slot in forest.slots[first_slot..][..degree].iter_mut().filter(|slot| **slot == EMPTY) {
            let to: usize =
                if crossing.wanted(random) { live.other_heap(heap, random) } else { heap };
            if !later[to].is_empty() {
                *slot = random.random_range(later[to].clone());
                crossing.record(to != heap);
            }
        }
    }
}

/// Appends the garbage. A quarter of its pointers go to live cells, and the first dead cells of
/// the heaps form a ring, so that there is always a cycle.
fn add_garbage(
    draft: &mut Graph,
    live: &Pool,
    dead: &Pool,
    degree: usize,
    cross: f64,
    random: &mut Random,
) {
    draft.offsets.reserve_exact(dead.all().len());
    draft.targets.reserve_exact(dead.all().len() * degree);
    let mut crossing: Crossing = Crossing::new(cross);
    for (heap, ranks) in dead.heaps().enumerate() {
        for rank in ranks.clone() {
            for slot in 0..degree {
                let across: bool = crossing.wanted(random);
                let target: u32 = if rank == ranks.start && slot == 0 {
                    match cross > 0.0 {
                        true if ranks.end < dead.all().end => ranks.end,
                        true => dead.all().start,
                        false => rank,
                    }
                } else if live.has(heap, across) && random.random::<u8>() < 64 {
                    live.uniform(heap, across, random)
                } else {
                    dead.uniform(heap, across, random)
                };
                crossing.record(!ranks.contains(&target) && !live.heap(heap).contains(&target));
                draft.targets.push(target);
            }
            draft.offsets.push(draft.targets.len() as u32);
        }
    }
}
