//! [`steady`](super::steady) and [`splay`](super::splay) on this collector, through the safe API.

use quiesce_gc::{Context, Gc, GcCell, Mutator, Root, Trace};

use super::forest::{Forest, Host, Linked, Numbers, Payloads, Step, Text};

#[derive(Trace)]
pub struct Node<'gc, D> {
    links: [GcCell<Option<Gc<'gc, Node<'gc, D>>>>; 2],
    data: D,
}

#[derive(Trace)]
pub enum Payload<'gc> {
    Fork(Gc<'gc, Payload<'gc>>, Gc<'gc, Payload<'gc>>),
    Leaf(Gc<'gc, Numbers>, Gc<'gc, Text>),
}

impl<'gc, D: Trace<'gc> + 'gc> Linked<D> for Context<'gc> {
    type Pointer = Gc<'gc, Node<'gc, D>>;

    #[inline]
    fn node(self, data: D, [left, right]: [Option<Self::Pointer>; 2]) -> Self::Pointer {
        self.alloc(Node { links: [GcCell::new(left), GcCell::new(right)], data })
    }

    #[inline]
    fn data(node: &Self::Pointer) -> &D {
        &node.data
    }

    #[inline]
    fn with_child<R>(
        node: &Self::Pointer,
        side: usize,
        visit: impl FnOnce(Option<&Self::Pointer>) -> R,
    ) -> R {
        visit(node.links[side].get().as_ref())
    }

    #[inline]
    fn set_child(self, node: &Self::Pointer, side: usize, child: Option<Self::Pointer>) {
        node.links[side].set(self, child);
    }
}

impl<'gc> Payloads for Context<'gc> {
    type Payload = Gc<'gc, Payload<'gc>>;

    #[inline]
    fn fork(self, left: Self::Payload, right: Self::Payload) -> Self::Payload {
        self.alloc(Payload::Fork(left, right))
    }

    #[inline]
    fn leaf(self, numbers: Numbers, text: Text) -> Self::Payload {
        self.alloc(Payload::Leaf(self.alloc(numbers), self.alloc(text)))
    }

    fn sum(payload: &Self::Payload, weigh: fn(&Numbers, &Text) -> u64) -> u64 {
        match &**payload {
            Payload::Fork(left, right) => Self::sum(left, weigh) + Self::sum(right, weigh),
            Payload::Leaf(numbers, text) => weigh(numbers, text),
        }
    }
}

/// Each step is one `mutate` call.
pub struct Anchored {
    mutator: Mutator,
    branch: Root<Node<'static, ()>>,
    entry: Root<Node<'static, (u64, Gc<'static, Payload<'static>>)>>,
}

impl Anchored {
    pub fn new(mutator: Mutator) -> Self {
        let (branch, entry) = mutator.mutate(|cx| {
            let (branch, entry) = cx.anchors();
            (cx.root(branch), cx.root(entry))
        });
        Self { mutator, branch, entry }
    }
}

impl Host for Anchored {
    fn step(&mut self, step: impl Step) -> u64 {
        self.mutator.mutate(|cx| step.run(cx, &self.branch.get(cx), &self.entry.get(cx)))
    }
}
