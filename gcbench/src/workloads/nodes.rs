//! Building and walking a perfect binary tree, whoever allocates its nodes.

use std::hint::black_box;

/// A way to allocate and read the nodes of a binary tree.
pub trait Nodes: Copy {
    type Pointer;

    fn make(self, children: Option<(Self::Pointer, Self::Pointer)>) -> Self::Pointer;

    fn with_children<R>(
        node: &Self::Pointer,
        visit: impl FnOnce(Option<&(Self::Pointer, Self::Pointer)>) -> R,
    ) -> R;

    /// Makes a tree, children first. Depth 0 is one node.
    fn bottom_up(self, depth: u32) -> Self::Pointer {
        match depth {
            0 => self.make(None),
            _ => self.make(Some((self.bottom_up(depth - 1), self.bottom_up(depth - 1)))),
        }
    }

    /// The number of nodes, found by visiting them all.
    fn count(node: &Self::Pointer) -> u64 {
        Self::with_children(node, |children| match children {
            Some((left, right)) => 1 + Self::count(left) + Self::count(right),
            None => 1,
        })
    }

    /// The number of nodes on the leftmost path. The optimiser must assume that all were read.
    fn height(node: &Self::Pointer) -> u64 {
        Self::with_children(black_box(node), |children| {
            1 + children.map_or(0, |(left, _)| Self::height(left))
        })
    }
}

/// Nodes that can be given their children later.
pub trait MutableNodes: Nodes {
    fn adopt(self, leaf: &Self::Pointer, children: (Self::Pointer, Self::Pointer));

    /// Makes a tree, parents first, so that old nodes come to point to new ones.
    fn top_down(self, depth: u32) -> Self::Pointer {
        let root: Self::Pointer = self.make(None);
        populate(self, &root, depth);
        root
    }
}

fn populate<N: MutableNodes>(nodes: N, leaf: &N::Pointer, depth: u32) {
    if depth == 0 {
        return;
    }
    nodes.adopt(leaf, (nodes.make(None), nodes.make(None)));
    N::with_children(leaf, |children| {
        if let Some((left, right)) = children {
            populate(nodes, left, depth - 1);
            populate(nodes, right, depth - 1);
        }
    });
}

/// The nodes in a tree of `depth`.
pub const fn tree_size(depth: u32) -> u64 {
    (2 << depth) - 1
}
