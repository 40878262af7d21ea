//! What [`steady`](super::steady) and [`splay`](super::splay) need from a collector: nodes whose
//! links keep changing, and steps between which it may collect.

pub const LEFT: usize = 0;
pub const RIGHT: usize = 1;

pub type Numbers = [u64; 10];
/// Padded with zeroes.
pub type Text = [u8; 48];

/// A way to allocate, read and write nodes that have two links and a `D`.
pub trait Linked<D>: Copy {
    type Pointer: Clone;

    fn node(self, data: D, children: [Option<Self::Pointer>; 2]) -> Self::Pointer;
    fn data(node: &Self::Pointer) -> &D;
    fn with_child<R>(
        node: &Self::Pointer,
        side: usize,
        visit: impl FnOnce(Option<&Self::Pointer>) -> R,
    ) -> R;
    fn set_child(self, node: &Self::Pointer, side: usize, child: Option<Self::Pointer>);

    #[inline]
    fn child(node: &Self::Pointer, side: usize) -> Option<Self::Pointer> {
        Self::with_child(node, side, |child| child.cloned())
    }
}

/// A way to allocate and read the immutable trees that splay's entries carry.
pub trait Payloads: Copy {
    type Payload;

    fn fork(self, left: Self::Payload, right: Self::Payload) -> Self::Payload;
    /// Takes three cells: the leaf, and one for each of its parts.
    fn leaf(self, numbers: Numbers, text: Text) -> Self::Payload;
    /// The sum of `weigh` over the leaves.
    fn sum(payload: &Self::Payload, weigh: fn(&Numbers, &Text) -> u64) -> u64;
}

/// A key and its payload.
pub type Keyed<N> = (u64, <N as Payloads>::Payload);
pub type Branch<N> = <N as Linked<()>>::Pointer;
pub type Entry<N> = <N as Linked<Keyed<N>>>::Pointer;

pub trait Forest: Payloads + Linked<()> + Linked<(u64, <Self as Payloads>::Payload)> {
    /// The two nodes that a [`Host`] keeps alive. A workload hangs its tree on one of them.
    fn anchors(self) -> (Branch<Self>, Entry<Self>) {
        let keyed = (0, self.leaf([0; 10], [0; 48]));
        (self.node((), [None, None]), self.node(keyed, [None, None]))
    }
}

impl<N: Payloads + Linked<()> + Linked<Keyed<N>>> Forest for N {}

/// Work during which no pointer needs a root.
pub trait Step {
    fn run<N: Forest>(self, nodes: N, branch: &Branch<N>, entry: &Entry<N>) -> u64;
}

/// One thread's use of a collector.
pub trait Host {
    /// Runs `step` on the [anchors](Forest::anchors), and gives the collector a chance to collect.
    fn step(&mut self, step: impl Step) -> u64;
}
