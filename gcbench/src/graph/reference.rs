//! The serial traversal that every collection is checked against.

use super::{Ephemeron, Graph, group, row};

impl Graph {
    /// Whether each cell is reachable from the roots, in time linear in the graph's size.
    pub fn live_set(&self) -> Vec<bool> {
        // Each ephemeron is looked at when its table is visited and when its key is, so the
        // later of the two visits finds both alive.
        let watched: usize = if self.ephemerons.is_empty() { 0 } else { self.cells() };
        let (offsets, watchers): (Vec<u32>, Vec<u32>) = group(
            watched,
            (0..).zip(&self.ephemerons).flat_map(|(at, it)| [(it.table, at), (it.key, at)]),
        );

        let mut live: Vec<bool> = vec![false; self.cells()];
        let mut queue: Vec<u32> = Vec::with_capacity(self.cells());
        self.roots.iter().for_each(|&root| reach(root, &mut live, &mut queue));
        let mut visited: usize = 0;
        while let Some(&cell) = queue.get(visited) {
            visited += 1;
            self.successors(cell).iter().for_each(|&to| reach(to, &mut live, &mut queue));
            if watched == 0 {
                continue;
            }
            for &at in &watchers[row(&offsets, cell)] {
                let Ephemeron { table, key, value }: Ephemeron = self.ephemerons[at as usize];
                if live[table as usize] && live[key as usize] {
                    reach(value, &mut live, &mut queue);
                }
            }
        }
        live
    }

    /// The same live set from pointers alone: a table points to each value whose key is alive.
    pub fn without_ephemerons(self) -> Self {
        if self.ephemerons.is_empty() {
            return self;
        }
        let live: Vec<bool> = self.live_set();
        let pointers = |cell: u32| self.successors(cell).iter().map(move |&to| (cell, to));
        let kept = self.ephemerons.iter().filter(|entry| live[entry.key as usize]);
        let edges = (0..self.cells() as u32).flat_map(pointers);
        let (offsets, targets) =
            group(self.cells(), edges.chain(kept.map(|it| (it.table, it.value))));
        Self { offsets, targets, ephemerons: Vec::new(), ..self }
    }

    /// The number of cells in [`Graph::live_set`].
    pub fn live_count(&self) -> usize {
        self.live_set().into_iter().filter(|&live| live).count()
    }
}

fn reach(cell: u32, live: &mut [bool], queue: &mut Vec<u32>) {
    if !std::mem::replace(&mut live[cell as usize], true) {
        queue.push(cell);
    }
}
