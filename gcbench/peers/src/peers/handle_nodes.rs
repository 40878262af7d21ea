//! The code that peers with handles share. Each declares its own cell types, with its own derives,
//! and names its handle here.

/// Defines `Pairs`, which makes the peer's `Pair`.
macro_rules! pairs {
    ($handle:ident) => {
        #[derive(Clone, Copy)]
        struct Pairs;

        impl Nodes for Pairs {
            type Pointer = $handle<Pair>;

            #[inline]
            fn make(self, children: Option<(Self::Pointer, Self::Pointer)>) -> Self::Pointer {
                $handle::new(Pair(children))
            }

            #[inline]
            fn with_children<R>(
                node: &Self::Pointer,
                visit: impl FnOnce(Option<&(Self::Pointer, Self::Pointer)>) -> R,
            ) -> R {
                visit(node.0.as_ref())
            }
        }
    };
}

/// Defines `Records`, for a `Record` whose children are in a `OnceCell`.
macro_rules! once_records {
    ($handle:ident) => {
        #[derive(Clone, Copy)]
        struct Records;

        impl Nodes for Records {
            type Pointer = $handle<Record>;

            #[inline]
            fn make(self, children: Option<(Self::Pointer, Self::Pointer)>) -> Self::Pointer {
                $handle::new(Record {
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
    };
}

/// Defines `Vertices`, for a `Vertex` whose links are in a `OnceCell`.
macro_rules! once_vertices {
    ($handle:ident) => {
        #[derive(Clone, Copy)]
        struct Vertices;

        impl Cells for Vertices {
            type Pointer = $handle<Vertex>;

            fn make(self, _degree: usize) -> Self::Pointer {
                $handle::new(Vertex(OnceCell::new()))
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
    };
}

/// Lets the handle hold GCBench's array.
macro_rules! array {
    ($handle:ident) => {
        impl Array for $handle<Vec<f64>> {
            fn hold(elements: Vec<f64>) -> Self {
                $handle::new(elements)
            }

            fn elements(&self) -> &[f64] {
                self
            }
        }
    };
}

pub(super) use {array, once_records, once_vertices, pairs};
