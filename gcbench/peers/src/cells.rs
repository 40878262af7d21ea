//! Building a graph in a peer's heap, and checking that it is still there.

use anyhow::{Result, ensure};
use gcbench::graph::Graph;

/// A way to allocate and read the cells of a graph.
pub trait Cells: Copy {
    type Pointer: Clone;

    /// A cell that will be given `degree` pointers.
    fn make(self, degree: usize) -> Self::Pointer;
    fn link(self, cell: &Self::Pointer, targets: impl Iterator<Item = Self::Pointer>);
    /// Appends the cell's pointers to `targets`.
    fn read(cell: &Self::Pointer, targets: &mut Vec<Self::Pointer>);
    fn address(cell: &Self::Pointer) -> usize;
}

/// A cell's pointers, for peers whose cells have a fixed size. The first three are inline, so the
/// generated graphs take one allocation for each cell.
pub type Links<P> = ([Option<P>; 3], Box<[P]>);

pub fn pack<P>(mut targets: impl Iterator<Item = P>) -> Links<P> {
    (std::array::from_fn(|_| targets.next()), targets.collect())
}

pub fn unpack<P: Clone>((first, rest): &Links<P>) -> impl Iterator<Item = P> {
    first.iter().flatten().chain(rest).cloned()
}

/// Allocates the cells in the order of their numbers, links them, and returns the roots.
pub fn build<C: Cells>(cells: C, graph: &Graph) -> Vec<C::Pointer> {
    let all: Vec<C::Pointer> =
        (0..graph.cells() as u32).map(|cell| cells.make(graph.successors(cell).len())).collect();
    let pointer = |&cell: &u32| -> C::Pointer { all[cell as usize].clone() };
    for (number, cell) in (0..).zip(&all) {
        cells.link(cell, graph.successors(number).iter().map(pointer));
    }
    graph.roots.iter().map(pointer).collect()
}

/// What a walk from the roots found.
#[derive(Clone, Copy, Default)]
pub struct Census {
    pub cells: usize,
    /// A hash of each cell's number of pointers, in the order of the walk.
    pub checksum: u64,
}

/// Follows the peer's own pointers from `roots`, and fails where they differ from `graph`'s.
pub fn census<C: Cells>(roots: Vec<C::Pointer>, graph: &Graph) -> Result<Census> {
    let mut census: Census = Census::default();
    let mut addresses: Vec<usize> = vec![0; graph.cells()];
    let mut stack: Vec<(u32, C::Pointer)> = Vec::new();
    let (mut numbers, mut targets): (&[u32], Vec<C::Pointer>) = (&graph.roots, roots);
    loop {
        ensure!(targets.len() == numbers.len(), "a reachable cell has lost its pointers");
        for (&number, target) in numbers.iter().zip(targets.drain(..)) {
            let known: &mut usize = &mut addresses[number as usize];
            if *known == 0 {
                *known = C::address(&target);
                stack.push((number, target));
            } else {
                ensure!(*known == C::address(&target), "a pointer to cell {number} has changed");
                // Dropping a handle is slow in some peers, and the process is about to exit.
                std::mem::forget(target);
            }
        }
        let Some((number, cell)) = stack.pop() else { return Ok(census) };
        C::read(&cell, &mut targets);
        std::mem::forget(cell);
        numbers = graph.successors(number);
        census.cells += 1;
        census.checksum = census.checksum.wrapping_mul(31).wrapping_add(1 + targets.len() as u64);
    }
}
