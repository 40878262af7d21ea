//! Graphs from files. The content decides the format; the file's name never does.

mod edge_list;
mod fields;
mod ids;
mod input;
mod matrix_market;
mod options;
mod records;
mod snapshot;

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::limits::Budget;
use super::{Graph, Names};
use input::{Format, Input};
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
    let Input { format, text }: Input<'_> = input::open(source, options.encoding)?;
    let mut notes: Vec<String> = options.unused(format);
    let mut graph: Graph = match format {
        Format::Snapshot => snapshot::read(text, options.strong_pairs, budget)?,
        Format::MatrixMarket => matrix_market::read(Records::new(text), budget)?,
        Format::EdgeList => edge_list::read(Records::new(text), options, budget, &mut notes)?,
    };
    if let Some(names) = graph.names.as_ref().filter(|_| !roots.is_empty()) {
        graph.roots = roots.iter().map(|id| find_root(names, id, format)).collect::<Result<_>>()?;
    }
    Ok(Loaded { graph, notes })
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
