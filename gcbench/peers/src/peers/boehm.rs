//! The Boehm-Demers-Weiser collector.
//!
//! Marking is parallel, and interior pointers are off, so no object is padded. Threads register
//! and share one heap. Objects without pointers are allocated atomic, and are never scanned.
//! `boehm` calls `GC_malloc`, which has thread-local free lists. `boehm-many` takes whole lists from
//! `GC_malloc_many` and pops them inline, as a language runtime that is tuned for it would.
//! `boehm-sized` does too, and starts with a heap as large as the peak memory of quiesce-gc, so that
//! it collects less often. The heap may still grow.
//!
//! On a large graph its mark stack overflows, which slows marking, and doubles once in each
//! collection. So it is warmed up until the stack has stopped growing.
//!
//! A pointer stays valid because it is only ever on a registered stack or in a reachable object,
//! except while collection is disabled or nothing allocates.

use std::cell::Cell;
use std::ffi::c_void;
use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::slice;
use std::time::Instant;

use anyhow::Result;
use gcbench::graph::Graph;
use gcbench::workloads::binary_trees::Trees;
use gcbench::workloads::classic::{self, ARRAY_LEN, Classic};
use gcbench::workloads::nodes::{MutableNodes, Nodes};

use super::libgc::{self, Registration};
use crate::cells::{self, Cells};
use crate::job::{Job, Sample};

const MAX_WARM_UPS: usize = 24;

type Children<P> = Option<(NonNull<Node<P>>, NonNull<Node<P>>)>;

struct Node<P> {
    /// Not [`Children`], whose `None` leaves a word undefined that could pass for a pointer.
    children: [Option<NonNull<Node<P>>>; 2],
    _payload: P,
}

fn both<T>((left, right): (T, T)) -> [Option<T>; 2] {
    [Some(left), Some(right)]
}

/// Allocates nodes with a payload of `P`, from `GC_malloc_many` if `MANY`.
struct Allocator<P, const MANY: bool> {
    /// Linked through each object's first word. It is on the stack, so the collector keeps them.
    free: Cell<*mut c_void>,
    payload: PhantomData<P>,
}

/// A registered thread.
struct Thread<const MANY: bool> {
    pairs: Allocator<(), MANY>,
    records: Allocator<[i32; 2], MANY>,
    _registration: Registration,
}

pub(super) fn allocated<T>(object: *mut c_void) -> NonNull<T> {
    NonNull::new(object.cast()).expect("libgc is out of memory")
}

impl<P, const MANY: bool> Allocator<P, MANY> {
    fn new() -> Self {
        Self { free: Cell::new(ptr::null_mut()), payload: PhantomData }
    }

    #[inline]
    fn allocate(&self) -> NonNull<Node<P>> {
        // SAFETY: an allocator is part of a registered `Thread`, and a free object starts with a link.
        unsafe {
            if !MANY {
                return allocated(libgc::GC_malloc(size_of::<Node<P>>()));
            }
            let first: NonNull<*mut c_void> = NonNull::new(self.free.get().cast())
                .unwrap_or_else(|| allocated(libgc::GC_malloc_many(size_of::<Node<P>>())));
            self.free.set(first.read());
            first.cast()
        }
    }
}

impl<P: Default, const MANY: bool> Nodes for &Allocator<P, MANY> {
    type Pointer = NonNull<Node<P>>;

    #[inline]
    fn make(self, children: Children<P>) -> Self::Pointer {
        let node: NonNull<Node<P>> = self.allocate();
        // SAFETY: the object is new, and fits a node.
        unsafe {
            node.write(Node { children: children.map_or([None; 2], both), _payload: P::default() })
        };
        node
    }

    #[inline]
    fn with_children<R>(
        node: &Self::Pointer,
        visit: impl FnOnce(Option<&(Self::Pointer, Self::Pointer)>) -> R,
    ) -> R {
        // SAFETY: the node is reachable, and `make` wrote it.
        let [left, right]: [Option<Self::Pointer>; 2] = unsafe { node.as_ref() }.children;
        visit(left.zip(right).as_ref())
    }
}

impl<P: Default, const MANY: bool> MutableNodes for &Allocator<P, MANY> {
    #[inline]
    fn adopt(self, leaf: &Self::Pointer, children: (Self::Pointer, Self::Pointer)) {
        // SAFETY: the node is reachable, and nothing borrows it.
        unsafe { (*leaf.as_ptr()).children = both(children) };
    }
}

impl<const MANY: bool> Trees for Thread<MANY> {
    type Kept = NonNull<Node<()>>;

    fn churn(&mut self, depth: u32) -> u64 {
        <&Allocator<(), MANY>>::count(&self.pairs.bottom_up(depth))
    }

    fn keep(&mut self, depth: u32) -> Self::Kept {
        self.pairs.bottom_up(depth)
    }

    fn count(&mut self, tree: &Self::Kept) -> u64 {
        <&Allocator<(), MANY>>::count(tree)
    }
}

impl<const MANY: bool> Classic for Thread<MANY> {
    type Kept = (NonNull<Node<[i32; 2]>>, NonNull<f64>);

    fn top_down(&mut self, depth: u32) -> u64 {
        <&Allocator<[i32; 2], MANY>>::height(&self.records.top_down(depth))
    }

