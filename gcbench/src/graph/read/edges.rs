//! What the readers of text formats gather, and how it becomes a graph.

use std::ops::Range;

use anyhow::{Context, Result};

use super::ids::Ids;
use crate::graph::limits::Budget;
use crate::graph::{Ephemeron, Graph};

/// Ids are looked up in batches of this many rows, so that their cache misses overlap.
const BATCH_ROWS: usize = 64;

pub struct Edges {
    budget: Budget,
    pub ids: Ids,
    /// In the order of the file.
    pub pairs: Vec<(u32, u32)>,
    /// For each, whether the file declares it undirected.
    two_way: Vec<bool>,
    /// Edges whose ids have yet to be looked up: the ids' text, their places in it, and each row's
    /// line and direction.
    queued_bytes: Vec<u8>,
    queued_ids: Vec<Range<usize>>,
    queued_rows: Vec<(u64, bool)>,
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
            queued_bytes: Vec::new(),
            queued_ids: Vec::new(),
            queued_rows: Vec::new(),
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

    /// Queues the edge on `line`, which is in `pairs` after the next `flush`.
    pub fn push_named(&mut self, line: u64, source: &[u8], target: &[u8], is_two_way: bool) {
        for id in [source, target] {
            self.queued_ids.push(self.queued_bytes.len()..self.queued_bytes.len() + id.len());
            self.queued_bytes.extend_from_slice(id);
        }
        self.queued_rows.push((line, is_two_way));
    }

    /// The edges so far, with those that are queued.
    pub fn len(&self) -> usize {
        self.pairs.len() + self.queued_rows.len()
    }

    pub fn flush_if_full(&mut self) -> Result<()> {
        if self.queued_rows.len() >= BATCH_ROWS { self.flush() } else { Ok(()) }
    }

    /// Finds the cells of the queued edges.
    pub fn flush(&mut self) -> Result<()> {
        let id = |place: &Range<usize>| &self.queued_bytes[place.clone()];
        self.ids.prefetch(self.queued_ids.iter().map(id));
        for (ids, (line, is_two_way)) in self.queued_ids.chunks(2).zip(self.queued_rows.drain(..)) {
            let mut cell =
                |end: usize| self.ids.cell(id(&ids[end])).with_context(|| format!("line {line}"));
            self.pairs.push((cell(0)?, cell(1)?));
            self.two_way.push(is_two_way);
        }
        self.queued_ids.clear();
        self.queued_bytes.clear();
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
            (self.len() + others) as u64,
            // The list of edges doubles when it grows.
            more.saturating_mul(32).saturating_add(self.ids.bytes() + 8 * self.pairs.len() as u64),
        )
    }

    /// `undirected` overrides what the file declares.
    pub fn into_graph(mut self, undirected: Option<bool>) -> Result<Graph> {
        self.flush()?;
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
