//! sandpit, a generational collector that allocates by bumping a pointer.
//!
//! Each thread has an arena, and each tree gets one `mutate` call, after which sandpit collects if
//! it sees fit. It does not report the length of that pause.
//!
//! A Cargo feature picks one of its two collectors. The default is serial, and is the faster on the
//! allocation workloads. `sandpit-parallel` builds the other, which can trace a graph faster.
//! Either formats a debugging message for each pointer that it traces, and no setting stops that.

use anyhow::{Result, ensure};
use gcbench::graph::Graph;
use gcbench::workloads::binary_trees::Trees;
use gcbench::workloads::classic::{self, ARRAY_LEN, Classic};
use gcbench::workloads::nodes::{MutableNodes, Nodes};
use sandpit::{Arena, Config, Gc, GcOpt, Mutator, Root, Trace, field};

use crate::cells::{self, Cells, Census};
use crate::job::{Job, Sample};

pub const IS_PARALLEL: bool = cfg!(feature = "sandpit-parallel");

/// `GcOpt` takes one word, where `Option<Gc>` takes two.
#[derive(Trace)]
struct Pair<'gc> {
    left: GcOpt<'gc, Pair<'gc>>,
    right: GcOpt<'gc, Pair<'gc>>,
}

#[derive(Trace)]
struct Record<'gc> {
    left: GcOpt<'gc, Record<'gc>>,
    right: GcOpt<'gc, Record<'gc>>,
    payload: [i32; 2],
}

/// A graph's cell is a slice of these, as in quiesce-gc.
#[derive(Trace)]
struct Link<'gc> {
    target: GcOpt<'gc, [Link<'gc>]>,
}

/// What is long-lived.
#[derive(Trace)]
struct Roots<'gc> {
    pair: GcOpt<'gc, Pair<'gc>>,
    record: GcOpt<'gc, Record<'gc>>,
    array: GcOpt<'gc, [f64]>,
}

#[derive(Clone, Copy)]
struct Pairs<'gc>(&'gc Mutator<'gc>);

#[derive(Clone, Copy)]
struct Records<'gc>(&'gc Mutator<'gc>);

#[derive(Clone, Copy)]
struct Vertices<'gc>(&'gc Mutator<'gc>);

#[inline]
fn fields<'gc, T: Trace>(
    children: Option<(Gc<'gc, T>, Gc<'gc, T>)>,
) -> (GcOpt<'gc, T>, GcOpt<'gc, T>) {
    match children {
        Some((left, right)) => (left.into(), right.into()),
        None => (GcOpt::new_none(), GcOpt::new_none()),
    }
}

#[inline]
fn children<'gc, T: Trace>(
    left: &GcOpt<'gc, T>,
    right: &GcOpt<'gc, T>,
) -> Option<(Gc<'gc, T>, Gc<'gc, T>)> {
    Some((left.as_option()?, right.as_option()?))
}

impl<'gc> Nodes for Pairs<'gc> {
    type Pointer = Gc<'gc, Pair<'gc>>;

    #[inline]
    fn make(self, children: Option<(Self::Pointer, Self::Pointer)>) -> Self::Pointer {
        let (left, right) = fields(children);
        self.0.alloc(Pair { left, right })
    }

    #[inline]
    fn with_children<R>(
        node: &Self::Pointer,
        visit: impl FnOnce(Option<&(Self::Pointer, Self::Pointer)>) -> R,
    ) -> R {
        let Pair { left, right } = &**node;
        visit(children(left, right).as_ref())
    }
}

impl<'gc> Nodes for Records<'gc> {
    type Pointer = Gc<'gc, Record<'gc>>;

    #[inline]
    fn make(self, children: Option<(Self::Pointer, Self::Pointer)>) -> Self::Pointer {
        let (left, right) = fields(children);
        self.0.alloc(Record { left, right, payload: [0; 2] })
    }

    #[inline]
    fn with_children<R>(
        node: &Self::Pointer,
        visit: impl FnOnce(Option<&(Self::Pointer, Self::Pointer)>) -> R,
    ) -> R {
        let Record { left, right, .. } = &**node;
        visit(children(left, right).as_ref())
    }
}

impl MutableNodes for Records<'_> {
    #[inline]
    fn adopt(self, leaf: &Self::Pointer, children: (Self::Pointer, Self::Pointer)) {
        leaf.write_barrier(self.0, |record| {
            field!(record, Record, left).set(children.0);
            field!(record, Record, right).set(children.1);
        });
    }
}

impl<'gc> Cells for Vertices<'gc> {
    type Pointer = Gc<'gc, [Link<'gc>]>;

    fn make(self, degree: usize) -> Self::Pointer {
        self.0.alloc_array_from_fn(degree, |_| Link { target: GcOpt::new_none() })
    }

    fn link(self, cell: &Self::Pointer, targets: impl Iterator<Item = Self::Pointer>) {
        cell.write_barrier(self.0, |links| {
            for (at, to) in targets.enumerate() {
                field!(&links.at(at), Link, target).set(to);
            }
        });
    }

    fn read(cell: &Self::Pointer, targets: &mut Vec<Self::Pointer>) {
        targets.extend(cell.iter().filter_map(|link| link.target.as_option()));
    }

    fn address(cell: &Self::Pointer) -> usize {
        cell.as_ptr().addr()
    }
}

