//! The flags that choose a graph.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde_json::{Value, json};

use super::limits::MAX_HEAPS;
use super::read::{self, Loaded, ReadOptions};
use super::{Graph, generate};
use crate::flags::{count, share};
use crate::output;

/// The flags that mean nothing for a graph from a file.
pub(crate) const GENERATOR_FLAGS: [&str; 5] = ["shape", "cells", "degree", "cross", "garbage"];

const CAPTION_CHARS: usize = 40;

/// How a generated graph's live cells are linked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Shape {
    /// Uniformly random pointers, scattered in memory
    Random,
    /// A tree, laid out in depth-first order within each heap
    Tree,
    /// One chain that changes heap at every cell, whatever --cross and --degree say
    List,
    /// Random pointers with sharing but no live cycle
    Dag,
    /// Random pointers, most of them to a few hubs
    PowerLaw,
    /// One huge array that points to every other live cell
    Wide,
}

impl fmt::Display for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}

/// A graph to generate or load. From code: `GraphArgs { cells: 1000, ..Default::default() }`.
#[derive(Clone, Debug, PartialEq, clap::Args)]
#[command(about = None, long_about = None)]
pub struct GraphArgs {
    /// Shape of the generated graph
    #[arg(long, value_enum, default_value_t = Self::default().shape, help_heading = "Graph")]
    pub shape: Shape,
    /// Number of cells, garbage included, such as 50000, 500k, 1.5M or 1e6
    #[arg(long, value_name = "N", default_value_t = Self::default().cells)]
    #[arg(allow_negative_numbers = true, help_heading = "Graph", value_parser = count::<usize>)]
    pub cells: usize,
    /// Pointers in each cell
    #[arg(long, value_name = "N", default_value_t = Self::default().degree)]
    #[arg(allow_negative_numbers = true, help_heading = "Graph", value_parser = count::<usize>)]
    pub degree: usize,
    /// Share of pointers that cross heaps, from 0 to 1, such as 0.05 or 5%
    #[arg(long, value_name = "SHARE", default_value_t = Self::default().cross)]
    #[arg(allow_negative_numbers = true, help_heading = "Graph", value_parser = share)]
    pub cross: f64,
    /// Share of cells that are unreachable, from 0 to 1
    #[arg(long, value_name = "SHARE", default_value_t = Self::default().garbage)]
    #[arg(allow_negative_numbers = true, help_heading = "Graph", value_parser = share)]
    pub garbage: f64,
    /// Number of heaps: one for each core, and at least 2, unless given
    #[arg(long, value_name = "N", default_value_t = Self::default().heaps)]
    #[arg(allow_negative_numbers = true, help_heading = "Graph", value_parser = count::<usize>)]
    pub heaps: usize,
    /// Share of cells in the first heap, from 0 to 1; the heaps are equal unless given
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true, help_heading = "Graph")]
    #[arg(value_parser = share)]
    pub skew: Option<f64>,
    /// The same seed gives the same graph
    #[arg(long, value_name = "N", default_value_t = Self::default().seed)]
    #[arg(allow_negative_numbers = true, help_heading = "Graph", value_parser = count::<u64>)]
    pub seed: u64,
    /// Load a V8 heap snapshot, an edge list, or a Matrix Market, DIMACS or SIF file; - is standard input
    #[arg(long, value_name = "FILE", help_heading = "Graph")]
    #[arg(conflicts_with_all = GENERATOR_FLAGS)]
    pub graph: Option<PathBuf>,
    /// A root's id; may repeat. Without it, the snapshot's root or the list's first source
    #[arg(long, value_name = "ID", allow_negative_numbers = true, help_heading = "Graph")]
    pub root: Vec<String>,
    #[command(flatten)]
    pub read: ReadOptions,
}

impl Default for GraphArgs {
    fn default() -> GraphArgs {
        GraphArgs {
            shape: Shape::Random,
            cells: 1_000_000,
            degree: 3,
            cross: 0.5,
            garbage: 0.25,
            heaps: crate::cores().clamp(2, MAX_HEAPS),
            skew: None,
            seed: 1,
            graph: None,
            root: Vec::new(),
            read: ReadOptions::default(),
        }
    }
}

impl GraphArgs {
    /// Refuses bad values, and a generated graph that is too large, without allocating.
    pub fn validate(&self) -> Result<()> {
        let shares: [(&str, Option<f64>); 3] =
            [("cross", Some(self.cross)), ("garbage", Some(self.garbage)), ("skew", self.skew)];
        for (flag, share) in shares {
            let share: f64 = share.unwrap_or(0.0);
            ensure!((0.0..=1.0).contains(&share), "--{flag} must be from 0 to 1, not {share}");
        }
        let heaps: usize = self.heaps;
        ensure!(
            (1..=MAX_HEAPS).contains(&heaps),
            "--heaps must be from 1 to {MAX_HEAPS}, not {heaps}"
        );
        match self.graph {
            Some(_) => Ok(()),
            None => generate::check_size(self),
        }
    }

    /// The shape, or the file's name without its folders, which may hold the user's.
    pub fn name(&self) -> String {
        match self.graph.as_deref() {
            None => self.shape.to_string(),
            Some(path) if path == Path::new("-") => "standard input".to_owned(),
            Some(path) => path.file_name().unwrap_or(path.as_os_str()).display().to_string(),
        }
    }

    /// The same for a caption, where a long name is cut.
    pub fn caption(&self) -> String {
        let name: String = output::plain(&self.name());
        match name.char_indices().nth(CAPTION_CHARS) {
            _ if self.graph.is_none() => format!("{name} graph"),
            Some((end, _)) => format!("{}…", &name[..end]),
            None => name,
        }
    }

    /// The flags as a JSON object, but for the one that is `varied`.
    pub fn record(&self, varied: Option<&str>) -> Value {
        let Self { shape, cells, degree, cross, garbage, heaps, skew, root, .. } = self;
        let mut flags: Value = match self.graph {
            Some(_) => json!({ "file": self.name() }),
            None => json!({
                "shape": shape, "cells": cells, "degree": degree, "cross": cross, "garbage": garbage
            }),
        };
        (flags["heaps"], flags["skew"], flags["root"]) = (json!(heaps), json!(skew), json!(root));
        if let Some(flag) = varied.and_then(|flag| flags.get_mut(flag)) {
            *flag = Value::Null;
        }
        flags
    }

    /// Generates or loads the graph. Guesses about a file are noted on standard error.
    pub fn build(&self) -> Result<Graph> {
        self.validate()?;
        if let Some(path) = &self.graph {
            let Loaded { mut graph, notes }: Loaded = read::load(path, &self.root, &self.read)?;
            notes.iter().for_each(|note| output::remark(format_args!("note: {note}")));
            graph.assign_heaps(self.heaps, self.skew);
            return Ok(graph);
        }
        let mut graph: Graph = generate::generate(self);
        if !self.root.is_empty() {
            let cells: usize = graph.cells();
            let find = |id: &String| -> Result<u32> {
                (id.parse().ok().filter(|&cell: &u32| (cell as usize) < cells)).with_context(|| {
                    format!("unknown root {id:?}: the graph has {cells} cells, numbered from 0")
                })
            };
            graph.roots = self.root.iter().map(find).collect::<Result<_>>()?;
        }
        Ok(graph)
    }
}
