//! What to measure. Every input is checked and prepared before any clock starts.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use gcbench::graph::limits::Budget;
use gcbench::graph::{Graph, Shape};
use gcbench::workloads::binary_trees;
use gcbench::workloads::nodes::tree_size;
use indicatif::HumanBytes;

use crate::args::Args;
use crate::child::Order;
use crate::input;
use crate::job::{CacheJob, ForestJob, Job, Workload};
use crate::peers::{Peer, ocaml};

/// About what the hungriest peer takes for each reachable node, garbage included.
const NODE_BYTES: u64 = 128;

/// One workload, ready to run.
pub struct Stage {
    pub workload: Workload,
    pub title: String,
    pub orders: Vec<Order>,
}

#[derive(Default)]
pub struct Plan {
    pub stages: Vec<Stage>,
    /// What was left out, and why.
    pub notes: Vec<String>,
}

impl Plan {
    /// Writes the graphs and the OCaml program in `folder`.
    pub fn new(args: &Args, folder: &Path) -> Result<Self> {
        ensure!(
            args.snapshot.is_none() || args.workloads().contains(&Workload::Snapshot),
            "--snapshot is only used by --workload snapshot"
        );
        let mut plan: Self = Self::default();
        let (mut peers, mut program): (Vec<Peer>, Option<PathBuf>) = (args.peers(), None);
        if peers.contains(&Peer::Ocaml) && args.workloads().iter().any(|it| it.has_rounds()) {
            program = ocaml::compile(folder)?;
            if program.is_none() {
                plan.notes
                    .push("ocaml is skipped: install ocamlopt, from Debian's ocaml-nox".into());
                peers.retain(|&peer| peer != Peer::Ocaml);
            }
        }
        for workload in args.workloads() {
            let peers: Vec<Peer> =
                peers.iter().copied().filter(|peer| peer.takes_part_in(workload)).collect();
            if peers.is_empty() {
                plan.notes
                    .push(format!("{workload} is skipped: none of these peers takes part in it"));
                continue;
            }
            let (title, graph): (String, Option<PathBuf>) = if workload.is_collection() {
                let Some((name, graph)) = graph(args, workload, folder)? else {
                    plan.notes
                        .push(format!("{workload} is skipped: install node, or give --snapshot"));
                    continue;
                };
                let path: PathBuf = folder.join(workload.to_string());
                input::save(&graph, &path)?;
                let (live, cells, edges): (usize, usize, usize) =
                    (graph.live_count(), graph.cells(), graph.edges());
                let size: String = format!("{cells} cells, {live} live, {edges} pointers");
                (format!("One full collection of {name}: {size}"), Some(path))
            } else {
                check_memory(workload, args.depth)?;
                (allocation_title(workload, args.depth), None)
            };
            let order = |peer: Peer| -> Order {
                let (graph, program) =
                    (graph.clone(), program.clone().filter(|_| peer == Peer::Ocaml));
                Order { peer, workload, depth: args.depth, graph, heap_bytes: None, program }
            };
            plan.stages.push(Stage {
                workload,
                title,
                orders: peers.into_iter().map(order).collect(),
            });
        }
        ensure!(!plan.stages.is_empty(), "nothing to run: {}", plan.notes.join("; "));
        Ok(plan)
    }
}

/// The workload's graph and what to call it. `None` if there is no snapshot to be had.
fn graph(args: &Args, workload: Workload, folder: &Path) -> Result<Option<(String, Graph)>> {
    let (name, graph): (String, Graph) = match (workload, &args.snapshot) {
        (Workload::Random, _) => {
            ("a random graph".into(), input::generated(Shape::Random, args.cells).build()?)
        }
        (Workload::Tree, _) => {
            ("a tree".into(), input::generated(Shape::Tree, args.cells).build()?)
        }
        (_, Some(path)) => (path.display().to_string(), input::snapshot(path)?),
        (_, None) => match input::make_snapshot(folder, args.cells)? {
            Some(path) => ("a snapshot from node".into(), input::snapshot(&path)?),
            None => return Ok(None),
        },
    };
    Ok(Some((name, graph)))
}

fn allocation_title(workload: Workload, depth: u32) -> String {
    match Job::sized(workload, depth) {
        Some(Job::Classic { .. }) => format!("GCBench, stretch tree of depth {depth}"),
        Some(Job::Forest(ForestJob::Steady { depth, pace })) => {
            format!("{workload}, depth {depth}, {} rounds", pace.rounds)
        }
        Some(
            Job::Forest(ForestJob::Splay { entries, rounds })
            | Job::Cache(CacheJob { entries, rounds }),
        ) => format!("{workload}, {entries} entries, {rounds} rounds"),
        Some(Job::BinaryTrees { mutators: 2, .. }) => {
            format!("binary-trees on two mutators, depth {depth}")
        }
        _ => format!("binary-trees, depth {depth}"),
    }
}

fn check_memory(workload: Workload, depth: u32) -> Result<()> {
    // The live tree of steady has 16 times the nodes, and splay and cache fewer.
    let nodes = if workload.has_rounds() {
        16 * tree_size(depth)
    } else {
        binary_trees::peak_nodes(depth, 2)
    };
    let needed = nodes * NODE_BYTES;
    let available: u64 = Budget::available().bytes;
    ensure!(
        needed <= available,
        "--depth {depth} is too large for memory: it needs about {}, and {} is available",
        HumanBytes(needed),
        HumanBytes(available)
    );
    Ok(())
}
