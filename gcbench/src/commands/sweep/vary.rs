//! The parameters that a sweep can vary, and their values.

use std::fmt;

use anyhow::{Result, anyhow, bail, ensure};
use clap::ValueEnum;
use quiesce_gc::Builder;

use super::plan::{Setting, Value};
use crate::experiment::{DispatchName, RivalArgs};
use crate::flags::{count, share};
use crate::graph::{GENERATOR_FLAGS, GraphArgs, Shape};
use crate::output;

const MAX_VALUES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Vary {
    /// The share of pointers that cross heaps: 0, 0.05, 0.25, 0.5 and 1
    Cross,
    /// Marking threads: powers of two below the number of cores, that number, and twice it
    Threads,
    /// Heaps: 1, 2, 4, 16 and 64
    Heaps,
    /// Cells: 10000, 100000, 1000000 and 2000000
    Cells,
    /// Pointers in a full batch: 1, 8, 64, 512 and 4096
    BatchSize,
    /// The shape of the graph: each one
    Shape,
    /// Pointers in each cell: 1, 2, 3, 5 and 8
    Degree,
    /// The share of cells in the first heap: 0.5, 0.75, 0.9 and 0.99
    Skew,
}

impl fmt::Display for Vary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}

impl Vary {
    pub fn axis_title(self) -> &'static str {
        match self {
            Self::Cross => "share of pointers that cross heaps",
            Self::Threads => "threads",
            Self::Heaps => "heaps",
            Self::Cells => "cells",
            Self::BatchSize => "batch size (pointers)",
            Self::Shape => "shape",
            Self::Degree => "pointers in each cell",
            Self::Skew => "share of cells in the first heap",
        }
    }

    /// The distinct values of `--values` in their order, or the defaults if there are none.
    pub fn values(self, texts: &[String]) -> Result<Vec<Value>> {
        if texts.is_empty() {
            return Ok(self.defaults());
        }
        ensure!(
            texts.len() <= MAX_VALUES,
            "--values has {} values, and the limit is {MAX_VALUES}",
            texts.len()
        );
        let mut values: Vec<Value> = Vec::new();
        for text in texts {
            let value: Value = self.parse(text.trim())?;
            if !values.contains(&value) {
                values.push(value);
            }
        }
        let is_digit_group =
            |text: &&String| text.len() == 3 && text.starts_with('0') && text.parse::<u8>().is_ok();
        if let Some(group) = texts[1..].iter().find(is_digit_group) {
            output::remark(format_args!(
                "note: commas separate --values, so {group} is a value of its own; \
                 a thousand is 1000 or 1k"
            ));
        }
        Ok(values)
    }

    fn parse(self, text: &str) -> Result<Value> {
        match self {
            Self::Cross | Self::Skew => {
                share(text).map(Value::Share).map_err(|why| anyhow!("--values: {why}"))
            }
            Self::Shape => Shape::from_str(text, false).map(Value::Shape).map_err(|_| {
                let shapes = Vec::from_iter(Shape::value_variants().iter().map(Shape::to_string));
                anyhow!("--values: {text:?} is no shape; there are {}", output::list(&shapes))
            }),
            _ => count(text).map(Value::Count).map_err(|why| {
                anyhow!("--vary {self} needs whole numbers in --values, not {text:?}: {why}")
            }),
        }
    }

    fn defaults(self) -> Vec<Value> {
        let counts: Vec<usize> = match self {
            Self::Cross => return [0.0, 0.05, 0.25, 0.5, 1.0].map(Value::Share).into(),
            Self::Skew => return [0.5, 0.75, 0.9, 0.99].map(Value::Share).into(),
            Self::Shape => {
                return Shape::value_variants().iter().copied().map(Value::Shape).collect();
            }
            Self::Degree => vec![1, 2, 3, 5, 8],
            Self::Threads => {
                let cores: usize = crate::cores();
                let powers = (0..).map(|power| 1 << power).take_while(|&count| count < cores);
                let counts = powers.chain([cores, 2 * cores]);
                counts.filter(|&count| count <= Builder::MAX_THREADS).collect()
            }
            Self::Heaps => vec![1, 2, 4, 16, 64],
            Self::Cells => vec![10_000, 100_000, 1_000_000, 2_000_000],
            Self::BatchSize => vec![1, 8, 64, 512, 4096],
        };
        counts.into_iter().map(Value::Count).collect()
    }

    /// The flags with each of `values` put in, all validated.
    pub fn settings(
        self,
        values: &[Value],
        graph: &GraphArgs,
        rivals: &RivalArgs,
    ) -> Result<Vec<Setting>> {
        let mut rivals: RivalArgs = rivals.clone();
        if self == Self::BatchSize && rivals.dispatch.is_empty() {
            rivals.dispatch = vec![DispatchName::Batched];
        }
        self.check_effect(graph, &rivals)?;
        let setting = |&value: &Value| -> Result<Setting> {
            let (mut graph, mut rivals): (GraphArgs, RivalArgs) = (graph.clone(), rivals.clone());
            match (self, value) {
                (Self::Cross, Value::Share(share)) => graph.cross = share,
                (Self::Threads, Value::Count(count)) => rivals.threads = vec![count],
                (Self::Heaps, Value::Count(count)) => graph.heaps = count,
                (Self::Cells, Value::Count(count)) => graph.cells = count,
                (Self::BatchSize, Value::Count(count)) => rivals.batch_size = Some(count),
                (Self::Shape, Value::Shape(shape)) => graph.shape = shape,
                (Self::Degree, Value::Count(count)) => graph.degree = count,
                (Self::Skew, Value::Share(share)) => graph.skew = Some(share),
                _ => unreachable!("{value} is no value of {self}"),
            }
            graph.validate()?;
            // Only building a graph checks its roots, and the smallest may be built last.
            let is_cell = |id: &&String| id.parse().is_ok_and(|cell: usize| cell < graph.cells);
            if let (None, Some(id)) = (&graph.graph, graph.root.iter().find(|id| !is_cell(id))) {
                bail!("unknown root {id:?}: the graph has {} cells, numbered from 0", graph.cells);
            }
            Ok(Setting { value, graph, rivals: rivals.rivals()? })
        };
        values.iter().map(setting).collect()
    }

    /// Refuses a sweep whose parameter would change nothing.
    fn check_effect(self, graph: &GraphArgs, rivals: &RivalArgs) -> Result<()> {
        ensure!(
            graph.graph.is_none() || !GENERATOR_FLAGS.contains(&&*self.to_string()),
            "--vary {self} needs a generated graph: with a file, vary threads, heaps, skew or batch-size"
        );
        if matches!(self, Self::Cross | Self::Degree) {
            ensure!(
                !matches!(graph.shape, Shape::List | Shape::Wide),
                "--shape {} fixes the crossing share and the degree: vary something else",
                graph.shape
            );
        }
        if matches!(self, Self::Cross | Self::Skew) {
            ensure!(graph.heaps != 1, "--vary {self} needs at least 2 heaps");
        }
        if self == Self::BatchSize {
            ensure!(
                rivals.rivals()?.iter().any(|rival| rival.dispatch == DispatchName::Batched),
                "--vary batch-size needs --dispatch batched, and a detector other than steal-barrier"
            );
        }
        Ok(())
    }
}
