//! Turns ranks into cell numbers, which decide where cells lie in memory.

use std::ops::Range;

use rand::RngExt;
use rand::seq::SliceRandom;

use super::Random;
use super::draw::Pool;
use crate::graph::{Graph, Shape, heap_labels, row};

/// Gives each heap a range of cells, and scatters its garbage among its live cells.
pub fn lay_out(
    draft: &Graph,
    shape: Shape,
    live: &Pool,
    dead: &Pool,
    random: &mut Random,
) -> Graph {
    let mut cell_of: Vec<u32> = interleave(live, dead, random);
    match shape {
        Shape::Random | Shape::Dag | Shape::PowerLaw => live.heaps().for_each(|ranks| {
            cell_of[ranks.start as usize..ranks.end as usize].shuffle(random);
        }),
        Shape::Tree => cell_of = in_preorder(draft, live, &cell_of),
        Shape::List | Shape::Wide => {}
    }
    let sizes: Vec<usize> =
        live.heaps().zip(dead.heaps()).map(|(live, dead)| live.len() + dead.len()).collect();
    Graph { heap_of: heap_labels(&sizes), heaps: sizes.len(), ..renumber(draft, &cell_of) }
}

/// The cell of each rank, keeping a heap's live ranks in order.
fn interleave(live: &Pool, dead: &Pool, random: &mut Random) -> Vec<u32> {
    let mut cell_of: Vec<u32> = vec![0; dead.all().end as usize];
    let mut cell: u32 = 0;
    for (mut live, mut dead) in live.heaps().zip(dead.heaps()) {
        for left in (1..=live.len() + dead.len()).rev() {
            let ranks: &mut Range<u32> =
                if random.random_range(0..left) < dead.len() { &mut dead } else { &mut live };
            cell_of[ranks.start as usize] = cell;
            ranks.start += 1;
            cell += 1;
        }
    }
    cell_of
}

/// Hands out each heap's live cells again, in the order of a depth-first walk.
fn in_preorder(tree: &Graph, live: &Pool, in_rank_order: &[u32]) -> Vec<u32> {
    let mut cell_of: Vec<u32> = in_rank_order.to_vec();
    let ends: Vec<u32> = live.heaps().map(|ranks| ranks.end).collect();
    let mut next: Vec<usize> = live.heaps().map(|ranks| ranks.start as usize).collect();
    let mut stack: Vec<u32> = tree.roots.iter().rev().copied().collect();
    while let Some(rank) = stack.pop() {
        let heap: usize = ends.partition_point(|&end| end <= rank);
        cell_of[rank as usize] = in_rank_order[next[heap]];
        next[heap] += 1;
        stack.extend(tree.successors(rank).iter().rev());
    }
    cell_of
}

/// Each pass makes one kind of scattered access, so that the cache misses overlap.
fn renumber(draft: &Graph, cell_of: &[u32]) -> Graph {
    let mut offsets: Vec<u32> = vec![0; cell_of.len() + 1];
    for (rank, &cell) in (0..).zip(cell_of) {
        offsets[cell as usize + 1] = row(&draft.offsets, rank).len() as u32;
    }
    (1..offsets.len()).for_each(|cell| offsets[cell] += offsets[cell - 1]);
    let starts: Vec<u32> = cell_of.iter().map(|&cell| offsets[cell as usize]).collect();
    let mut targets: Vec<u32> = vec![0; draft.edges()];
    for (rank, start) in (0..).zip(starts) {
        let slots: &mut [u32] = &mut targets[start as usize..];
        slots.iter_mut().zip(draft.successors(rank)).for_each(|(slot, &to)| *slot = to);
    }
    targets.iter_mut().for_each(|to| *to = cell_of[*to as usize]);
    let roots: Vec<u32> = draft.roots.iter().map(|&rank| cell_of[rank as usize]).collect();
    Graph { roots, ..Graph::from_rows(offsets, targets) }
}
