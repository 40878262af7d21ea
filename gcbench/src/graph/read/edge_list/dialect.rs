//! The tables that R, pandas, Gephi and Neo4j export, which their headers give away.

use anyhow::{Result, ensure};

use super::separator::is_number;
use super::titles::{CLEAR, LIKELY, named_columns, simplify};
use crate::graph::read::fields::Fields;
use crate::graph::read::missing::is_marker;
use crate::graph::read::records::Record;
use crate::graph::read::{Columns, Separator, excerpt};

/// What a table's header says beyond its source and target.
#[derive(Default)]
pub struct Dialect {
    /// Set if the first row is known for a header.
    pub columns: Option<Columns>,
    /// Whether the first column was passed over, with no title to vouch for that.
    pub has_row_names: bool,
    /// Put before a source and a target that are numbered apart, and so are different cells.
    pub prefixes: [Vec<u8>; 2],
    /// Gephi's column that says `Directed` or `Undirected`.
    pub direction: Option<usize>,
    /// In a table of cells and edges together, the id of a row that has no source.
    pub cell: Option<usize>,
}

pub fn recognise(sample: &[Record], separator: Separator) -> Result<Dialect> {
    let split = |record: &Record| Fields::of(record, separator);
    let Some((first, below)) = sample.split_first() else { return Ok(Dialect::default()) };
    let (titles, rows) = (split(first), Vec::from_iter(below.iter().map(split)));
    let find = |test: &dyn Fn(&str) -> bool| {
        titles.iter().position(|title| str::from_utf8(title).is_ok_and(test))
    };
    let pair = |source: Option<usize>, target: Option<usize>| {
        Some(Columns { source: source?, target: target? })
    };
    let named = named_columns(&titles, CLEAR).or_else(|| named_columns(&titles, LIKELY));
    let mut dialect = Dialect {
        direction: named.and(find(&|title| title.eq_ignore_ascii_case("type"))),
        ..Dialect::default()
    };

    if let Some(columns) =
        pair(find(&|title| title.contains(":START_ID")), find(&|title| title.contains(":END_ID")))
    {
        // `:START_ID(Person)` names the space that the ids come from.
        let space = |title: &[u8]| {
            title
                .strip_suffix(b")")?
                .rsplit(|&byte| byte == b'(')
                .next()
                .map(|name| [name, b":"].concat())
        };
        let [from, to] = titles.pair(columns).map(space);
        if from != to {
            dialect.prefixes = [from, to].map(Option::unwrap_or_default);
        }
        dialect.columns = Some(columns);
    } else if let Some(columns) =
        pair(find(&|title| title == "_start"), find(&|title| title == "_end"))
    {
        (dialect.columns, dialect.cell) = (Some(columns), find(&|title| title == "_id"));
    } else {
        let is_gephi_nodes = simplify(titles.get(0)) == "id" && simplify(titles.get(1)) == "label";
        let is_neo4j_nodes = find(&|title| title.ends_with(":ID") || title.contains(":ID("))
            .is_some()
            && find(&|title| title == ":LABEL" || title.contains(":ID(")).is_some();
        ensure!(
            named.is_some() || !(is_gephi_nodes || is_neo4j_nodes),
            "line {}: {} heads a table of nodes; give the table of edges, or pass --columns if this has them",
            first.line,
            excerpt(&first.text)
        );
        dialect.columns = data_frame(&titles, &rows, below, named);
        dialect.has_row_names =
            dialect.columns.is_some_and(|it| it.source == 1 && Some(it) != named);
    }
    Ok(dialect)
}

/// R and pandas put a row's name first, under an empty title or none. R calls unnamed columns V1 and V2.
fn data_frame(
    titles: &Fields,
    rows: &[Fields],
    records: &[Record],
    named: Option<Columns>,
) -> Option<Columns> {
    let are_row_names = !rows.is_empty() && rows.iter().all(|row| is_number(row.get(0)));
    let Columns { source, target } = named.unwrap_or(Columns::FIRST_TWO);
    // R quotes a row's name, and then both ids or neither, unless one is missing.
    let is_quoted_alike = |row: &Fields| {
        let is_missing = |column: usize| !row.is_quoted(column) && is_marker(row.get(column));
        row.is_quoted(0)
            && (titles.len() > 2
                || row.is_quoted(1) == row.is_quoted(2)
                || is_missing(1)
                || is_missing(2))
    };
    let is_untitled = rows.iter().all(|row| row.len() == titles.len() + 1 && is_quoted_alike(row));
    let is_r_title = |title: &[u8]| {
        matches!(title, [b'V' | b'X', b'1' | b'2'])
            && !rows.iter().any(|row| row.iter().any(|id| id == title))
    };
    if are_row_names && titles.len() > 2 && titles.get(0).is_empty() {
        // pandas may have a weight or an old index first, which only a name would show.
        named.or((titles.len() == 3 || is_r_title(titles.get(1)))
            .then_some(Columns { source: 1, target: 2 }))
    } else if are_row_names && titles.len() > 1 && is_untitled {
        Some(Columns { source: source + 1, target: target + 1 })
    } else {
        let is_r = records.first().is_some_and(|record| {
            !matches!(record.text[..], [b'V' | b'X', ..] | [b'"', b'V' | b'X', ..])
        });
        (is_r && titles.pair(Columns::FIRST_TWO).into_iter().all(is_r_title))
            .then_some(Columns::FIRST_TWO)
    }
}
