//! DIMACS graphs: a problem line such as `p edge CELLS EDGES`, then `e` for each undirected edge or
//! `a` for each arc. The PACE challenges leave out the `e`. Cells are numbered from 1.

use anyhow::{Context, Result, bail, ensure};

use super::edges::Edges;
use super::excerpt;
use super::format::Start;
use super::records::{Record, Records};
use crate::graph::limits::Budget;

fn is_comment(line: &str) -> bool {
    line.starts_with(['c', '#', '%'])
}

/// The kind of problem, the cells and the edges.
fn problem(line: &str) -> Option<(&str, u64, u64)> {
    let ["p", kind, cells, edges, ..] = Vec::from_iter(line.split_whitespace())[..] else {
        return None;
    };
    kind.starts_with(char::is_alphabetic).then_some((
        kind,
        cells.parse().ok()?,
        edges.parse().ok()?,
    ))
}

pub fn fits(start: &Start<'_>) -> bool {
    let mut lines = start.rows().filter(|line| !is_comment(line));
    let Some(first) = lines.next() else {
        return !start.is_whole_file
            && start.rows().take(2).filter(|line| line.starts_with("c ")).count() == 2;
    };
    let has_a_cell =
        |line: &str| line.split_whitespace().nth(1).is_none_or(|word| word.parse::<i64>().is_ok());
    problem(first).is_some() && lines.next().is_none_or(has_a_cell)
}

pub fn read(mut records: Records<'_>, budget: Budget, notes: &mut Vec<String>) -> Result<Edges> {
    let (mut record, mut graph, mut promised) = (Record::default(), None::<Edges>, 0);
    while records.next_line(&mut record)? {
        let text = String::from_utf8_lossy(record.text.trim_ascii());
        if is_comment(&text) {
            continue;
        }
        let result = match (&mut graph, problem(&text)) {
            (Some(edges), _) => add(edges, &text),
            (None, Some(("cnf" | "wcnf" | "sat" | "hs", ..))) => {
                bail!("this is a DIMACS formula or hypergraph, not a graph")
            }
            (None, Some((_, cells, count))) => {
                promised = count;
                Edges::numbered(cells, count, budget).map(|edges| graph = Some(edges))
            }
            (None, None) => {
                bail!("line {}: expected the problem line, found {}", record.line, excerpt(&*text))
            }
        };
        result.with_context(|| format!("line {}", record.line))?;
    }
    let edges = graph.context("the file ends before its problem line")?;
    // Some published files count each undirected edge twice, and some list it twice.
    let count = edges.pairs.len() as u64;
    if count != promised && 2 * count != promised && count != promised.saturating_mul(2) {
        ensure!(
            count > promised,
            "line {}: truncated after {count} of {promised} edges",
            records.lines()
        );
        notes.push(format!("the problem line promises {promised} edges, but {count} were read"));
    } else if count != promised {
        notes.push(format!("{count} edges were read, where the problem line counts {promised}"));
    }
    Ok(edges)
}

fn add(edges: &mut Edges, line: &str) -> Result<()> {
    let cells = edges.ids.names.len();
    let mut words = line.split_ascii_whitespace().peekable();
    let kind = words.next_if(|word| word.starts_with(char::is_alphabetic)).unwrap_or("e");
    let mut cell = || {
        let number = words
            .next()
            .and_then(|word| word.parse().ok())
            .filter(|&id: &u32| (1..=cells).contains(&(id as usize)));
        number
            .map(|id| id - 1)
            .with_context(|| format!("expected cells from 1 to {cells} in {}", excerpt(line)))
    };
    match kind {
        "e" | "a" => edges.push(cell()?, cell()?, kind == "e"),
        // The source of a flow is the natural root.
        "n" if line.ends_with('s') => edges.roots.get_or_insert_default().push(cell()?),
        // Weights, coordinates and parameters.
        "n" | "v" | "d" | "x" => {}
        _ => bail!("{} is not a line of a DIMACS graph", excerpt(line)),
    }
    edges.check_size(0)
}
