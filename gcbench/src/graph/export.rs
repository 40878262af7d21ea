//! Writes a graph as an edge list or as Graphviz DOT.

use std::fmt::{self, Display, Write as _};
use std::io::{self, Write};

use super::{Ephemeron, Graph, group, row};

/// Starts the comments that carry what edges cannot. Other tools skip them.
pub(super) const DIRECTIVE: &str = "# gcbench:";

/// Writes `source target` lines that load back with the same cells, pointers and roots.
pub fn edge_list(graph: &Graph, out: &mut dyn Write) -> io::Result<()> {
    let id = |cell: u32| Id { graph, cell };
    let cells = || 0..graph.cells() as u32;
    writeln!(out, "{DIRECTIVE} edge list")?;
    if graph.names.is_none() {
        writeln!(out, "{DIRECTIVE} cells {}", graph.cells())?;
    } else {
        let mut pointed_to: Vec<bool> = vec![false; graph.cells()];
        graph.targets.iter().for_each(|&to| pointed_to[to as usize] = true);
        for cell in cells().filter(|&c| !pointed_to[c as usize] && graph.successors(c).is_empty()) {
            writeln!(out, "{DIRECTIVE} cell {}", id(cell))?;
        }
    }
    if graph.roots.is_empty() {
        writeln!(out, "{DIRECTIVE} no roots")?;
    }
    for &root in &graph.roots {
        writeln!(out, "{DIRECTIVE} root {}", id(root))?;
    }
    for &Ephemeron { table, key, value } in &graph.ephemerons {
        writeln!(out, "{DIRECTIVE} ephemeron {} {} {}", id(table), id(key), id(value))?;
    }
    // The first source is the root for a reader that skips comments.
    let root: Option<u32> = graph.roots.first().copied();
    for source in root.into_iter().chain(cells().filter(|&cell| Some(cell) != root)) {
        for &target in graph.successors(source) {
            writeln!(out, "{} {}", id(source), id(target))?;
        }
    }
    Ok(())
}

/// A cell's id in an edge list, quoted unless it is plain.
struct Id<'a> {
    graph: &'a Graph,
    cell: u32,
}

impl Display for Id<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(names) = &self.graph.names else { return self.cell.fmt(out) };
        let name: &str = names.get(self.cell);
        match name.chars().all(|letter| letter.is_alphanumeric() || "_-./:".contains(letter)) {
            true => out.write_str(name),
            false => write!(out, "\"{}\"", name.replace('"', "\"\"")),
        }
    }
}

/// Writes DOT with a cluster for each heap, double borders on roots, and garbage in grey.
/// An ephemeron is a dashed arrow to its value from both its table and its key.
pub fn dot(graph: &Graph, out: &mut dyn Write) -> io::Result<()> {
    let live: Vec<bool> = graph.live_set();
    let mut is_root: Vec<bool> = vec![false; graph.cells()];
    graph.roots.iter().for_each(|&root| is_root[root as usize] = true);
    let (offsets, members): (Vec<u32>, Vec<u32>) =
        group(graph.heaps, graph.heap_of.iter().map(|&heap| u32::from(heap)).zip(0..));

    writeln!(
        out,
        "digraph cells {{\n  node [shape=box, style=\"rounded,filled\", fillcolor=white];"
    )?;
    for heap in 0..graph.heaps as u32 {
        writeln!(out, "  subgraph cluster_{heap} {{\n    label=\"heap {heap}\";")?;
        for &cell in &members[row(&offsets, heap)] {
            let look: &str = match (is_root[cell as usize], live[cell as usize]) {
                (true, _) => " [peripheries=2]",
                (_, true) => "",
                (_, false) => " [color=grey60, fillcolor=grey90, fontcolor=grey35]",
            };
            match &graph.names {
                Some(names) => {
                    writeln!(out, "    {cell} [label=\"{}\"]{look};", Label(names.get(cell)))?
                }
                None => writeln!(out, "    {cell}{look};")?,
            }
        }
        writeln!(out, "  }}")?;
    }
    let grey = |alive: bool| if alive { "" } else { " [color=grey60]" };
    for (source, &alive) in (0..).zip(&live) {
        for target in graph.successors(source) {
            writeln!(out, "  {source} -> {target}{};", grey(alive))?;
        }
    }
    for &Ephemeron { table, key, value } in &graph.ephemerons {
        let look: &str = grey(live[table as usize] && live[key as usize]);
        writeln!(out, "  {{{table} {key}}} -> {value} [style=dashed]{look};")?;
    }
    writeln!(out, "}}")
}

/// Text in a DOT string, where Graphviz would otherwise expand escapes and HTML entities.
struct Label<'a>(&'a str);

impl Label<'_> {
    /// Graphviz refuses very long strings, so a label is cut here.
    const MAX_CHARS: usize = 1000;
}

impl Display for Label<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (at, letter) in self.0.chars().enumerate() {
            match letter {
                _ if at == Label::MAX_CHARS => return out.write_char('…'),
                '"' | '\\' => write!(out, "\\{letter}")?,
                '&' => out.write_str("&amp;")?,
                '<' => out.write_str("&lt;")?,
                '>' => out.write_str("&gt;")?,
                '\n' => out.write_str("\\n")?,
                _ if letter.is_control() => write!(out, "\\\\x{:02x}", u32::from(letter))?,
                _ => out.write_char(letter)?,
            }
        }
        Ok(())
    }
}
