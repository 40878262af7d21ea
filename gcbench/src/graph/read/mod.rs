//! Graphs from files. The content decides the format; the file's name never does.

mod dimacs;
mod edge_list;
mod edges;
mod fields;
mod format;
mod ids;
pub(crate) mod input;
mod matrix_market;
mod missing;
mod networkx;
mod options;
mod records;
mod sif;
mod snapshot;

use std::borrow::Cow;
use std::cmp::Reverse;
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::limits::Budget;
use super::{Graph, Names};
use edges::Edges;
use format::Format;
use ids::Ids;
use input::Input;
pub use options::{Columns, Header, IdKind, ReadOptions, Separator};
use records::Records;

/// A graph in one heap, with the guesses made in reading it that the user should know of.
#[derive(Debug)]
pub struct Loaded {
    pub graph: Graph,
    pub notes: Vec<String>,
}

/// Reads `path`, or standard input for `-`. Errors and notes start with the file's name.
pub fn load(path: &Path, roots: &[String], options: &ReadOptions) -> Result<Loaded> {
    let (name, source): (String, Box<dyn Read>) = if path == Path::new("-") {
        ensure!(!io::stdin().is_terminal(), "--graph - needs a file piped to standard input");
        ("standard input".to_owned(), Box::new(io::stdin().lock()))
    } else {
        let name: String = path.display().to_string();
        let file: File = File::open(path).with_context(|| format!("cannot open {name}"))?;
        (name, Box::new(file))
    };
    let mut loaded: Loaded =
        read(source, roots, options, Budget::available()).with_context(|| name.clone())?;
    loaded.notes.iter_mut().for_each(|note| *note = format!("{name}: {note}"));
    Ok(loaded)
}

/// Reads a graph from `source`. Any `roots` replace the file's own.
pub fn read(
    source: impl Read,
    roots: &[String],
    options: &ReadOptions,
    budget: Budget,
) -> Result<Loaded> {
    let Input { start, is_whole_file, text } = input::open(source, options.encoding)?;
    let format = format::recognise(&start, is_whole_file, options)?;
    let mut notes = options.unused(format);
    let (mut graph, has_own_roots) = if format == Format::Snapshot {
        (snapshot::read(text, options.strong_pairs, budget)?, true)
    } else {
        let edges = read_rows(format, Records::new(text), options, budget, &mut notes)?;
        let has_own_roots = edges.roots.is_some();
        (edges.into_graph(options.undirected())?, has_own_roots)
    };
    if let Some(names) = graph.names.as_ref().filter(|_| !roots.is_empty()) {
        graph.roots = roots.iter().map(|id| find_root(names, id, format)).collect::<Result<_>>()?;
    } else if !has_own_roots {
        notes.extend(poor_root(&graph));
    }
    Ok(Loaded { graph, notes })
}

fn read_rows(
    format: Format,
    mut records: Records<'_>,
    options: &ReadOptions,
    budget: Budget,
    notes: &mut Vec<String>,
) -> Result<Edges> {
    if format == Format::MatrixMarket {
        return matrix_market::read(records, options.directed, budget, notes);
    }
    records.skip_lines(options.skip_lines.unwrap_or(0))?;
    let edges = Edges::new(Ids::new(options.ids), budget);
    match format {
        Format::Dimacs => dimacs::read(records, budget, notes),
        Format::Sif => sif::read(records, edges, options, notes),
        Format::Networkx => networkx::read(records, edges),
        _ => edge_list::read(records, edges, options, notes),
    }
}

/// A note if the default root reaches only itself, or under a tenth of the cells.
fn poor_root(graph: &Graph) -> Option<String> {
    let (&root, cells) = (graph.roots.first()?, graph.cells());
    let enough = cells.div_ceil(10).max(2).min(cells);
    let live = reach(graph, root, enough);
    if live >= enough {
        return None;
    }
    let degree = |&cell: &u32| (graph.successors(cell).len(), Reverse(cell));
    let busiest = (0..cells as u32).filter(|&cell| cell != root).max_by_key(degree)?;
    let better = reach(graph, busiest, cells);
    let name =
        |cell: u32| graph.names.as_ref().map_or(String::new(), |names| excerpt(names.get(cell)));
    let advice = if better > live {
        format!("--root {} reaches {better}", name(busiest))
    } else {
        "add roots with --root".into()
    };
    Some(format!(
        "the default root, {}, reaches almost nothing: {live} of {cells} cells; {advice}, or pass --undirected if edges lead both ways",
        name(root)
    ))
}

/// How many cells `root` reaches, counting no further once that is `enough`.
fn reach(graph: &Graph, root: u32, enough: usize) -> usize {
    let (mut is_seen, mut found, mut next) = (vec![false; graph.cells()], vec![root], 0);
    is_seen[root as usize] = true;
    while next < found.len() && found.len() < enough {
        let targets = graph.successors(found[next]).iter();
        found
            .extend(targets.filter(|&&cell| !std::mem::replace(&mut is_seen[cell as usize], true)));
        next += 1;
    }
    found.len()
}

/// The cell called `id`, or failing that the one whose id is the same number.
fn find_root(names: &Names, id: &str, format: Format) -> Result<u32> {
    let wanted: String = ids::composed(match format {
        // Chrome's developer tools show node ids after an @.
        Format::Snapshot => id.trim_start_matches('@'),
        _ => id,
    });
    let same_number = || -> Option<usize> {
        let number: Cow<'_, [u8]> = ids::number_id(wanted.as_bytes())?;
        names.iter().position(|name| ids::number_id(name.as_bytes()).as_ref() == Some(&number))
    };
    let cell: Option<usize> = names.iter().position(|name| name == wanted).or_else(same_number);
    Ok(cell.with_context(|| format!("unknown root {id:?}: no cell has that id"))? as u32)
}

/// The start of `text`, quoted and safe to print on one line.
fn excerpt(text: impl AsRef<[u8]>) -> String {
    let text: String = String::from_utf8_lossy(text.as_ref()).into_owned();
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
