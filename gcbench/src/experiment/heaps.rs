//! A graph as real cells, built through the collector's public API.

use anyhow::{Result, bail, ensure};
use quiesce_gc::{
    Collector, Context, CycleStats, Ephemeron, Gc, GcCell, GcRefCell, Mutator, OutOfMemory, Root,
    Slice,
};

use crate::graph::Graph;

/// A pointer to a node or an ephemeron. A node with three takes 32 bytes.
type Link<'gc> = GcCell<Option<Gc<'gc, ()>>>;
type Node<'gc> = Slice<Link<'gc>>;
/// Carries one heap's nodes to the `mutate` call that links them. It is garbage after that.
type Carrier<'gc> = GcRefCell<Vec<Gc<'gc, Node<'gc>>>>;

/// The collector's counts, less the cells that are not the graph's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counts {
    pub live: usize,
    pub freed: usize,
}

/// Keeps the graph's roots alive.
pub struct Heaps {
    _roots: Vec<Root<Node<'static>>>,
    /// The address of each of the graph's cells.
    addresses: Vec<usize>,
    /// The address of each ephemeron, with the cell that holds it.
    ephemerons: Vec<(usize, u32)>,
    carriers: usize,
}

impl Heaps {
    /// Allocates each cell in its heap, in the order of their numbers.
    pub fn build(collector: &Collector, graph: &Graph) -> Result<Self, OutOfMemory> {
        let mut members: Vec<Vec<u32>> = vec![Vec::new(); graph.heaps];
        (0..).zip(&graph.heap_of).for_each(|(cell, &heap)| members[usize::from(heap)].push(cell));
        // A table has one more link for each of its ephemerons.
        let mut tables: Vec<u32> = graph.ephemerons.iter().map(|entry| entry.table).collect();
        tables.sort_unstable();
        let links = |cell: u32| -> usize {
            let entries: &[u32] = &tables[tables.partition_point(|&table| table < cell)..];
            graph.successors(cell).len() + entries.partition_point(|&table| table == cell)
        };

        let mutators: Vec<Mutator> = (0..graph.heaps).map(|_| collector.attach()).collect();
        let mut carriers: Vec<Root<Carrier<'static>>> = Vec::new();
        for (mutator, cells) in mutators.iter().zip(members) {
            carriers.push(mutator.mutate(|cx| {
                let mut nodes: Vec<Gc<Node>> = Vec::with_capacity(cells.len());
                for cell in cells {
                    nodes.push(cx.try_alloc_slice_with(links(cell), |_| GcCell::new(None))?);
                }
                Ok::<_, OutOfMemory>(cx.root(cx.try_alloc(GcRefCell::new(nodes))?))
            })?);
        }
        mutators[0].mutate(|cx| Self::link(cx, graph, &carriers))
    }

    fn link<'gc>(
        cx: Context<'gc>,
        graph: &Graph,
        carriers: &[Root<Carrier<'static>>],
    ) -> Result<Self, OutOfMemory> {
        let mut heaps: Vec<std::vec::IntoIter<Gc<Node>>> = (carriers.iter())
            .map(|carrier| std::mem::take(&mut *carrier.get(cx).borrow_mut(cx)).into_iter())
            .collect();
        let nodes: Vec<Gc<Node>> = (graph.heap_of.iter())
            .map(|&heap| heaps[usize::from(heap)].next().expect("each cell was allocated"))
            .collect();
        drop(heaps);

        let node = |cell: u32| -> Gc<'gc, Node<'gc>> { nodes[cell as usize] };
        // Looking up many targets in a loop of its own lets their cache misses overlap.
        let look_up = |cells: &[u32]| Vec::from_iter(cells.iter().map(|&cell| node(cell)));
        let mut targets = graph.targets.chunks(512).flat_map(look_up);
        for (cell, links) in (0..).zip(&nodes) {
            for (link, target) in links[..graph.successors(cell).len()].iter().zip(&mut targets) {
                link.set(cx, Some(Gc::erase(target)));
            }
        }
        let mut ephemerons: Vec<(usize, u32)> = Vec::new();
        for entry in &graph.ephemerons {
            let ephemeron: Gc<()> =
                Gc::erase(Ephemeron::try_new(cx, node(entry.key), node(entry.value))?);
            let links: Gc<Node> = node(entry.table);
            links[links.partition_point(|link| link.get().is_some())].set(cx, Some(ephemeron));
            ephemerons.push((Gc::address(ephemeron), entry.table));
        }
        Ok(Self {
            _roots: graph.roots.iter().map(|&root| cx.root(node(root))).collect(),
            addresses: nodes.into_iter().map(Gc::address).collect(),
            ephemerons,
            carriers: carriers.len(),
        })
    }

    /// Checks that the collection after `build`, which gave `stats`, kept exactly the `live` cells.
    pub fn check(
        &self,
        collector: &Collector,
        stats: &CycleStats,
        live: &[bool],
    ) -> Result<Counts> {
        let mut survivors: Vec<usize> = collector.survivors();
        // Growing by doubling would take up to twice the address space.
        let mut expected = Vec::with_capacity(survivors.len());
        expected.extend(
            (self.addresses.iter().zip(live))
                .filter_map(|(&address, &is_live)| is_live.then_some(address)),
        );
        let live_cells: usize = expected.len();
        expected.extend(
            self.ephemerons
                .iter()
                .filter(|(_, table)| live[*table as usize])
                .map(|(address, _)| address),
        );
        let live_ephemerons: usize = expected.len() - live_cells;
        // Both lists are made of ascending runs, which the stable sort merges quickly.
        survivors.sort();
        expected.sort();
        if survivors != expected {
            let survived = |address: &usize| -> bool { survivors.binary_search(address).is_ok() };
            match self
                .addresses
                .iter()
                .zip(live)
                .position(|(address, &is_live)| survived(address) != is_live)
            {
                Some(cell) if live[cell] => bail!("cell {cell} is reachable but was freed"),
                Some(cell) => bail!("cell {cell} is unreachable but survived"),
                None => {
                    bail!("{} cells survived, and {} should have", survivors.len(), expected.len())
                }
            }
        }

        let dead_helpers: usize = self.carriers + self.ephemerons.len() - live_ephemerons;
        let counts: Counts = Counts {
            live: stats.live_cells.wrapping_sub(live_ephemerons),
            freed: stats.freed_cells.wrapping_sub(dead_helpers),
        };
        let right: Counts = Counts { live: live_cells, freed: live.len() - live_cells };
        ensure!(counts == right, "the collector counted {counts:?}, and the traversal {right:?}");
        Ok(counts)
    }
}
