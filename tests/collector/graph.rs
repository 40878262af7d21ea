//! Graphs as plain data, their reference traversal, and their copies in real heaps.

use quiesce_gc::{AtomicGc, Collector, CycleStats, Gc, Mutator, Root, Slice, Trace};

#[derive(Trace)]
pub struct Node<'gc> {
    id: usize,
    near: [AtomicGc<'gc, Node<'gc>>; 3],
    /// The edges that `near` has no room for, in a cell of their own in the same heap.
    far: Option<Gc<'gc, Slice<AtomicGc<'gc, Node<'gc>>>>>,
}

impl<'gc> Node<'gc> {
    fn slots(&self) -> impl Iterator<Item = &AtomicGc<'gc, Self>> {
        self.near.iter().chain(self.far.iter().flat_map(|far| far.iter()))
    }
}

#[derive(Clone, Debug)]
pub struct Graph {
    pub heaps: usize,
    pub heap_of: Vec<usize>,
    pub edges: Vec<Vec<usize>>,
    pub roots: Vec<usize>,
}

impl Graph {
    /// A graph whose root is node 0.
    pub fn new(
        nodes: usize,
        heaps: usize,
        heap_of: impl FnMut(usize) -> usize,
        edges: impl FnMut(usize) -> Vec<usize>,
    ) -> Self {
        let (heap_of, edges) = ((0..nodes).map(heap_of).collect(), (0..nodes).map(edges).collect());
        Self { heaps, heap_of, edges, roots: vec![0] }
    }

    /// A complete binary tree in one heap.
    pub fn tree(nodes: usize) -> Self {
        Self::new(nodes, 1, |_| 0, |id| (2 * id + 1..nodes).take(2).collect())
    }

    fn reachable(&self) -> Vec<bool> {
        let (mut reached, mut stack) = (vec![false; self.edges.len()], self.roots.clone());
        while let Some(id) = stack.pop() {
            if !std::mem::replace(&mut reached[id], true) {
                stack.extend(&self.edges[id]);
            }
        }
        reached
    }

    /// For each heap, the pointers into it from the live cells of the others.
    pub fn crossings(&self) -> Vec<u64> {
        let mut crossings = vec![0; self.heaps];
        for (source, _) in self.reachable().iter().enumerate().filter(|(_, live)| **live) {
            for &target in &self.edges[source] {
                crossings[self.heap_of[target]] +=
                    u64::from(self.heap_of[target] != self.heap_of[source]);
            }
        }
        crossings
    }

    /// Builds the graph in an empty collector, collects, and compares the survivors with the
    /// reference. Then it does so again, and a third time with no roots, which leaves the collector
    /// empty. Returns the first collection.
    pub fn check(&self, collector: &Collector) -> CycleStats {
        let mutators: Vec<Mutator> = (0..self.heaps).map(|_| collector.attach()).collect();
        let nodes = self.build(&mutators);
        let reachable = self.reachable();
        let (mut live, mut per_heap) = (Vec::new(), vec![(0, 0); self.heaps]);
        mutators[0].mutate(|cx| {
            for (id, node) in nodes.iter().map(|node| node.get(cx)).enumerate() {
                let cells = node.far.map(Gc::address).into_iter().chain([Gc::address(node)]);
                let (kept, freed) = &mut per_heap[self.heap_of[id]];
                *if reachable[id] { kept } else { freed } += cells.clone().count();
                live.extend(cells.filter(|_| reachable[id]));
            }
        });
        live.sort_unstable();
        let roots: Vec<_> = self.roots.iter().map(|&id| nodes[id].clone()).collect();
        drop(nodes);

        let collect = |expected: &[usize]| {
            let (cycle, mut survivors) = (collector.collect(), collector.survivors());
            survivors.sort_unstable();
            assert_eq!(cycle.live_cells, expected.len(), "{collector:?}");
            assert!(survivors == expected, "the wrong cells survived: {collector:?}");
            cycle
        };
        let first = collect(&live);
        let counted = first.heaps.iter().map(|heap| (heap.live_cells, heap.freed_cells));
        assert_eq!(counted.collect::<Vec<_>>(), per_heap);
        assert_eq!(collect(&live).freed_cells, 0);
        drop(roots);
        assert_eq!(collect(&[]).freed_cells, live.len());
        first
    }

    fn build(&self, mutators: &[Mutator]) -> Vec<Root<Node<'static>>> {
        let allocate = |(id, edges): (usize, &Vec<usize>)| {
            mutators[self.heap_of[id]].mutate(|cx| {
                let far = (edges.len() > 3)
                    .then(|| cx.alloc_slice_with(edges.len() - 3, |_| AtomicGc::default()));
                cx.root(cx.alloc(Node { id, near: Default::default(), far }))
            })
        };
        let nodes: Vec<_> = self.edges.iter().enumerate().map(allocate).collect();
        mutators[0].mutate(|cx| {
            for node in nodes.iter().map(|node| node.get(cx)) {
                for (slot, &target) in node.slots().zip(&self.edges[node.id]) {
                    slot.store(cx, Some(nodes[target].get(cx)));
                }
            }
        });
        nodes
    }
}
