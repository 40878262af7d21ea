//! Second thoughts on rows that were read as edges. Each doubt becomes a note with the flag that
//! settles it.

use std::collections::{BTreeMap, HashSet};

use anyhow::{Result, ensure};

use super::separator::{are_numbers, is_decimal, is_number};
use super::titles::simplify;
use crate::graph::read::fields::Fields;
use crate::graph::read::ids::Ids;
use crate::graph::read::records::Record;
use crate::graph::read::{Columns, Separator, excerpt};

/// A first row may be a header or a line of sizes, which shows once all the edges are known.
pub fn first_edge(
    first: &Record,
    separator: Separator,
    edges: &[(u32, u32)],
    cells: usize,
    notes: &mut Vec<String>,
) -> Result<()> {
    let [(source, target), rest @ ..] = edges else { return Ok(()) };
    let mut fields = Fields::default();
    fields.split(&first.text, separator)?;
    let numbers = Vec::from_iter(
        fields.iter().map_while(|field| str::from_utf8(field).ok()?.parse::<usize>().ok()),
    );
    let (line, text, count) = (first.line, excerpt(&first.text), rest.len());
    ensure!(
        !(count > 1
            && matches!(numbers[..], [rows, columns, entries] if rows == columns && rows >= cells && entries == count)),
        "line {line}: {text} may be a matrix's size line or an edge; \
         pass --skip-lines {line} to drop it or --header no to keep it"
    );
    let is_used = |cell: &u32| rest.iter().any(|(from, to)| from == cell || to == cell);
    let other_cells = || {
        cells - HashSet::from([source, target]).into_iter().filter(|cell| !is_used(cell)).count()
    };
    // An undirected graph may list each edge twice.
    let counts_edges = |number: usize| number == count || number.checked_mul(2) == Some(count);
    let is_size = match numbers[..] {
        [one, other] => {
            (counts_edges(other) && one >= other_cells())
                || (one == count && other == other_cells())
        }
        [rows, columns, entries] => {
            entries == count && rows.saturating_add(columns) >= other_cells()
        }
        _ => false,
    };
    if count > 1 && is_size {
        notes.push(format!("line {line}, {text}, taken as an edge, looks like a size line; pass --skip-lines {line} if it is"));
    } else if count > 1
        && (!are_numbers(fields.pair(Columns::FIRST_TWO)) || numbers.starts_with(&[0, 1]))
        && !is_used(source)
        && !is_used(target)
    {
        notes.push(format!(
            "line {line}, {text}, taken as an edge; pass --skip-lines {line} if it is a header"
        ));
    }
    Ok(())
}

/// Columns past the second are left out, which is right for weights but not for ids.
pub fn other_columns(sample: &[Record], separator: Separator, notes: &mut Vec<String>) {
    let split = |record: &Record| Fields::of(record, separator);
    let rows = Vec::from_iter(sample.iter().map(split));
    let widths = BTreeMap::from_iter(rows.iter().map(Fields::len).zip(sample).rev());
    let Some((3.., widest)) = widths.last_key_value() else { return };
    let sources = HashSet::<&[u8]>::from_iter(rows.iter().map(|row| row.get(0)));
    let has_sources = |column: usize| rows.iter().any(|row| sources.contains(row.get(column)));
    let is_numeric = rows.iter().all(|row| row.iter().all(is_number));
    let has_words = rows.iter().any(|row| row.iter().skip(2).any(|field| !is_decimal(field)));
    let (line, text) = (widest.line, excerpt(&widest.text));
    let is_word = |column: usize| !rows.iter().any(|row| is_decimal(row.get(column)));
    let distinct =
        |column: usize| HashSet::<&[u8]>::from_iter(rows.iter().map(|row| row.get(column))).len();
    let number =
        |row: &Fields, column: usize| str::from_utf8(row.get(column)).ok()?.parse::<usize>().ok();
    let counts_rows =
        |first: usize| (first..).zip(&rows).all(|(at, row)| number(row, 0) == Some(at));
    let is_chain = rows.windows(2).all(|pair| pair[0].get(1) == pair[1].get(0));
    // A column of a few kinds, or of signs, between two of ids.
    let has_kinds = (has_sources(2) && (is_word(0) || is_word(1)))
        || (is_word(2) && 2 * distinct(1) <= distinct(2));
    if rows.len() > 2
        && (counts_rows(0) || counts_rows(1))
        && !is_chain
        && rows.iter().all(|row| row.len() > 2 && !row.get(2).contains(&b'.'))
    {
        notes.push("columns 1,2 were read, but the first may only number the rows; pass --columns 2,3 if it does".into());
    } else if has_kinds && !has_sources(1) && (has_words || rows.len() > 2) {
        notes.push(format!("columns 1,2 were read, but in line {line}, {text}, the third may be the target; pass --columns 1,3 if it is"));
    } else if (is_numeric && widths.len() > 2) || (has_words && widths.len() > 1 && has_sources(2))
    {
        notes.push(format!(
            "line {line}, {text}, may list several targets, but a row is one edge; \
             pass --columns 1,2 if the other columns are not targets"
        ));
    }
}

/// Between spaces, a word after the two ids may be the rest of an id.
pub fn has_stray_words(fields: &Fields) -> bool {
    fields.len() > 2
        && !are_numbers(fields.pair(Columns::FIRST_TWO))
        && !fields.iter().skip(2).all(is_decimal)
}

/// Whether a last row sums up the table, as `Total,5` and `(5 rows)` do, and names no cell.
pub fn is_total(last: &Record, ids: &Ids) -> bool {
    const WORDS: [&str; 9] =
        ["total", "totals", "subtotal", "sum", "count", "rows", "edges", "nodes", "links"];
    let words =
        last.text.split(|byte| byte.is_ascii() && !byte.is_ascii_alphanumeric() && *byte != b'.');
    let words = Vec::from_iter(words.filter(|word| !word.is_empty()));
    let is_label = |word: &[u8]| WORDS.contains(&&*simplify(word)) && !ids.contains(word);
    let is_filler = |word: &[u8]| is_decimal(word) || word.eq_ignore_ascii_case(b"grand");
    words.iter().take(2).any(|word| is_label(word))
        && words.iter().any(|word| is_decimal(word))
        && words.iter().all(|word| is_label(word) || is_filler(word))
}
