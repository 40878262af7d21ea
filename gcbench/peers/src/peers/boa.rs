//! boa_gc, the collector of the Boa JavaScript engine.
//!
//! It has no settings, and a heap for each thread. Fields that are written once are in a `OnceCell`,
//! which it can trace and which is cheaper than its `GcRefCell`. Handles are moved and borrowed, and
//! never cloned, while the clock runs. It does not report its pauses.

use std::cell::OnceCell;
use std::ptr;

use anyhow::Result;
use boa_gc::{Finalize, Gc, GcRefCell, Trace};
use gcbench::workloads::nodes::{MutableNodes, Nodes};

use super::handle_cache::cache;
use super::handle_forest::forest;
use super::handle_nodes::{array, once_records, once_vertices, pairs};
use super::handles::{self, Array, Handles};
use crate::cells::{self, Cells, Links};
use crate::job::{Job, Sample};

#[derive(Trace, Finalize)]
struct Pair(Option<(Gc<Pair>, Gc<Pair>)>);

#[derive(Trace, Finalize)]
struct Record {
    children: OnceCell<(Gc<Record>, Gc<Record>)>,
    payload: [i32; 2],
}

#[derive(Trace, Finalize)]
struct Vertex(OnceCell<Links<Gc<Vertex>>>);

pairs!(Gc);
once_records!(Gc);
once_vertices!(Gc);
array!(Gc);
cache!(GcRefCell);
forest!(GcRefCell, Trace, Finalize);

pub fn run(job: &Job) -> Result<Sample> {
    match job {
        Job::Collect(graph) => handles::collect(Vertices, graph, |_| boa_gc::force_collect()),
        Job::Forest(job) => job.run(forest::Heap::new()),
        Job::Cache(job) => job.run(cache::Heap::default()),
        _ => job.allocate(|| Handles::<_, _, Gc<Vec<f64>>>::new(Pairs, Records)),
    }
}
