//! quiesce-gc, through the safe API with default settings but for generations and a pause target.
//!
//! The allocation workloads are those of `gcbench run`. A graph is built by one mutator, and each
//! cell is a slice of its pointers.

use anyhow::{Result, ensure};
use gcbench::graph::Graph;
use gcbench::workloads::quiesce_cache::Sharded;
use gcbench::workloads::quiesce_forest::Anchored;
use quiesce_gc::{Builder, Context, Gc, GcCell, Mutator, Root, Slice, Trace};

use crate::cells::{self, Cells, Census};
use crate::job::{Job, Sample};

#[derive(Trace)]
pub struct Link<'gc>(GcCell<Option<Gc<'gc, Slice<Link<'gc>>>>>);

impl<'gc> Cells for Context<'gc> {
    type Pointer = Gc<'gc, Slice<Link<'gc>>>;

    fn make(self, degree: usize) -> Self::Pointer {
        self.alloc_slice_with(degree, |_| Link(GcCell::new(None)))
    }

    fn link(self, cell: &Self::Pointer, targets: impl Iterator<Item = Self::Pointer>) {
        cell.iter().zip(targets).for_each(|(link, target)| link.0.set(self, Some(target)));
    }

    fn read(cell: &Self::Pointer, targets: &mut Vec<Self::Pointer>) {
        targets.extend(cell.iter().filter_map(|link| link.0.get()));
    }

    fn address(cell: &Self::Pointer) -> usize {
        Gc::address(*cell)
    }
}

pub fn run(job: &Job, builder: Builder) -> Result<Sample> {
    let collector = builder.build();
    let sample = match job {
        Job::Collect(graph) => return collect(&collector.attach(), graph),
        Job::Forest(job) => job.run(Anchored::new(collector.attach()))?,
        Job::Cache(job) => job.run(Sharded::new(collector.attach()))?,
        _ => job.allocate(|| collector.attach())?,
    };
    Ok(sample.with_pause(collector.stats().max_pause))
}

fn collect(mutator: &Mutator, graph: &Graph) -> Result<Sample> {
    let roots: Vec<Root<Slice<Link<'static>>>> = mutator
        .mutate(|cx| cells::build(cx, graph).into_iter().map(|root| cx.root(root)).collect());
    let mut survivors: usize = 0;
    let sample: Sample = Sample::of_collection(|| survivors = mutator.collect().live_cells);
    let census: Census = mutator.mutate(|cx| {
        cells::census::<Context>(roots.iter().map(|root| root.get(cx)).collect(), graph)
    })?;
    ensure!(survivors == census.cells, "{survivors} cells survived, not {}", census.cells);
    Ok(sample.with_census(census))
}
