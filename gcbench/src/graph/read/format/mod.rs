//! The one place that recognises a file's format, from its first lines and before any guess at
//! columns. A format that has no reader is refused by name, with a way to convert it.

mod adjacency;
mod foreign;

use anyhow::{Result, bail};

use super::{ReadOptions, dimacs, networkx, sif};
use crate::graph::export::DIRECTIVE;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Snapshot,
    MatrixMarket,
    Dimacs,
    Sif,
    Networkx,
    EdgeList,
}

impl Format {
    pub fn name(self) -> &'static str {
        match self {
            Self::Snapshot => "a heap snapshot",
            Self::MatrixMarket => "a Matrix Market file",
            Self::Dimacs => "a DIMACS file",
            Self::Sif => "a Cytoscape SIF file",
            Self::Networkx => "a networkx edge list",
            Self::EdgeList => "an edge list",
        }
    }
}

/// The start of a file.
pub struct Start<'a> {
    /// Trimmed. A line that is cut short is left out, unless it is the only one.
    lines: Vec<&'a str>,
    pub is_whole_file: bool,
}

impl<'a> Start<'a> {
    fn new(text: &'a str, is_whole_file: bool, skipped: u64) -> Self {
        let text = text.strip_suffix('\n').filter(|_| is_whole_file).unwrap_or(text);
        let lines = text.split('\n').flat_map(|line| line.trim_end_matches('\r').split('\r'));
        let mut lines =
            Vec::from_iter(lines.skip(skipped.try_into().unwrap_or(usize::MAX)).map(str::trim));
        if !is_whole_file && lines.len() > 1 {
            lines.pop();
        }
        Self { lines, is_whole_file }
    }

    /// networkx puts the time above its adjacency lists, and not above its edge lists.
    fn is_networkx_adjacency_list(&self) -> bool {
        self.lines.iter().take(3).any(|line| line.starts_with("# GMT "))
    }

    /// The lines that are neither blank nor comments.
    pub fn rows(&self) -> impl Iterator<Item = &'a str> + Clone {
        self.lines.iter().copied().filter(|line| !line.is_empty() && !line.starts_with(['#', '%']))
    }
}

pub fn recognise(start: &[u8], is_whole_file: bool, options: &ReadOptions) -> Result<Format> {
    let text = String::from_utf8_lossy(start);
    let opening = text.trim_ascii_start();
    if opening.starts_with(DIRECTIVE) {
        return Ok(Format::EdgeList);
    }
    let banner = String::from_iter(opening.chars().take(16)).to_ascii_lowercase();
    if banner.starts_with("%%matrixmarket") || banner.starts_with("%matrixmarket") {
        return Ok(Format::MatrixMarket);
    }
    if opening.strip_prefix('{').is_some_and(|rest| {
        rest.trim_ascii_start().chars().next().is_none_or(|next| "\"}".contains(next))
    }) {
        return Ok(Format::Snapshot);
    }
    if let Some(refusal) = foreign::by_opening(opening) {
        bail!("{refusal}");
    }
    // The rest are tables too, so a flag that describes a table has the last word.
    let start = Start::new(&text, is_whole_file, options.skip_lines.unwrap_or(0));
    if options.columns.is_none() && networkx::fits(&start) && !start.is_networkx_adjacency_list() {
        return Ok(Format::Networkx);
    } else if options.columns.is_some() || options.header.is_some() {
        return Ok(Format::EdgeList);
    }
    if let Some(refusal) = foreign::by_keyword(&start).or_else(|| adjacency::refusal(&start)) {
        bail!("{refusal}");
    }
    Ok(if dimacs::fits(&start) {
        Format::Dimacs
    } else if options.separator.is_none() && sif::fits(&start) {
        Format::Sif
    } else {
        Format::EdgeList
    })
}
