//! dumpster, which counts references and searches for cycles.
//!
//! This is its faster `unsync` variant, with a heap for each thread, since no tree is shared. Fields
//! that are written once are in a `OnceCell`. Handles are moved and borrowed, and never cloned, so a
//! tree is freed by its counts alone and gives the cycle search no work. It does not report its pauses.
//!
//! A collection searches only from cells that have lost a handle, and otherwise does nothing. So a
//! clone of each root is dropped first, which is the least that makes it visit the whole graph. It
//! searches by recursion, so a graph gets a huge stack.

use std::cell::OnceCell;
use std::ptr;

use anyhow::Result;
use dumpster::Trace;
use dumpster::unsync::{self, Gc};
use gcbench::workloads::nodes::{MutableNodes, Nodes};

use super::handles::{self, Array, Handles};
use crate::cells::{self, Cells, Links};
use crate::job::{Job, Sample};

#[derive(Trace)]
struct Pair(Option<(Gc<Pair>, Gc<Pair>)>);

#[derive(Trace)]
struct Record {
    children: OnceCell<(Gc<Record>, Gc<Record>)>,
    payload: [i32; 2],
}

#[derive(Trace)]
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
        Job::Collect(graph) => {
            // Only the collections that are asked for.
            unsync::set_collect_condition(|_| false);
            handles::collect(Vertices, graph, |roots| {
                drop(roots.to_vec());
                unsync::collect();
            })
        }
        _ => job.allocate(|| Handles::<_, _, Gc<Vec<f64>>>::new(Pairs, Records)),
    }
}
