//! bumpalo, for reference: the cost of allocation when the program knows every lifetime.
//!
//! Each thread has an arena that it resets by hand after each tree. What is long-lived goes in an
//! arena that is never freed.

use std::cell::Cell;

use anyhow::Result;
use bumpalo::Bump;
use gcbench::workloads::binary_trees::Trees;
use gcbench::workloads::classic::{self, ARRAY_LEN, Classic};
use gcbench::workloads::nodes::{MutableNodes, Nodes};

use crate::job::{Job, Sample};

struct Pair<'a>(Option<(&'a Pair<'a>, &'a Pair<'a>)>);

struct Record<'a> {
    children: Cell<Option<(&'a Record<'a>, &'a Record<'a>)>>,
    _payload: [i32; 2],
}

/// Declaring the nodes' alignment spares the arena from aligning each one.
type Arena = Bump<{ align_of::<usize>() }>;

#[derive(Clone, Copy)]
struct Pairs<'a>(&'a Arena);

#[derive(Clone, Copy)]
struct Records<'a>(&'a Arena);

/// The arena for short-lived trees.
#[derive(Default)]
struct Scratch(Arena);

impl<'a> Nodes for Pairs<'a> {
    type Pointer = &'a Pair<'a>;

    #[inline]
    fn make(self, children: Option<(Self::Pointer, Self::Pointer)>) -> Self::Pointer {
        self.0.alloc(Pair(children))
    }

    #[inline]
    fn with_children<R>(
        node: &Self::Pointer,
        visit: impl FnOnce(Option<&(Self::Pointer, Self::Pointer)>) -> R,
    ) -> R {
        visit(node.0.as_ref())
    }
}

impl<'a> Nodes for Records<'a> {
    type Pointer = &'a Record<'a>;

    #[inline]
    fn make(self, children: Option<(Self::Pointer, Self::Pointer)>) -> Self::Pointer {
        self.0.alloc(Record { children: Cell::new(children), _payload: [0; 2] })
    }

    #[inline]
    fn with_children<R>(
        node: &Self::Pointer,
        visit: impl FnOnce(Option<&(Self::Pointer, Self::Pointer)>) -> R,
    ) -> R {
        visit(node.children.get().as_ref())
    }
}

impl MutableNodes for Records<'_> {
    #[inline]
    fn adopt(self, leaf: &Self::Pointer, children: (Self::Pointer, Self::Pointer)) {
        leaf.children.set(Some(children));
    }
}

impl Scratch {
    fn once(&mut self, work: impl FnOnce(&Arena) -> u64) -> u64 {
        let result: u64 = work(&self.0);
        self.0.reset();
        result
    }
}

impl Trees for Scratch {
    type Kept = &'static Pair<'static>;

    fn churn(&mut self, depth: u32) -> u64 {
        self.once(|arena| Pairs::count(&Pairs(arena).bottom_up(depth)))
    }

    fn keep(&mut self, depth: u32) -> Self::Kept {
        Pairs(Box::leak(Box::default())).bottom_up(depth)
    }

    fn count(&mut self, tree: &Self::Kept) -> u64 {
        Pairs::count(tree)
    }
}

impl Classic for Scratch {
    type Kept = (&'static Record<'static>, &'static [f64]);

    fn top_down(&mut self, depth: u32) -> u64 {
        self.once(|arena| Records::height(&Records(arena).top_down(depth)))
    }

    fn bottom_up(&mut self, depth: u32) -> u64 {
        self.once(|arena| Records::height(&Records(arena).bottom_up(depth)))
    }

    fn keep(&mut self, depth: u32) -> Self::Kept {
        let arena: &Arena = Box::leak(Box::default());
        (Records(arena).top_down(depth), arena.alloc_slice_fill_with(ARRAY_LEN, classic::element))
    }

    fn inspect(&mut self, (tree, array): &Self::Kept) -> (u64, bool) {
        (Records::count(tree), classic::is_intact(array))
    }
}

pub fn run(job: &Job) -> Result<Sample> {
    job.allocate(Scratch::default)
}
