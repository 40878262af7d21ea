//! `gcbench graph`: exports or summarises a graph.

use std::ffi::OsStr;
use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;

use super::destination;
use crate::graph::{Graph, GraphArgs, export};

const EXAMPLES: &str = "\
Examples:
  gcbench graph --shape tree --cells 1000 --out tree.txt
  gcbench graph --cells 24 --degree 2 --format dot | dot -Tsvg > graph.svg
  gcbench graph app.heapsnapshot --format json
  gcbench graph links.csv --columns 2,3 --root home --out links.dot";

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// `source target` lines that --graph loads back
    #[value(alias = "edge-list", alias = "edgelist")]
    Edges,
    /// Graphviz, with heaps as clusters and garbage in grey
    Dot,
    /// Only the counts, as one JSON object
    Json,
}

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// What to write; without it, dot for an --out in .dot or .gv, json for .json, or else edges
    #[arg(long, value_enum)]
    pub format: Option<Format>,
    /// File to write, whole or not at all; - is standard output
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    pub out: PathBuf,
    #[command(flatten)]
    pub graph: GraphArgs,
}

impl AsMut<GraphArgs> for Args {
    fn as_mut(&mut self) -> &mut GraphArgs {
        &mut self.graph
    }
}

#[derive(Serialize)]
struct Summary {
    cells: usize,
    edges: usize,
    ephemerons: usize,
    roots: usize,
    heaps: usize,
    cross: f64,
    live: usize,
    freed: usize,
}

pub fn run(args: &Args) -> Result<()> {
    let extension: Option<String> =
        args.out.extension().and_then(OsStr::to_str).map(str::to_ascii_lowercase);
    let format: Format = args.format.unwrap_or(match extension.as_deref() {
        Some("dot" | "gv") => Format::Dot,
        Some("json") => Format::Json,
        _ => Format::Edges,
    });
    destination::spare_input("--out", &args.out, &args.graph)?;
    let build = || args.graph.build();
    destination::stream(&args.out, build, |graph: Graph, out| match format {
        Format::Edges => Ok(export::edge_list(&graph, out)?),
        Format::Dot => Ok(export::dot(&graph, out)?),
        Format::Json => summarise(&graph, out),
    })
}

fn summarise(graph: &Graph, out: &mut dyn Write) -> Result<()> {
    let live: usize = graph.live_count();
    let summary: Summary = Summary {
        cells: graph.cells(),
        edges: graph.edges(),
        ephemerons: graph.ephemerons.len(),
        roots: graph.roots.len(),
        heaps: graph.heaps,
        cross: graph.cross_share(),
        live,
        freed: graph.cells() - live,
    };
    Ok(writeln!(out, "{}", serde_json::to_string_pretty(&summary)?)?)
}
