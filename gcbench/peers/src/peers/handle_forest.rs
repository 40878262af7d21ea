//! steady, churn and splay for the peers whose pointers are handles. Only splay clones any, as it must.

/// Defines the module `forest`, for the `Gc` and `Trace` in scope, a kind of mutable cell, and derives.
macro_rules! forest {
    ($cell:ident, $($derive:ident),*) => {
        mod forest {
            use gcbench::workloads::forest::{Branch, Entry, Forest, Host, Linked, Numbers, Payloads, Step, Text};

            use super::{$cell, Gc, $($derive),*};

            #[derive($($derive),*)]
            struct Fields<P: Trace + 'static, D: Trace + 'static> {
                links: $cell<[Option<P>; 2]>,
                data: D,
            }

            #[derive($($derive),*)]
            enum Payload {
                Fork(Gc<Payload>, Gc<Payload>),
                Leaf(Gc<Numbers>, Gc<Text>),
            }

            #[derive($($derive),*)]
            struct BranchNode(Fields<Gc<BranchNode>, ()>);

            #[derive($($derive),*)]
            struct EntryNode(Fields<Gc<EntryNode>, (u64, Gc<Payload>)>);

            #[derive(Clone, Copy)]
            struct Nodes;

            crate::peers::handle_forest::linked!($cell, BranchNode, ());
            crate::peers::handle_forest::linked!($cell, EntryNode, (u64, Gc<Payload>));

            impl Payloads for Nodes {
                type Payload = Gc<Payload>;

                #[inline]
                fn fork(self, left: Self::Payload, right: Self::Payload) -> Self::Payload {
                    Gc::new(Payload::Fork(left, right))
                }

                #[inline]
                fn leaf(self, numbers: Numbers, text: Text) -> Self::Payload {
                    Gc::new(Payload::Leaf(Gc::new(numbers), Gc::new(text)))
                }

                fn sum(payload: &Self::Payload, weigh: fn(&Numbers, &Text) -> u64) -> u64 {
                    match &**payload {
                        Payload::Fork(left, right) => Self::sum(left, weigh) + Self::sum(right, weigh),
                        Payload::Leaf(numbers, text) => weigh(numbers, text),
                    }
                }
            }

            /// The process is about to exit, and need not wait for each node to be freed.
            pub struct Heap(std::mem::ManuallyDrop<(Branch<Nodes>, Entry<Nodes>)>);

            impl Heap {
                pub fn new() -> Self {
                    Self(std::mem::ManuallyDrop::new(Nodes.anchors()))
                }
            }

            impl Host for Heap {
                fn step(&mut self, step: impl Step) -> u64 {
                    step.run(Nodes, &self.0.0, &self.0.1)
                }
            }
        }
    };
}

macro_rules! linked {
    ($cell:ident, $node:ident, $data:ty) => {
        impl Linked<$data> for Nodes {
            type Pointer = Gc<$node>;

            #[inline]
            fn node(self, data: $data, children: [Option<Self::Pointer>; 2]) -> Self::Pointer {
                Gc::new($node(Fields { links: $cell::new(children), data }))
            }

            #[inline]
            fn data(node: &Self::Pointer) -> &$data {
                &node.0.data
            }

            #[inline]
            fn with_child<R>(
                node: &Self::Pointer,
                side: usize,
                visit: impl FnOnce(Option<&Self::Pointer>) -> R,
            ) -> R {
                visit(node.0.links.borrow()[side].as_ref())
            }

            #[inline]
            fn set_child(self, node: &Self::Pointer, side: usize, child: Option<Self::Pointer>) {
                // The old child goes after the borrow has ended, since that may start a collection.
                let old = std::mem::replace(&mut node.0.links.borrow_mut()[side], child);
                drop(old);
            }
        }
    };
}

pub(super) use {forest, linked};
