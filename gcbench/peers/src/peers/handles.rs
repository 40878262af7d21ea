//! The workloads for peers whose pointers are handles: each keeps its target alive while it is held.

use std::marker::PhantomData;

use anyhow::Result;
use gcbench::graph::Graph;
use gcbench::workloads::binary_trees::Trees;
use gcbench::workloads::classic::{self, ARRAY_LEN, Classic};
use gcbench::workloads::nodes::{MutableNodes, Nodes};

use crate::cells::{self, Cells};
use crate::job::Sample;

/// A handle to GCBench's array.
pub trait Array {
    fn hold(elements: Vec<f64>) -> Self;
    fn elements(&self) -> &[f64];
}

/// A peer's nodes for binary-trees and for GCBench, and its array.
pub struct Handles<P, R, A> {
    pairs: P,
    records: R,
    array: PhantomData<A>,
}

impl<P, R, A> Handles<P, R, A> {
    pub fn new(pairs: P, records: R) -> Self {
        Self { pairs, records, array: PhantomData }
    }
}

impl<P: Nodes, R, A> Trees for Handles<P, R, A> {
    type Kept = P::Pointer;

    fn churn(&mut self, depth: u32) -> u64 {
        P::count(&self.pairs.bottom_up(depth))
    }

    fn keep(&mut self, depth: u32) -> Self::Kept {
        self.pairs.bottom_up(depth)
    }

    fn count(&mut self, tree: &Self::Kept) -> u64 {
        P::count(tree)
    }
}

impl<P, R: MutableNodes, A: Array> Classic for Handles<P, R, A> {
    type Kept = (R::Pointer, A);

    fn top_down(&mut self, depth: u32) -> u64 {
        R::height(&self.records.top_down(depth))
    }

    fn bottom_up(&mut self, depth: u32) -> u64 {
        R::height(&self.records.bottom_up(depth))
    }

    fn keep(&mut self, depth: u32) -> Self::Kept {
        (self.records.top_down(depth), A::hold((0..ARRAY_LEN).map(classic::element).collect()))
    }

    fn inspect(&mut self, (tree, array): &Self::Kept) -> (u64, bool) {
        (R::count(tree), classic::is_intact(array.elements()))
    }
}

/// Builds `graph`, and times `collect`, which is given the only handles left: those to the roots.
pub fn collect<C: Cells>(
    cells: C,
    graph: &Graph,
    collect: impl Fn(&[C::Pointer]),
) -> Result<Sample> {
    let roots: Vec<C::Pointer> = cells::build(cells, graph);
    let sample: Sample = Sample::of_collection(|| collect(&roots));
    Ok(sample.with_census(cells::census::<C>(roots, graph)?))
}