    fn bottom_up(&mut self, depth: u32) -> u64 {
        <&Allocator<[i32; 2], MANY>>::height(&self.records.bottom_up(depth))
    }

    fn keep(&mut self, depth: u32) -> Self::Kept {
        let tree: NonNull<Node<[i32; 2]>> = self.records.top_down(depth);
        // SAFETY: this thread is registered, and each index is within the new array.
        unsafe {
            let array: NonNull<f64> =
                allocated(libgc::GC_malloc_atomic(ARRAY_LEN * size_of::<f64>()));
            (0..ARRAY_LEN).for_each(|index| array.add(index).write(classic::element(index)));
            (tree, array)
        }
    }

    fn inspect(&mut self, (tree, array): &Self::Kept) -> (u64, bool) {
        // SAFETY: the array is reachable, and `keep` filled it.
        let array: &[f64] = unsafe { slice::from_raw_parts(array.as_ptr(), ARRAY_LEN) };
        (<&Allocator<[i32; 2], MANY>>::count(tree), classic::is_intact(array))
    }
}

/// A graph's cell is its degree and then its pointers, as in quiesce-gc.
#[derive(Clone, Copy)]
struct Vertices;

impl Cells for Vertices {
    type Pointer = NonNull<usize>;

    fn make(self, degree: usize) -> Self::Pointer {
        let bytes: usize = (1 + degree) * size_of::<usize>();
        // SAFETY: this is the main thread, after `start`. The new cell has room for its degree.
        unsafe {
            let cell: NonNull<usize> = allocated(match degree {
                0 => libgc::GC_malloc_atomic(bytes),
                _ => libgc::GC_malloc(bytes),
            });
            cell.write(degree);
            cell
        }
    }

    fn link(self, cell: &Self::Pointer, targets: impl Iterator<Item = Self::Pointer>) {
        // SAFETY: collection is disabled, and each slot is within the cell's degree.
        unsafe { (1..=cell.read()).zip(targets).for_each(|(at, to)| cell.add(at).cast().write(to)) }
    }

    fn read(cell: &Self::Pointer, targets: &mut Vec<Self::Pointer>) {
        // SAFETY: no collection is running, so the marks are stable. A marked cell has not been
        // freed, and `link` filled it.
        unsafe {
            // Sweeping is lazy, so a freed cell could still look whole.
            if libgc::GC_is_marked(cell.as_ptr().cast()) != 0 {
                targets.extend_from_slice(slice::from_raw_parts(
                    cell.add(1).cast().as_ptr(),
                    cell.read(),
                ));
            }
        }
    }

    fn address(cell: &Self::Pointer) -> usize {
        cell.addr().get()
    }
}

pub fn run<const MANY: bool>(job: &Job, heap_bytes: Option<u64>) -> Result<Sample> {
    libgc::start(heap_bytes)?;
    if let Job::Collect(graph) = job {
        return collect(graph);
    }
    if let Job::Forest(job) = job {
        // SAFETY: this is the main thread, after `start`.
        return Ok(
            unsafe { super::boehm_forest::run::<MANY>(*job) }?.with_pause(libgc::longest_pause())
        );
    }
    if let Job::Cache(job) = job {
        // SAFETY: this is the main thread, after `start`.
        return Ok(unsafe { super::boehm_cache::run(*job) }?.with_pause(libgc::longest_pause()));
    }
    let sample: Sample = job.allocate(|| Thread::<MANY> {
        // SAFETY: the collector has started, and the allocators keep a `Thread` from being sent.
        _registration: unsafe { Registration::new() },
        pairs: Allocator::new(),
        records: Allocator::new(),
    })?;
    Ok(sample.with_pause(libgc::longest_pause()))
}

fn collect(graph: &Graph) -> Result<Sample> {
    // SAFETY: this is the main thread, after `start`. Collection is disabled until the roots have
    // been copied to an object that has room for them, and that the collector always scans.
    let roots: Vec<NonNull<usize>> = unsafe {
        libgc::GC_disable();
        let roots: Vec<NonNull<usize>> = cells::build(Vertices, graph);
        let anchor: NonNull<NonNull<usize>> =
            allocated(libgc::GC_malloc_uncollectable(size_of_val(&roots[..])));
        anchor.as_ptr().copy_from_nonoverlapping(roots.as_ptr(), roots.len());
        libgc::GC_enable();
        roots
    };
    let start: Instant = Instant::now();
    grow_mark_stack();
    let extra_warm_up_ms: f64 = start.elapsed().as_secs_f64() * 1e3;
    // SAFETY: this is the main thread, after `start`.
    let sample: Sample = Sample::of_collection(|| unsafe { libgc::GC_gcollect() });
    Ok(Sample { extra_warm_up_ms, ..sample }.with_census(cells::census::<Vertices>(roots, graph)?))
}

/// Collects until a collection takes no more memory from the system.
fn grow_mark_stack() {
    // SAFETY: this is the main thread, after `start`.
    let grows = || unsafe {
        let before: usize = libgc::GC_get_obtained_from_os_bytes();
        libgc::GC_gcollect();
        libgc::GC_get_obtained_from_os_bytes() > before
    };
    _ = (0..MAX_WARM_UPS).all(|_| grows());
}