/// A later trigger for minor collections takes more memory on the allocation workloads, and saves
/// no time, so that keeps its default.
fn config() -> Config {
    let defaults = Config::default();
    Config {
        // No old cell dies in these workloads, so a major collection would be wasted.
        monitor_max_old_growth_rate: f32::MAX,
        tracer_threads: gcbench::cores(),
        // A lone tracer would only share its work with itself.
        trace_share_min: if IS_PARALLEL { defaults.trace_share_min } else { usize::MAX },
        ..defaults
    }
}

type TreeRoot = Root![Gc<'_, Roots<'_>>];
type GraphRoot = Root![Gc<'_, [Link<'_>]>];

struct Heap(Arena<TreeRoot>);

impl Heap {
    fn new() -> Self {
        Self(Arena::new_with_config(config(), |mutator| {
            let (pair, record, array) = (GcOpt::new_none(), GcOpt::new_none(), GcOpt::new_none());
            mutator.alloc(Roots { pair, record, array })
        }))
    }

    fn step(&self, work: impl for<'gc> FnOnce(&'gc Mutator<'gc>) -> u64) -> u64 {
        let mut result = 0;
        self.0.mutate(|mutator, _| result = work(mutator));
        result
    }
}

impl Trees for Heap {
    type Kept = ();

    fn churn(&mut self, depth: u32) -> u64 {
        self.step(|mutator| Pairs::count(&Pairs(mutator).bottom_up(depth)))
    }

    fn keep(&mut self, depth: u32) {
        self.0.mutate(|mutator, roots| {
            let tree = Pairs(mutator).bottom_up(depth);
            roots.write_barrier(mutator, |roots| field!(roots, Roots, pair).set(tree));
        });
    }

    fn count(&mut self, (): &()) -> u64 {
        let mut nodes = 0;
        self.0.mutate(|_, roots| nodes = roots.pair.as_option().as_ref().map_or(0, Pairs::count));
        nodes
    }
}

impl Classic for Heap {
    type Kept = ();

    fn top_down(&mut self, depth: u32) -> u64 {
        self.step(|mutator| Records::height(&Records(mutator).top_down(depth)))
    }

    fn bottom_up(&mut self, depth: u32) -> u64 {
        self.step(|mutator| Records::height(&Records(mutator).bottom_up(depth)))
    }

    fn keep(&mut self, depth: u32) {
        self.0.mutate(|mutator, roots| {
            let tree = Records(mutator).top_down(depth);
            let doubles = mutator.alloc_array_from_fn(ARRAY_LEN, classic::element);
            roots.write_barrier(mutator, |roots| {
                field!(roots, Roots, record).set(tree);
                field!(roots, Roots, array).set(doubles);
            });
        });
    }

    fn inspect(&mut self, (): &()) -> (u64, bool) {
        let (mut nodes, mut is_intact) = (0, false);
        self.0.mutate(|_, roots| {
            nodes = roots.record.as_option().as_ref().map_or(0, Records::count);
            is_intact = roots.array.as_option().is_some_and(|array| classic::is_intact(&array));
        });
        (nodes, is_intact)
    }
}

pub fn run(job: &Job) -> Result<Sample> {
    match job {
        Job::Collect(graph) => collect(graph),
        Job::Forest(job) => {
            // Here old cells do die.
            let config = Config {
                monitor_max_old_growth_rate: Config::default().monitor_max_old_growth_rate,
                ..config()
            };
            job.run(super::sandpit_forest::Heap::new(config))
        }
        _ => job.allocate(Heap::new),
    }
}

fn collect(graph: &Graph) -> Result<Sample> {
    let config = Config { monitor_on: false, ..config() };
    // The arena's root is one more cell, which points to the graph's roots.
    let arena: Arena<GraphRoot> = Arena::new_with_config(config, |mutator| {
        let roots = cells::build(Vertices(mutator), graph);
        mutator.alloc_array_from_fn(roots.len(), |at| Link { target: roots[at].clone().into() })
    });
    let sample = Sample::of_collection(|| arena.major_collect());
    let marked = arena.metrics().get_old_objects_count() as usize;
    let mut census = Ok(Census::default());
    arena.view(|anchor| {
        let mut roots = Vec::new();
        Vertices::read(anchor, &mut roots);
        census = cells::census::<Vertices>(roots, graph);
    });
    let census = census?;
    // Two tracers may both count a cell.
    ensure!(marked > census.cells, "only {marked} of {} cells were marked", census.cells + 1);
    // The process is about to exit, and need not wait for each block to be freed.
    std::mem::forget(arena);
    Ok(sample.with_census(census))
}
