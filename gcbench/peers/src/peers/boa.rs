//! boa_gc, the collector of the Boa JavaScript engine.
//!
//! It has no settings, and a heap for each thread. Fields that are written once are in a `OnceCell`,
//! which it can trace and which is cheaper than its `GcRefCell`. Handles are moved and borrowed, and
//! never cloned, while the clock runs. It does not report its pauses.

use std::cell::OnceCell;
use std::ptr;

use anyhow::Result;
use boa_gc::{Finalize, Gc, Trace};
use gcbench::workloads::nodes::{MutableNodes, Nodes};

use super::handles::{self, Array, Handles};
use crate::cells::{self, Cells, Links};
use crate::job::{Job, Sample};

#[derive(Trace, Finalize)]
struct Pair(Option<(Gc<Pair>, Gc<Pair>)>);

#[derive(Trace, Finalize)]
struct Record {
    children: OnceCell<(Gc<Record>, Gc<Record>)>,
    payload: [i32; 2],
}

#[derive(Trace, Finalize)]
struct Vertex(OnceCell<Links<Gc<Vertex>>>);

#[derive(Clone, Copy)]
struct Pairs;

#[derive(Clone, Copy)]
struct Records;

#[derive(Clone, Copy)]
struct Vertices;

impl Nodes for Pairs {
    type Pointer = Gc<Pair>;

    #[inline]
    fn make(self, children: Option<(Self::Pointer, Self::Pointer)>) -> Self::Pointer {
        Gc::new(Pair(children))
    }

    #[inline]
    fn with_children<R>(
        node: &Self::Pointer,
        visit: impl FnOnce(Option<&(Self::Pointer, Self::Pointer)>) -> R,
    ) -> R {
        visit(node.0.as_ref())
    }
}

impl Nodes for Records {
    type Pointer = Gc<Record>;

    #[inline]
    fn make(self, children: Option<(Self::Pointer, Self::Pointer)>) -> Self::Pointer {
        Gc::new(Record {
            children: children.map_or_else(OnceCell::new, OnceCell::from),
            payload: [0; 2],
        })
    }

    #[inline]
    fn with_children<R>(
        node: &Self::Pointer,
        visit: impl FnOnce(Option<&(Self::Pointer, Self::Pointer)>) -> R,
    ) -> R {
        visit(node.children.get())
    }
}

impl MutableNodes for Records {
    #[inline]
    fn adopt(self, leaf: &Self::Pointer, children: (Self::Pointer, Self::Pointer)) {
        _ = leaf.children.set(children);
    }
}

impl Array for Gc<Vec<f64>> {
    fn hold(elements: Vec<f64>) -> Self {
        Gc::new(elements)
    }

    fn elements(&self) -> &[f64] {
        self
    }
}

impl Cells for Vertices {
    type Pointer = Gc<Vertex>;

    fn make(self, _degree: usize) -> Self::Pointer {
        Gc::new(Vertex(OnceCell::new()))
    }

    fn link(self, cell: &Self::Pointer, targets: impl Iterator<Item = Self::Pointer>) {
        _ = cell.0.set(cells::pack(targets));
    }

    fn read(cell: &Self::Pointer, targets: &mut Vec<Self::Pointer>) {
        targets.extend(cell.0.get().into_iter().flat_map(cells::unpack));
    }

    fn address(cell: &Self::Pointer) -> usize {
        ptr::from_ref::<Vertex>(cell).addr()
    }
}

pub fn run(job: &Job) -> Result<Sample> {
    match job {
        Job::Collect(graph) => handles::collect(Vertices, graph, |_| boa_gc::force_collect()),
        _ => job.allocate(|| Handles::<_, _, Gc<Vec<f64>>>::new(Pairs, Records)),
    }
}
