//! The memory that the collector needs beside the cells. It has a process to itself, to read its size.
#![cfg(target_os = "linux")]

use std::sync::mpsc;
use std::time::Duration;
use std::{env, fs, thread};

use quiesce_gc::{Collector, Gc, GcCell, Trace};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

#[derive(Default, Trace)]
struct Node<'gc>(u64, [GcCell<Option<Gc<'gc, Node<'gc>>>>; 3]);

fn status_bytes(field: &str) -> usize {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
    line.split_whitespace().next().unwrap().parse::<usize>().unwrap() * 1024
}

/// Resident memory after marking a random graph, over the bytes of its cells. The mark stacks keep
/// their peak size, up to an eighth of the live bytes.
fn overhead(cells: usize, seed: u64) -> f64 {
    let before = status_bytes("VmRSS:");
    let mutator = Collector::builder().threads(2).build().attach();
    let _root = mutator.mutate(|cx| {
        let mut random = StdRng::seed_from_u64(seed);
        let nodes: Vec<_> = (0..cells).map(|_| cx.alloc(Node::default())).collect();
        for link in nodes.iter().flat_map(|node| &node.1) {
            link.set(cx, Some(nodes[random.random_range(0..cells)]));
        }
        cx.root(nodes[0])
    });
    assert!(mutator.collect().live_cells > cells * 9 / 10);
    (status_bytes("VmRSS:") - before) as f64 / (cells * size_of::<Node>()) as f64 - 1.0
}

#[test]
fn resident_memory_exceeds_the_cells_by_less_than_15_percent() {
    let cells = env::var("QUIESCE_CELLS").map_or(8_000_000, |cells| cells.parse().unwrap());
    let seed = 1997;
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(overhead(cells, seed)));
    let share = receiver.recv_timeout(Duration::from_secs(300)).expect("it failed or hung");
    println!("{cells} cells, seed {seed}: overhead {:.1}%", share * 100.0);
    assert!(share < 0.15);
}
