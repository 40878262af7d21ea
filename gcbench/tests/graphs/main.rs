//! Generators, file readers and `gcbench graph`.

mod command;
mod edge_lists;
mod export;
mod formats;
mod generators;
mod matrix_market;
mod missing;
mod reference;
mod released;
mod snapshots;

use std::io::Write;

use clap::Parser;
use gcbench::graph::limits::Budget;
use gcbench::graph::read::{Loaded, read};
use gcbench::graph::{Graph, GraphArgs};
use proptest::test_runner::{Config, RngSeed};

/// Property tests run on a fixed seed, which `PROPTEST_RNG_SEED` overrides.
fn seeded(cases: u32) -> Config {
    let seed = std::env::var("PROPTEST_RNG_SEED").map_or(1997, |seed| seed.parse().unwrap());
    println!("PROPTEST_RNG_SEED={seed}");
    Config { cases, rng_seed: RngSeed::Fixed(seed), failure_persistence: None, ..Config::default() }
}

/// Reads `file` as `--graph` would with `flags` and 64 MiB of memory.
fn load(file: impl AsRef<[u8]>, flags: &str) -> Result<Loaded, String> {
    #[derive(Parser)]
    struct Cli {
        #[command(flatten)]
        args: GraphArgs,
    }
    let Cli { args } = Cli::parse_from(format!("gcbench --graph - {flags}").split_whitespace());
    read(file.as_ref(), &args.root, &args.read, Budget::of(64 << 20))
        .map_err(|error| format!("{error:#}"))
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, flags: &str, causes: &[&str]) {
    let shown = String::from_utf8_lossy(&file.as_ref()[..file.as_ref().len().min(80)]).into_owned();
    let Err(error) = load(file, flags) else { panic!("{shown:?} loaded") };
    assert!(causes.iter().all(|cause| error.contains(cause)), "{shown:?}: {error}");
    assert!(!error.contains('\n'), "{error}");
}

fn name(graph: &Graph, cell: u32) -> String {
    graph.names.as_ref().map_or(cell.to_string(), |names| names.get(cell).to_owned())
}

/// Every pointer by name, sorted.
fn named_edges(graph: &Graph) -> Vec<(String, String)> {
    let mut edges: Vec<_> = (0..graph.cells() as u32)
        .flat_map(|from| graph.successors(from).iter().map(move |&to| (from, to)))
        .map(|(from, to)| (name(graph, from), name(graph, to)))
        .collect();
    edges.sort();
    edges
}

/// The pointers as `a>b b>c`.
fn arrows(graph: &Graph) -> String {
    named_edges(graph).iter().map(|(from, to)| format!("{from}>{to}")).collect::<Vec<_>>().join(" ")
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(vec![], flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
