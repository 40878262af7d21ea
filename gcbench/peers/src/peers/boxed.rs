//! `Box` on the system allocator, for reference: no collector, and each tree is freed as it is dropped.

use std::cell::OnceCell;

use anyhow::Result;
use gcbench::workloads::nodes::{MutableNodes, Nodes};

use super::handle_nodes::{once_records, pairs};
use super::handles::{Array, Handles};
use crate::job::{Job, Sample};

struct Pair(Option<(Box<Pair>, Box<Pair>)>);

struct Record {
    children: OnceCell<(Box<Record>, Box<Record>)>,
    #[expect(dead_code, reason = "it only takes room")]
    payload: [i32; 2],
}

pairs!(Box);
once_records!(Box);

impl Array for Vec<f64> {
    fn hold(elements: Vec<f64>) -> Self {
        elements
    }

    fn elements(&self) -> &[f64] {
        self
    }
}

pub fn run(job: &Job) -> Result<Sample> {
    job.allocate(|| Handles::<_, _, Vec<f64>>::new(Pairs, Records))
}
