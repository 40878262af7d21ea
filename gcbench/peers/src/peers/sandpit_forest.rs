//! steady, churn and splay on [sandpit](super::sandpit). Each step is one `mutate` call.

use gcbench::workloads::forest::{Forest, Host, LEFT, Linked, Numbers, Payloads, Step, Text};
use sandpit::{Arena, Config, Gc, GcOpt, Mutator, Root, Trace, field};

#[derive(Trace)]
struct Node<'gc, D: Trace> {
    left: GcOpt<'gc, Node<'gc, D>>,
    right: GcOpt<'gc, Node<'gc, D>>,
    data: D,
}

#[derive(Trace)]
enum Payload<'gc> {
    Fork(Gc<'gc, Payload<'gc>>, Gc<'gc, Payload<'gc>>),
    Leaf(Gc<'gc, Numbers>, Gc<'gc, Text>),
}

#[derive(Clone, Copy)]
struct Nodes<'gc>(&'gc Mutator<'gc>);

#[inline]
fn link<T: Trace>(target: Option<Gc<'_, T>>) -> GcOpt<'_, T> {
    target.map_or_else(GcOpt::new_none, GcOpt::from)
}

impl<'gc, D: Trace + 'gc> Linked<D> for Nodes<'gc> {
    type Pointer = Gc<'gc, Node<'gc, D>>;

    #[inline]
    fn node(self, data: D, [left, right]: [Option<Self::Pointer>; 2]) -> Self::Pointer {
        self.0.alloc(Node { left: link(left), right: link(right), data })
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
        visit(if side == LEFT { &node.left } else { &node.right }.as_option().as_ref())
    }

    #[inline]
    fn set_child(self, node: &Self::Pointer, side: usize, child: Option<Self::Pointer>) {
        node.write_barrier(self.0, |node| match side {
            LEFT => field!(node, Node, left).set(link(child)),
            _ => field!(node, Node, right).set(link(child)),
        });
    }
}

impl<'gc> Payloads for Nodes<'gc> {
    type Payload = Gc<'gc, Payload<'gc>>;

    #[inline]
    fn fork(self, left: Self::Payload, right: Self::Payload) -> Self::Payload {
        self.0.alloc(Payload::Fork(left, right))
    }

    #[inline]
    fn leaf(self, numbers: Numbers, text: Text) -> Self::Payload {
        self.0.alloc(Payload::Leaf(self.0.alloc(numbers), self.0.alloc(text)))
    }

    fn sum(payload: &Self::Payload, weigh: fn(&Numbers, &Text) -> u64) -> u64 {
        match &**payload {
            Payload::Fork(left, right) => Self::sum(left, weigh) + Self::sum(right, weigh),
            Payload::Leaf(numbers, text) => weigh(numbers, text),
        }
    }
}

#[derive(Trace)]
struct Anchors<'gc> {
    branch: Gc<'gc, Node<'gc, ()>>,
    entry: Gc<'gc, Node<'gc, (u64, Gc<'gc, Payload<'gc>>)>>,
}

pub struct Heap(Arena<Root![Anchors<'_>]>);

impl Heap {
    pub fn new(config: Config) -> Self {
        Self(Arena::new_with_config(config, |mutator| {
            let (branch, entry) = Nodes(mutator).anchors();
            Anchors { branch, entry }
        }))
    }
}

impl Host for Heap {
    fn step(&mut self, step: impl Step) -> u64 {
        let mut result = 0;
        self.0.mutate(|mutator, anchors| {
            result = step.run(Nodes(mutator), &anchors.branch, &anchors.entry)
        });
        result
    }
}
