//! dumpster, which counts references and searches for cycles.
//!
//! This is its faster `unsync` variant, with a heap for each thread, since no tree is shared. Fields
//! that are written once are in a `OnceCell`. Handles are moved and borrowed, and never cloned, so a
//! tree is freed by its counts alone and gives the cycle search no work. It does not report its pauses.
//!
//! A collection searches only from cells that have lost a handle, and otherwise does nothing. So a
//! clone of each root is dropped first, which is the least that makes it visit the whole graph. It
//! searches by recursion, so a graph gets a huge stack.

use std::cell::{OnceCell, RefCell};
use std::ptr;

use anyhow::Result;
use dumpster::Trace;
use dumpster::unsync::{self, Gc};
use gcbench::workloads::nodes::{MutableNodes, Nodes};

use super::handle_cache::cache;
use super::handle_forest::forest;
use super::handle_nodes::{array, once_records, once_vertices, pairs};
use super::handles::{self, Array, Handles};
use crate::cells::{self, Cells, Links};
use crate::job::{Job, Sample};

#[derive(Trace)]
struct Pair(Option<(Gc<Pair>, Gc<Pair>)>);

#[derive(Trace)]
struct Record {
    children: OnceCell<(Gc<Record>, Gc<Record>)>,
    payload: [i32; 2],
}

#[derive(Trace)]
struct Vertex(OnceCell<Links<Gc<Vertex>>>);

pairs!(Gc);
once_records!(Gc);
once_vertices!(Gc);
array!(Gc);
cache!(RefCell);
forest!(RefCell, Trace);

pub fn run(job: &Job) -> Result<Sample> {
    match job {
        Job::Collect(graph) => {
            // Only the collections that are asked for.
            unsync::set_collect_condition(|_| false);
            handles::collect(Vertices, graph, |roots| {
                drop(roots.to_vec());
                unsync::collect();
            })
        }
        Job::Forest(job) => job.run(forest::Heap::new()),
        Job::Cache(job) => job.run(cache::Heap::default()),
        _ => job.allocate(|| Handles::<_, _, Gc<Vec<f64>>>::new(Pairs, Records)),
    }
}
