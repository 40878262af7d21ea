//! What a sweep measures, and which of its graphs fit in memory together.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use anyhow::Result;
use serde::Serialize;

use crate::experiment::{self, Rival};
use crate::graph::limits::Budget;
use crate::graph::{Graph, GraphArgs, Shape};

/// What a waiting graph takes for each cell and each pointer, doubled to leave room.
const HELD_CELL_BYTES: u64 = 14;
const HELD_EDGE_BYTES: u64 = 8;

/// One value of the parameter.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Value {
    Share(f64),
    Count(usize),
    Shape(Shape),
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Share(share) => share.fmt(formatter),
            Self::Count(count) => count.fmt(formatter),
            Self::Shape(shape) => shape.fmt(formatter),
        }
    }
}

/// The graph and the rivals at one value.
pub struct Setting {
    pub value: Value,
    pub graph: GraphArgs,
    pub rivals: Vec<Rival>,
}

pub struct Plan {
    pub settings: Vec<Setting>,
    /// `None` leaves the number of rounds to the intervals and the clock.
    pub repeat: Option<usize>,
    /// Ranges of settings whose graphs fit in memory together. Runs are interleaved within each.
    pub groups: Vec<Range<usize>>,
    /// A file is read once, since it may be standard input.
    loaded: Option<Graph>,
}

impl Plan {
    /// `settings` are valid, and all name the same file or none.
    pub fn new(settings: Vec<Setting>, repeat: Option<usize>, budget: Budget) -> Result<Self> {
        let file: Option<&Setting> = settings.first().filter(|first| first.graph.graph.is_some());
        let loaded: Option<Graph> = (file.map(|first| first.graph.build()).transpose()?)
            .map(|graph| Graph { names: None, ..graph });
        let mut plan: Self = Self { settings, repeat, groups: Vec::new(), loaded };
        let mut start: usize = 0;
        for end in 1..=plan.settings.len() {
            if end == plan.settings.len() || !plan.fits(start..end + 1, budget) {
                plan.groups.push(start..end);
                start = end;
            }
        }
        Ok(plan)
    }

    /// The first setting with the same graph as `setting`.
    pub fn graph_owner(&self, setting: usize) -> usize {
        let graph: &GraphArgs = &self.settings[setting].graph;
        self.settings.iter().position(|other| other.graph == *graph).unwrap_or(setting)
    }

    pub fn graph(&self, setting: usize) -> Result<Cow<'_, Graph>> {
        let args: &GraphArgs = &self.settings[setting].graph;
        let Some(loaded) = &self.loaded else { return args.build().map(Cow::Owned) };
        let mut graph: Cow<'_, Graph> = Cow::Borrowed(loaded);
        let first: &GraphArgs = &self.settings[0].graph;
        if (first.heaps, first.skew) != (args.heaps, args.skew) {
            graph.to_mut().assign_heaps(args.heaps, args.skew);
        }
        Ok(graph)
    }

    /// The timed collections, if the rounds are fixed.
    pub fn steps(&self) -> Option<u64> {
        let cases: usize = self.settings.iter().map(|setting| setting.rivals.len()).sum();
        experiment::steps(cases, self.repeat)
    }

    /// Whether any one of these graphs can be collected while the others wait.
    fn fits(&self, group: Range<usize>, budget: Budget) -> bool {
        let mut graphs: Vec<&GraphArgs> = self.settings[group].iter().map(|at| &at.graph).collect();
        graphs.dedup();
        let sizes = || graphs.iter().map(|args| self.size(args));
        let held: u64 = sizes()
            .map(|(cells, edges)| {
                edges.saturating_mul(HELD_EDGE_BYTES).saturating_add(cells * HELD_CELL_BYTES)
            })
            .fold(0, u64::saturating_add);
        graphs.len() == 1 || sizes().all(|(cells, edges)| budget.check(cells, edges, held).is_ok())
    }

    /// Upper bounds on the cells and the pointers.
    fn size(&self, args: &GraphArgs) -> (u64, u64) {
        match &self.loaded {
            Some(graph) => (graph.cells() as u64, graph.edges() as u64),
            None => (args.cells as u64, args.cells.saturating_mul(args.degree.max(1)) as u64),
        }
    }
}
