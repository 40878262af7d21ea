//! What the readers of text formats gather, and how it becomes a graph.

use anyhow::Result;

use super::ids::Ids;
use crate::graph::limits::Budget;
use crate::graph::{Ephemeron, Graph};

pub struct Edges {
    budget: Budget,
    pub ids: Ids,
    /// In the order of the file.
    pub pairs: Vec<(u32, u32)>,
    /// For each, whether the file declares it undirected.
    two_way: Vec<bool>,
    pub ephemerons: Vec<Ephemeron>,
    /// `None` if the file names none, and then the first source is the root.
    pub roots: Option<Vec<u32>>,
}

impl Edges {
    pub fn new(ids: Ids, budget: Budget) -> Self {
        Self {
            budget,
            ids,
            pairs: Vec::new(),
            two_way: Vec::new(),
            ephemerons: Vec::new(),
            roots: None,
        }
    }

    /// Cells 1 to `cells`, for a format that numbers them so and promises this many `pointers`.
    pub fn numbered(cells: u64, pointers: u64, budget: Budget) -> Result<Self> {
        const NAME_BYTES: u64 = 16;
        budget.check(cells, pointers, cells.saturating_mul(NAME_BYTES))?;
        let mut edges = Self::new(Ids::default(), budget);
        for id in 1..=cells {
            edges.ids.names.push_display(id);
        }
        Ok(edges)
    }

    pub fn push(&mut self, source: u32, target: u32, is_two_way: bool) {
        self.pairs.push((source, target));
        self.two_way.push(is_two_way);
    }

    pub fn push_named(&mut self, source: &[u8], target: &[u8], is_two_way: bool) -> Result<()> {
        let (source, target) = (self.ids.cell(source)?, self.ids.cell(target)?);
        self.push(source, target, is_two_way);
        Ok(())
    }

    /// Makes the edge at `place` the first, so that its source is the default root.
    pub fn move_to_front(&mut self, place: usize) {
        self.pairs[..=place].rotate_right(1);
        self.two_way[..=place].rotate_right(1);
    }

    /// Checks that the graph fits, with `more` cells.
    pub fn check_size(&self, more: u64) -> Result<()> {
        let others = 3 * self.ephemerons.len() + self.roots.as_ref().map_or(0, Vec::len);
        self.budget.check(
            more.saturating_add(self.ids.names.len() as u64),
            (self.pairs.len() + others) as u64,
            // The list of edges doubles when it grows.
            more.saturating_mul(32).saturating_add(self.ids.bytes() + 8 * self.pairs.len() as u64),
        )
    }

    /// `undirected` overrides what the file declares.
    pub fn into_graph(mut self, undirected: Option<bool>) -> Result<Graph> {
        if let Some(undirected) = undirected {
            self.two_way.fill(undirected);
        }
        if self.two_way.contains(&true) {
            self.add_reverses()?;
        }
        let first_source = || self.pairs.iter().take(1).map(|&(source, _)| source).collect();
        let roots = self.roots.unwrap_or_else(first_source);
        let graph = Graph::from_edges(self.ids.names.len(), &self.pairs);
        Ok(Graph { roots, ephemerons: self.ephemerons, names: Some(self.ids.names), ..graph })
    }

    /// Many undirected files list both directions, so only the missing ones are added.
    fn add_reverses(&mut self) -> Result<()> {
        let count = self.pairs.len();
        self.budget.check(
            self.ids.names.len() as u64,
            2 * count as u64,
            self.ids.bytes() + 8 * count as u64,
        )?;
        let mut listed = self.pairs.clone();
        listed.sort_unstable();
        let two_way = self.pairs.iter().zip(&self.two_way).filter(|(_, is_two_way)| **is_two_way);
        let mut reverses = Vec::from_iter(two_way.map(|(&(source, target), _)| (target, source)));
        reverses.sort_unstable();
        let mut listed = listed.into_iter().peekable();
        self.pairs.extend(reverses.into_iter().filter(|reverse| {
            while listed.next_if(|pair| pair < reverse).is_some() {}
            listed.peek() != Some(reverse)
        }));
        Ok(())
    }
}
