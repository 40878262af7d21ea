//! Works out which of an edge list's first rows are titles or a header, and what the columns are.
//!
//! A row is dropped silently only when column names such as `source` and `target` mark the start
//! of the table. Any other dropped row gets a note, and a row that could be either is an error.

use anyhow::{Error, Result, anyhow, ensure};

use super::separator::{is_decimal, is_number, retry_numbers};
use super::titles::{CLEAR, LIKELY, is_no_source, named_columns};
use crate::graph::read::fields::Fields;
use crate::graph::read::missing::is_marker;
use crate::graph::read::records::Record;
use crate::graph::read::{Columns, Header, ReadOptions, Separator, excerpt};

/// Titles and a header are looked for in this many rows.
const MAX_PREAMBLE_ROWS: usize = 20;

pub struct Preamble {
    /// How many rows of the sample are not edges.
    pub rows: usize,
    pub columns: Columns,
    /// The text of the row that names the columns.
    pub header: Option<Vec<u8>>,
    /// Whether that row has familiar names for a source and a target.
    pub is_named: bool,
}

pub fn detect(
    records: &[Record],
    separator: Separator,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Preamble> {
    let split = |record: &Record| -> Fields {
        let mut fields: Fields = Fields::default();
        (fields.split(&record.text, separator))
            .and_then(|()| retry_numbers(&record.text, separator, &mut fields))
            .map_or(Fields::default(), |()| fields)
    };
    let mut sample: Sample<'_> = Sample {
        records,
        rows: records.iter().map(split).collect(),
        columns: options.columns.unwrap_or(Columns::FIRST_TWO),
    };
    let named: Option<(usize, Columns)> = match options.header {
        Some(Header::No) => None,
        Some(Header::Yes) => sample.named_header(1),
        None => sample.named_header(MAX_PREAMBLE_ROWS),
    };
    if let Some((_, columns)) = named {
        sample.columns = options.columns.unwrap_or(columns);
    }
    let rows: usize = match (options.header, named) {
        (Some(Header::No), _) => 0,
        (Some(Header::Yes), _) => records.len().min(1),
        (None, Some((at, _))) if sample.confirm_header(at)? => sample.after_header(at)?,
        (None, _) => {
            sample.columns = options.columns.unwrap_or(Columns::FIRST_TWO);
            sample.unnamed_preamble()?
        }
    };
    let header: Option<usize> = named.map(|(at, _)| at).filter(|&at| at < rows);
    if rows > 0 && options.columns.is_none() {
        sample.refuse_row_numbers(header.unwrap_or(rows - 1), rows, header.is_some())?;
    }
    if options.header.is_none() && rows > header.map_or(0, |at| at + 1) {
        let last: &Record = &records[rows - 1];
        notes.push(format!(
            "edges taken to start after line {}, {}; pass --header no if that is an edge",
            last.line,
            excerpt(&last.text)
        ));
    }
    // Among numbers, a copy of an unfamiliar header is no edge either.
    let above_numbers =
        |&at: &usize| !sample.is_numeric(at) && sample.numbers_start(rows) == Some(rows);
    let is_named: bool = header.is_some();
    let header: Option<usize> = header.or(rows.checked_sub(1).filter(above_numbers));
    let header: Option<Vec<u8>> = header.map(|at| records[at].text.clone());
    Ok(Preamble { rows, columns: sample.columns, header, is_named })
}

struct Sample<'a> {
    records: &'a [Record],
    rows: Vec<Fields>,
    columns: Columns,
}

