//! `Box` on the system allocator, for reference: no collector, and each tree is freed as it is dropped.

use std::cell::OnceCell;

use anyhow::Result;
use gcbench::workloads::nodes::{MutableNodes, Nodes};

use super::handles::{Array, Handles};
use crate::job::{Job, Sample};

struct Pair(Option<(Box<Pair>, Box<Pair>)>);

struct Record {
    children: OnceCell<(Box<Record>, Box<Record>)>,
    _payload: [i32; 2],
}

#[derive(Clone, Copy)]
struct Pairs;

#[derive(Clone, Copy)]
struct Records;

impl Nodes for Pairs {
    type Pointer = Box<Pair>;

    #[inline]
    fn make(self, children: Option<(Self::Pointer, Self::Pointer)>) -> Self::Pointer {
        Box::new(Pair(children))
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
    type Pointer = Box<Record>;

    #[inline]
    fn make(self, children: Option<(Self::Pointer, Self::Pointer)>) -> Self::Pointer {
        Box::new(Record {
            children: children.map_or_else(OnceCell::new, OnceCell::from),
            _payload: [0; 2],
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

impl Array for Vec<f64> {
    fn hold(elements: Vec<f64>) -> Self {
        elements
    }

    fn elements(&self) -> &[f64] {
        self
    }
}

pub fn run(job: &Job) -> Result<Sample> {
    job.allocate(|| Handles::<_, _, Vec<f64>>::new(Pairs, Records))
}
