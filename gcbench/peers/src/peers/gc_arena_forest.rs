//! steady, churn and splay on [gc-arena](super::gc_arena). Each step is one `mutate` call.

use gc_arena::barrier::unlock;
use gc_arena::lock::Lock;
use gc_arena::metrics::Pacing;
use gc_arena::{Arena, Collect, Gc, Mutation, Rootable};
use gcbench::workloads::forest::{
    Branch, Entry, Forest, Host, Linked, Numbers, Payloads, Step, Text,
};

#[derive(Collect)]
#[collect(no_drop, bound = "where D: Collect<'gc> + 'gc")]
struct Node<'gc, D: 'gc> {
    links: Lock<[Option<Gc<'gc, Node<'gc, D>>>; 2]>,
    data: D,
}

#[derive(Collect)]
#[collect(no_drop)]
enum Payload<'gc> {
    Fork(Gc<'gc, Payload<'gc>>, Gc<'gc, Payload<'gc>>),
    Leaf(Gc<'gc, Numbers>, Gc<'gc, Text>),
}

#[derive(Clone, Copy)]
struct Nodes<'gc>(&'gc Mutation<'gc>);

impl<'gc, D: Collect<'gc> + 'gc> Linked<D> for Nodes<'gc> {
    type Pointer = Gc<'gc, Node<'gc, D>>;

    #[inline]
    fn node(self, data: D, children: [Option<Self::Pointer>; 2]) -> Self::Pointer {
        Gc::new(self.0, Node { links: Lock::new(children), data })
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
        visit(node.links.get()[side].as_ref())
    }

    #[inline]
    fn set_child(self, node: &Self::Pointer, side: usize, child: Option<Self::Pointer>) {
        let mut links = node.links.get();
        links[side] = child;
        unlock!(Gc::write(self.0, *node), Node, links).set(links);
    }
}

impl<'gc> Payloads for Nodes<'gc> {
    type Payload = Gc<'gc, Payload<'gc>>;

    #[inline]
    fn fork(self, left: Self::Payload, right: Self::Payload) -> Self::Payload {
        Gc::new(self.0, Payload::Fork(left, right))
    }

    #[inline]
    fn leaf(self, numbers: Numbers, text: Text) -> Self::Payload {
        Gc::new(self.0, Payload::Leaf(Gc::new(self.0, numbers), Gc::new(self.0, text)))
    }

    fn sum(payload: &Self::Payload, weigh: fn(&Numbers, &Text) -> u64) -> u64 {
        match &**payload {
            Payload::Fork(left, right) => Self::sum(left, weigh) + Self::sum(right, weigh),
            Payload::Leaf(numbers, text) => weigh(numbers, text),
        }
    }
}

type Anchors<'gc> = (Branch<Nodes<'gc>>, Entry<Nodes<'gc>>);

pub struct Heap(Arena<Rootable![Anchors<'_>]>);

impl Heap {
    pub fn new(pacing: Pacing) -> Self {
        let heap = Self(Arena::new(|mc| Nodes(mc).anchors()));
        heap.0.metrics().set_pacing(pacing);
        heap
    }
}

impl Host for Heap {
    fn step(&mut self, step: impl Step) -> u64 {
        let result = self.0.mutate(|mc, (branch, entry)| step.run(Nodes(mc), branch, entry));
        super::gc_arena::pay_debt(&mut self.0);
        result
    }
}
