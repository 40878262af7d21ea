//! gc-arena.
//!
//! Each thread has an arena. Each tree gets one `mutate` call, after which any debt is collected.
//! `gc-arena` has its `STOP_THE_WORLD` pacing, which does less work in all than the incremental one
//! of `gc-arena-default`, at the price of longer pauses. A pause is one call of `collect_debt`.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::Result;
use gc_arena::arena::Root;
use gc_arena::barrier::unlock;
use gc_arena::lock::{Lock, OnceLock};
use gc_arena::metrics::Pacing;
use gc_arena::{Arena, Collect, Gc, Mutation, Rootable};
use gcbench::graph::Graph;
use gcbench::workloads::binary_trees::Trees;
use gcbench::workloads::classic::{self, ARRAY_LEN, Classic};
use gcbench::workloads::nodes::{MutableNodes, Nodes};

use crate::cells::{self, Cells, Census, Links};
use crate::job::{Job, Sample};

type Children<'gc, T> = Option<(Gc<'gc, T>, Gc<'gc, T>)>;

#[derive(Collect)]
#[collect(no_drop)]
struct Pair<'gc>(Children<'gc, Pair<'gc>>);

#[derive(Collect)]
#[collect(no_drop)]
struct Record<'gc> {
    children: Lock<Children<'gc, Record<'gc>>>,
    payload: [i32; 2],
}

#[derive(Collect)]
#[collect(no_drop)]
struct Vertex<'gc> {
    links: OnceLock<Links<Gc<'gc, Vertex<'gc>>>>,
}

/// What is long-lived.
#[derive(Collect, Default)]
#[collect(no_drop)]
struct Roots<'gc> {
    pair: Option<Gc<'gc, Pair<'gc>>>,
    record: Option<Gc<'gc, Record<'gc>>>,
    array: Option<Gc<'gc, Vec<f64>>>,
    vertices: Vec<Gc<'gc, Vertex<'gc>>>,
}

#[derive(Clone, Copy)]
struct Pairs<'gc>(&'gc Mutation<'gc>);

#[derive(Clone, Copy)]
struct Records<'gc>(&'gc Mutation<'gc>);

#[derive(Clone, Copy)]
struct Vertices<'gc>(&'gc Mutation<'gc>);

impl<'gc> Nodes for Pairs<'gc> {
    type Pointer = Gc<'gc, Pair<'gc>>;

    #[inline]
    fn make(self, children: Option<(Self::Pointer, Self::Pointer)>) -> Self::Pointer {
        Gc::new(self.0, Pair(children))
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
    fn make(self, children: Option<(Self::Pointer, Self::Pointer)>) -> Self::Pointer {
        Gc::new(self.0, Record { children: Lock::new(children), payload: [0; 2] })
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
        unlock!(Gc::write(self.0, *leaf), Record, children).set(Some(children));
    }
}

impl<'gc> Cells for Vertices<'gc> {
    type Pointer = Gc<'gc, Vertex<'gc>>;

    fn make(self, _degree: usize) -> Self::Pointer {
        Gc::new(self.0, Vertex { links: OnceLock::new() })
    }

    fn link(self, cell: &Self::Pointer, targets: impl Iterator<Item = Self::Pointer>) {
        _ = unlock!(Gc::write(self.0, *cell), Vertex, links).set(cells::pack(targets));
    }

    fn read(cell: &Self::Pointer, targets: &mut Vec<Self::Pointer>) {
        targets.extend(cell.links.get().into_iter().flat_map(cells::unpack));
    }

    fn address(cell: &Self::Pointer) -> usize {
        Gc::as_ptr(*cell).addr()
    }
}

/// In nanoseconds, over all threads.
static LONGEST_PAUSE: AtomicU64 = AtomicU64::new(0);

/// Does the collecting that is due.
pub(super) fn pay_debt<R: for<'a> Rootable<'a>>(arena: &mut Arena<R>)
where
    for<'a> Root<'a, R>: Collect<'a> + Sized,
{
    if arena.metrics().allocation_debt() > 0.0 {
        let start = Instant::now();
        arena.collect_debt();
        LONGEST_PAUSE.fetch_max(start.elapsed().as_nanos() as u64, Relaxed);
    }
}

struct Heap(Arena<Rootable![Roots<'_>]>);

impl Heap {
    fn new(pacing: Pacing) -> Self {
        let heap: Self = Self(Arena::new(|_| Roots::default()));
        heap.0.metrics().set_pacing(pacing);
        heap
    }

    fn step(&mut self, work: impl for<'gc> FnOnce(&'gc Mutation<'gc>) -> u64) -> u64 {
        let result: u64 = self.0.mutate(|mc, _| work(mc));
        pay_debt(&mut self.0);
        result
    }
}

impl Trees for Heap {
    type Kept = ();

    fn churn(&mut self, depth: u32) -> u64 {
        self.step(|mc| Pairs::count(&Pairs(mc).bottom_up(depth)))
    }

    fn keep(&mut self, depth: u32) {
        self.0.mutate_root(|mc, roots| roots.pair = Some(Pairs(mc).bottom_up(depth)));
    }

    fn count(&mut self, (): &()) -> u64 {
        self.0.mutate(|_, roots| roots.pair.as_ref().map_or(0, Pairs::count))
    }
}

impl Classic for Heap {
    type Kept = ();

    fn top_down(&mut self, depth: u32) -> u64 {
        self.step(|mc| Records::height(&Records(mc).top_down(depth)))
    }

    fn bottom_up(&mut self, depth: u32) -> u64 {
        self.step(|mc| Records::height(&Records(mc).bottom_up(depth)))
    }

    fn keep(&mut self, depth: u32) {
        self.0.mutate_root(|mc, roots| {
            roots.record = Some(Records(mc).top_down(depth));
            roots.array = Some(Gc::new(mc, (0..ARRAY_LEN).map(classic::element).collect()));
        });
    }

    fn inspect(&mut self, (): &()) -> (u64, bool) {
        self.0.mutate(|_, roots| {
            let nodes: u64 = roots.record.as_ref().map_or(0, Records::count);
            (nodes, roots.array.is_some_and(|array| classic::is_intact(&array)))
        })
    }
}

pub fn run(job: &Job, pacing: Pacing) -> Result<Sample> {
    let sample = match job {
        Job::Collect(graph) => return collect(graph, pacing),
        Job::Forest(job) => job.run(super::gc_arena_forest::Heap::new(pacing))?,
        Job::Cache(job) => job.run(super::gc_arena_cache::Heap::new(pacing))?,
        _ => job.allocate(|| Heap::new(pacing))?,
    };
    Ok(sample.with_pause(Duration::from_nanos(LONGEST_PAUSE.load(Relaxed))))
}

fn collect(graph: &Graph, pacing: Pacing) -> Result<Sample> {
    let mut heap: Heap = Heap::new(pacing);
    heap.0.mutate_root(|mc, roots| roots.vertices = cells::build(Vertices(mc), graph));
    let sample: Sample = Sample::of_collection(|| heap.0.finish_cycle());
    let census: Census =
        heap.0.mutate(|_, roots| cells::census::<Vertices>(roots.vertices.clone(), graph))?;
    // The process is about to exit, and need not wait for each cell to be freed.
    std::mem::forget(heap);
    Ok(sample.with_census(census))
}
