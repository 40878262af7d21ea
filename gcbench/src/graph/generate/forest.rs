//! The spanning forest that makes every live cell reachable.
//!
//! It has one root, or one for each heap when no pointer may cross.

use std::cmp::Reverse;
use std::ops::Range;

use rand::RngExt;
use rand::seq::SliceRandom;

use super::Random;
use super::draw::{Crossing, Pool};
use crate::graph::{Graph, heap_labels};

/// A slot that holds no pointer.
pub const EMPTY: u32 = u32::MAX;

pub struct Forest {
    /// The same number of pointer slots for each rank.
    pub slots: Vec<u32>,
    /// The heap of each cell, in the order of joining. A parent joins before its children.
    pub arrivals: Vec<u16>,
    pub crossing: Crossing,
    roots: Vec<u32>,
}

impl Forest {
    fn new(live: &Pool, degree: usize, cross: f64) -> Forest {
        let slots: Vec<u32> = vec![EMPTY; live.all().len() * degree];
        Forest { slots, arrivals: Vec::new(), crossing: Crossing::new(cross), roots: Vec::new() }
    }

    /// One slot per cell: a chain that visits the heaps in turn, taking a run of cells from each.
    pub fn chain(live: &Pool, cross: f64) -> Forest {
        let mut forest: Forest = Forest::new(live, 1, cross);
        let mut heaps: Vec<(u16, Range<u32>)> = (0..).zip(live.heaps()).collect();
        heaps.retain(|(_, ranks)| !ranks.is_empty());
        heaps.sort_by_key(|(_, ranks)| Reverse(ranks.len()));
        // More rounds than this would leave the largest heap with nowhere to cross to.
        let most: usize = heaps.get(1).map_or(0, |(_, ranks)| ranks.len()) + 1;
        let runs: usize = (cross * live.all().len() as f64).round() as usize;
        let rounds: usize = runs.div_ceil(heaps.len().max(1)).clamp(1, most);

        let mut last: Option<(u16, u32)> = None;
        for rounds_left in (1..=rounds).rev() {
            for (heap, ranks) in &mut heaps {
                let run: usize = ranks.len().div_ceil(rounds_left);
                for rank in ranks.take(run) {
                    match last.replace((*heap, rank)) {
                        Some((from, parent)) if from == *heap || cross > 0.0 => {
                            forest.link(parent as usize, rank, from != *heap);
                        }
                        _ => forest.roots.push(rank),
                    }
                    forest.arrivals.push(*heap);
                }
            }
            heaps.retain(|(_, ranks)| !ranks.is_empty());
        }
        forest
    }

    /// Two or more slots per cell: cells arrive from random heaps, and each takes the oldest open
    /// slot of its own heap or another. If `ragged`, some slots are passed over at random.
    pub fn grow(
        live: &Pool,
        degree: usize,
        cross: f64,
        ragged: bool,
        random: &mut Random,
    ) -> Forest {
        let mut forest: Forest = Forest::new(live, degree, cross);
        let sizes: Vec<usize> = live.heaps().map(|ranks| ranks.len()).collect();
        let mut arrivals: Vec<u16> = heap_labels(&sizes);
        arrivals.shuffle(random);

        let mut next_rank: Vec<u32> = live.heaps().map(|ranks| ranks.start).collect();
        let mut open: Vec<Range<usize>> =
            next_rank.iter().map(|&rank| rank as usize * degree..rank as usize * degree).collect();
        // The heaps whose range of open slots is not empty.
        let mut hosts: Vec<usize> = Vec::new();
        for heap in arrivals.iter().map(|&heap| usize::from(heap)) {
            let rank: u32 = next_rank[heap];
            next_rank[heap] += 1;
            let listed: bool = !open[heap].is_empty();
            let can_cross: bool = cross > 0.0 && hosts.len() > usize::from(listed);
            if can_cross && (!listed || forest.crossing.wanted(random)) {
                let last: usize = hosts.len() - 1;
                let drawn: usize = random.random_range(0..hosts.len() - usize::from(listed));
                let at: usize = if hosts[drawn] == heap { last } else { drawn };
                forest.link(take_slot(&mut open[hosts[at]], ragged, random), rank, true);
                if open[hosts[at]].is_empty() {
                    hosts.swap_remove(at);
                }
            } else if listed {
                forest.link(take_slot(&mut open[heap], ragged, random), rank, false);
            } else {
                forest.roots.push(rank);
            }
            open[heap].end += degree;
            hosts.extend((!listed).then_some(heap));
        }
        Forest { arrivals, ..forest }
    }

    fn link(&mut self, slot: usize, child: u32, crosses: bool) {
        self.slots[slot] = child;
        self.crossing.record(crosses);
    }

    /// Drops the slots that are still empty.
    pub fn into_graph(mut self, degree: usize) -> Graph {
        let mut offsets: Vec<u32> = vec![0; self.arrivals.len() + 1];
        for (rank, slots) in self.slots.chunks(degree).enumerate() {
            let pointers: usize = slots.iter().filter(|&&slot| slot != EMPTY).count();
            offsets[rank + 1] = offsets[rank] + pointers as u32;
        }
        self.slots.retain(|&slot| slot != EMPTY);
        Graph { roots: self.roots, ..Graph::from_rows(offsets, self.slots) }
    }
}

fn take_slot(open: &mut Range<usize>, ragged: bool, random: &mut Random) -> usize {
    let passed: usize = usize::from(ragged && open.len() > 2 && random.random::<bool>());
    open.start += passed + 1;
    open.start - 1
}
