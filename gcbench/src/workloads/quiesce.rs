//! The workloads on this collector, through the safe API.
//!
//! A collection runs only between `mutate` calls, so each tree gets a call of its own.

use quiesce_gc::{Context, Gc, GcCell, Mutator, Root, Slice, Trace};

use super::binary_trees::Trees;
use super::classic::{self, ARRAY_LEN, Classic};
use super::nodes::{MutableNodes, Nodes};

type Children<'gc, T> = Option<(Gc<'gc, T>, Gc<'gc, T>)>;

/// A node of binary-trees.
#[derive(Trace)]
pub struct Pair<'gc>(Children<'gc, Pair<'gc>>);

/// A node of GCBench.
#[derive(Trace)]
pub struct Record<'gc> {
    children: GcCell<Children<'gc, Record<'gc>>>,
    payload: [i32; 2],
}

#[derive(Clone, Copy)]
struct Pairs<'gc>(Context<'gc>);

#[derive(Clone, Copy)]
struct Records<'gc>(Context<'gc>);

impl<'gc> Nodes for Pairs<'gc> {
    type Pointer = Gc<'gc, Pair<'gc>>;

    #[inline]
    fn make(self, children: Children<'gc, Pair<'gc>>) -> Self::Pointer {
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

impl<'gc> Nodes for Records<'gc> {
    type Pointer = Gc<'gc, Record<'gc>>;

    #[inline]
    fn make(self, children: Children<'gc, Record<'gc>>) -> Self::Pointer {
        self.0.alloc(Record { children: GcCell::new(children), payload: [0; 2] })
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
        leaf.children.set(self.0, Some(children));
    }
}

impl Trees for Mutator {
    type Kept = Root<Pair<'static>>;

    fn churn(&mut self, depth: u32) -> u64 {
        self.mutate(|cx| Pairs::count(&Pairs(cx).bottom_up(depth)))
    }

    fn keep(&mut self, depth: u32) -> Self::Kept {
        self.mutate(|cx| cx.root(Pairs(cx).bottom_up(depth)))
    }

    fn count(&mut self, tree: &Self::Kept) -> u64 {
        self.mutate(|cx| Pairs::count(&tree.get(cx)))
    }
}

impl Classic for Mutator {
    type Kept = (Root<Record<'static>>, Root<Slice<f64>>);

    fn top_down(&mut self, depth: u32) -> u64 {
        self.mutate(|cx| Records::height(&Records(cx).top_down(depth)))
    }

    fn bottom_up(&mut self, depth: u32) -> u64 {
        self.mutate(|cx| Records::height(&Records(cx).bottom_up(depth)))
    }

    fn keep(&mut self, depth: u32) -> Self::Kept {
        self.mutate(|cx| {
            let tree: Gc<Record> = Records(cx).top_down(depth);
            (cx.root(tree), cx.root(cx.alloc_slice_with(ARRAY_LEN, classic::element)))
        })
    }

    fn inspect(&mut self, (tree, array): &Self::Kept) -> (u64, bool) {
        self.mutate(|cx| (Records::count(&tree.get(cx)), classic::is_intact(&array.get(cx))))
    }
}