impl Sample<'_> {
    fn ids(&self, row: usize) -> [&[u8]; 2] {
        self.rows[row].pair(self.columns)
    }

    /// Some of the numbers may be missing.
    fn is_numeric(&self, row: usize) -> bool {
        self.ids(row).into_iter().all(|id| is_number(id) || is_marker(id))
    }

    /// Whether a name on `row` is an id on a later row, other than a copy of it.
    fn recurs(&self, row: usize) -> bool {
        let is_name = |id: &[u8]| !id.is_empty() && !is_number(id) && !is_marker(id);
        (row + 1..self.rows.len())
            .filter(|&later| self.records[later].text != self.records[row].text)
            .flat_map(|later| self.ids(later))
            .any(|id| is_name(id) && self.ids(row).contains(&id))
    }

    /// The first of `limit` rows that names a source and a target column.
    fn named_header(&self, limit: usize) -> Option<(usize, Columns)> {
        let widest = |from: usize| self.rows[from..].iter().map(Fields::len).max();
        (self.rows.iter().enumerate().take(limit)).find_map(|(at, row)| {
            let likely = || named_columns(row, LIKELY).filter(|_| self.only_titles_above(at));
            let columns: Columns = named_columns(row, CLEAR).or_else(likely)?;
            // Between spaces, `Source node Target node` is four fields above two.
            let fits: bool = widest(at + 1) > Some(columns.source.max(columns.target));
            let source: usize = usize::from(columns.source > columns.target);
            let spelled_out: bool = row.iter().any(|word| word.eq_ignore_ascii_case(b"node"));
            let packed: Columns = Columns { source, target: 1 - source };
            Some((at, if !fits && spelled_out { packed } else { columns }))
        })
    }

    /// Whether no row above `at` could be an edge of the same table.
    fn only_titles_above(&self, at: usize) -> bool {
        (0..at).all(|row| {
            let unlike: bool = self.records[at].after_blank
                || self.rows[row].len() != self.rows[at].len()
                || self.is_numeric(self.rows.len() - 1);
            unlike && !self.is_numeric(row) && !self.recurs(row)
        })
    }

    /// Whether the row of column names at `at` is a header, and not an edge.
    fn confirm_header(&self, at: usize) -> Result<bool> {
        let last: usize = self.rows.len() - 1;
        let clear: bool = named_columns(&self.rows[at], CLEAR).is_some();
        if self.recurs(at) && !clear {
            return Ok(false);
        }
        let above_numbers: bool = self.is_numeric(last) || self.heads_numbers(at);
        if self.recurs(at) || !(clear || above_numbers) {
            return Err(self.doubt(at, "a header or an edge"));
        }
        for row in 0..at {
            let set_apart: bool = self.records[row + 1..=at].iter().any(|next| next.after_blank);
            let is_title: bool = self.ids(row).contains(&&b""[..])
                || self.rows[row].len() != self.rows[at].len()
                || (set_apart && !self.recurs(row))
                || self.is_numeric(last);
            if self.is_numeric(row) || !is_title {
                return Err(self.doubt(row, "a title above the header or an edge"));
            }
        }
        Ok(true)
    }

    /// Whether some column has a word on `row` and only numbers below it.
    fn heads_numbers(&self, row: usize) -> bool {
        let below: &[Fields] = &self.rows[row + 1..];
        (self.rows[row].iter().enumerate().skip(2)).any(|(column, title)| {
            title.first().is_some_and(u8::is_ascii_alphabetic)
                && !is_decimal(title)
                && !is_marker(title)
                && below.iter().any(|row| is_decimal(row.get(column)))
                && below.iter().all(|row| is_decimal(row.get(column)) || is_marker(row.get(column)))
        })
    }

    /// The first edge after the header at `at`, which a row of units may follow.
    fn after_header(&self, at: usize) -> Result<usize> {
        let next: usize = at + 1;
        if self.numbers_start(next) == Some(next + 1) && self.number_count(next) == 0 {
            let line: u64 = self.records[next].line;
            return Err(anyhow!(
                "line {line}: {} may be part of the header or an edge; \
                 pass --header no with --skip-lines {line} or --skip-lines {}",
                excerpt(&self.records[next].text),
                line - 1
            ));
        }
        Ok(next)
    }

    /// The first row of numbers from `from` on, if no later row starts with a name.
    fn numbers_start(&self, from: usize) -> Option<usize> {
        let end: usize = self.rows.len();
        let start: usize = (from..end).take(MAX_PREAMBLE_ROWS).find(|&row| self.is_numeric(row))?;
        let is_copy =
            |row: usize| self.records[..start].iter().any(|r| r.text == self.records[row].text);
        (start..end)
            .all(|row| self.is_numeric(row) || self.rows[row].len() < 2 || is_copy(row))
            .then_some(start)
    }

    fn number_count(&self, row: usize) -> usize {
        self.ids(row).into_iter().filter(|id| is_number(id)).count()
    }

    /// The number of leading rows that are unlike the edges below them.
    fn unnamed_preamble(&self) -> Result<usize> {
        if let Some(start) =
            self.numbers_start(0).filter(|&at| !(0..at).any(|row| self.recurs(row)))
        {
            // `root 1` is as good an edge as `Figure 1` is a title, unless a header follows.
            if start > 0 && self.number_count(start - 1) > 0 && self.ids(start - 1)[0] != b"" {
                return Err(self.doubt(start - 1, "a title or an edge"));
            }
            return Ok(start);
        }
        let is_lone_word = |row: &usize| self.rows[*row].len() == 1 && self.number_count(*row) == 0;
        let first: usize = (0..self.rows.len().saturating_sub(1).min(MAX_PREAMBLE_ROWS))
            .take_while(|row| is_lone_word(row) && !self.recurs(*row))
            .count();
        if first + 1 >= self.rows.len() || self.recurs(first) || self.number_count(first) > 0 {
            return Ok(first);
        }
        if self.heads_numbers(first) {
            return Ok(first + 1);
        }
        let width: usize = self.rows[first + 1].len();
        let rest_alike: bool = self.rows[first + 1..].iter().all(|row| row.len() == width);
        if rest_alike && width > 1 && self.rows[first].len() > width {
            return Err(self.doubt(first, "a title or an edge"));
        }
        Ok(first)
    }

    /// Refuses a table whose first column seems to number its rows, as pandas and R write them.
    fn refuse_row_numbers(&self, header: usize, start: usize, named: bool) -> Result<()> {
        let (titles, edges): (&Fields, &[Fields]) = (&self.rows[header], &self.rows[start..]);
        let counts_rows: bool = edges.len() > 1
            && (1..).zip(edges).all(|(n, row): (u32, _)| row.get(0) == n.to_string().as_bytes());
        let untitled: bool = counts_rows && edges.iter().all(|row| row.len() == titles.len() + 1);
        let not_a_source: bool = titles.len() > 2
            && !named
            && edges.iter().all(|row| row.len() > 2)
            && is_no_source(titles.get(0));
        ensure!(
            !(not_a_source || (untitled && titles.len() > 1)),
            "line {}: the first column under {} may not be the source; \
             pass --columns 2,3 or --columns 1,2",
            self.records[header].line,
            excerpt(&self.records[header].text)
        );
        Ok(())
    }

    fn doubt(&self, row: usize, readings: &str) -> Error {
        let Record { line, text, .. }: &Record = &self.records[row];
        anyhow!(
            "line {line}: {} may be {readings}; \
             pass --skip-lines {line} to drop it or --header no to keep it",
            excerpt(text)
        )
    }
}
