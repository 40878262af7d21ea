//! steady, churn and splay on [Boehm's collector](super::boehm), whose argument for safety holds here too.

use std::cell::Cell;
use std::ffi::c_void;
use std::ptr::{self, NonNull};

use anyhow::Result;
use gcbench::workloads::forest::{
    Branch, Entry, Forest, Host, Linked, Numbers, Payloads, Step, Text,
};

use super::boehm::allocated;
use super::libgc;
use crate::job::{ForestJob, Sample};

const GRANULE_BYTES: usize = 16;

struct Node<D> {
    links: [Option<NonNull<Node<D>>>; 2],
    data: D,
}

enum Payload {
    Fork(NonNull<Payload>, NonNull<Payload>),
    Leaf(NonNull<Numbers>, NonNull<Text>),
}

/// The free objects of one and of two granules, from `GC_malloc_many` if `MANY`. They are linked
/// through their first words, and this is on the stack, so the collector keeps them.
struct Lists<const MANY: bool>([Cell<*mut c_void>; 2]);

impl<const MANY: bool> Lists<MANY> {
    #[inline]
    fn allocate<T>(&self, value: T) -> NonNull<T> {
        let free = &self.0[const { size_of::<T>().div_ceil(GRANULE_BYTES) - 1 }];
        // SAFETY: only `run` makes the lists. A free object starts with a link, and fits a `T`.
        unsafe {
            let object: NonNull<T> = if MANY {
                let first: NonNull<*mut c_void> =
                    NonNull::new(free.get().cast()).unwrap_or_else(|| {
                        allocated(libgc::GC_malloc_many(
                            size_of::<T>().next_multiple_of(GRANULE_BYTES),
                        ))
                    });
                free.set(first.read());
                first.cast()
            } else {
                allocated(libgc::GC_malloc(size_of::<T>()))
            };
            object.write(value);
            object
        }
    }

    #[inline]
    fn allocate_atomic<T>(&self, value: T) -> NonNull<T> {
        // SAFETY: only `run` makes the lists, and the new object fits a `T`.
        unsafe {
            let object: NonNull<T> = allocated(libgc::GC_malloc_atomic(size_of::<T>()));
            object.write(value);
            object
        }
    }
}

impl<D, const MANY: bool> Linked<D> for &Lists<MANY> {
    type Pointer = NonNull<Node<D>>;

    #[inline]
    fn node(self, data: D, links: [Option<Self::Pointer>; 2]) -> Self::Pointer {
        self.allocate(Node { links, data })
    }

    #[inline]
    fn data(node: &Self::Pointer) -> &D {
        // SAFETY: the node is reachable, and its data never change.
        unsafe { &(*node.as_ptr()).data }
    }

    #[inline]
    fn with_child<R>(
        node: &Self::Pointer,
        side: usize,
        visit: impl FnOnce(Option<&Self::Pointer>) -> R,
    ) -> R {
        // SAFETY: the node is reachable.
        let child = unsafe { (*node.as_ptr()).links[side] };
        visit(child.as_ref())
    }

    #[inline]
    fn set_child(self, node: &Self::Pointer, side: usize, child: Option<Self::Pointer>) {
        // SAFETY: the node is reachable, and nothing borrows its links.
        unsafe { (*node.as_ptr()).links[side] = child };
    }
}

impl<const MANY: bool> Payloads for &Lists<MANY> {
    type Payload = NonNull<Payload>;

    #[inline]
    fn fork(self, left: Self::Payload, right: Self::Payload) -> Self::Payload {
        self.allocate(Payload::Fork(left, right))
    }

    #[inline]
    fn leaf(self, numbers: Numbers, text: Text) -> Self::Payload {
        self.allocate(Payload::Leaf(self.allocate_atomic(numbers), self.allocate_atomic(text)))
    }

    fn sum(payload: &Self::Payload, weigh: fn(&Numbers, &Text) -> u64) -> u64 {
        // SAFETY: the payload is reachable, and so are its parts.
        unsafe {
            match payload.as_ref() {
                Payload::Fork(left, right) => Self::sum(left, weigh) + Self::sum(right, weigh),
                Payload::Leaf(numbers, text) => weigh(numbers.as_ref(), text.as_ref()),
            }
        }
    }
}

struct Heap<'a, const MANY: bool>(
    &'a Lists<MANY>,
    (Branch<&'a Lists<MANY>>, Entry<&'a Lists<MANY>>),
);

impl<const MANY: bool> Host for Heap<'_, MANY> {
    fn step(&mut self, step: impl Step) -> u64 {
        let (branch, entry) = std::hint::black_box(&self.1);
        step.run(self.0, branch, entry)
    }
}

/// # Safety
/// This is the main thread, after [`libgc::start`].
pub unsafe fn run<const MANY: bool>(job: ForestJob) -> Result<Sample> {
    let lists = &Lists::<MANY>([(); 2].map(|()| Cell::new(ptr::null_mut())));
    job.run(Heap(lists, lists.anchors()))
}
