//! The gc crate.
//!
//! It has no stable settings, and a heap for each thread. Only fields that change are in a `GcCell`.
//! Handles are moved and borrowed, and never cloned, while the clock runs. It marks by recursion, so
//! a graph gets a huge stack. It does not report its pauses.
#![allow(non_local_definitions, reason = "its derive macro makes them")]

use std::ptr;

use anyhow::Result;
use gc::{Finalize, Gc, GcCell, Trace};
use gcbench::workloads::nodes::{MutableNodes, Nodes};

use super::handle_cache::cache;
use super::handle_forest::forest;
use super::handle_nodes::{array, pairs};
use super::handles::{self, Array, Handles};
use crate::cells::{self, Cells, Links};
use crate::job::{Job, Sample};

#[derive(Trace, Finalize)]
struct Pair(Option<(Gc<Pair>, Gc<Pair>)>);

#[derive(Trace, Finalize)]
struct Record {
    children: GcCell<Option<(Gc<Record>, Gc<Record>)>>,
    payload: [i32; 2],
}

#[derive(Trace, Finalize)]
struct Vertex(GcCell<Links<Gc<Vertex>>>);

#[derive(Clone, Copy)]
struct Records;

#[derive(Clone, Copy)]
struct Vertices;

pairs!(Gc);
array!(Gc);
cache!(GcCell);
forest!(GcCell, Trace, Finalize);

impl Nodes for Records {
    type Pointer = Gc<Record>;

    #[inline]
    fn make(self, children: Option<(Self::Pointer, Self::Pointer)>) -> Self::Pointer {
        Gc::new(Record { children: GcCell::new(children), payload: [0; 2] })
    }

    #[inline]
    fn with_children<R>(
        node: &Self::Pointer,
        visit: impl FnOnce(Option<&(Self::Pointer, Self::Pointer)>) -> R,
    ) -> R {
        visit(node.children.borrow().as_ref())
    }
}

impl MutableNodes for Records {
    #[inline]
    fn adopt(self, leaf: &Self::Pointer, children: (Self::Pointer, Self::Pointer)) {
        *leaf.children.borrow_mut() = Some(children);
    }
}

impl Cells for Vertices {
    type Pointer = Gc<Vertex>;

    fn make(self, _degree: usize) -> Self::Pointer {
        Gc::new(Vertex(GcCell::new(Links::default())))
    }

    fn link(self, cell: &Self::Pointer, targets: impl Iterator<Item = Self::Pointer>) {
        *cell.0.borrow_mut() = cells::pack(targets);
    }

    fn read(cell: &Self::Pointer, targets: &mut Vec<Self::Pointer>) {
        targets.extend(cells::unpack(&cell.0.borrow()));
    }

    fn address(cell: &Self::Pointer) -> usize {
        ptr::from_ref::<Vertex>(cell).addr()
    }
}

pub fn run(job: &Job) -> Result<Sample> {
    match job {
        Job::Collect(graph) => handles::collect(Vertices, graph, |_| gc::force_collect()),
        Job::Forest(job) => job.run(forest::Heap::new()),
        Job::Cache(job) => job.run(cache::Heap::default()),
        _ => job.allocate(|| Handles::<_, _, Gc<Vec<f64>>>::new(Pairs, Records)),
    }
}
