//! Turns an edge list's rows into edges, once its layout is known.

use anyhow::{Context, Result, ensure};

use super::comments::Lookalikes;
use super::dialect::Dialect;
use super::review;
use super::separator::{self, are_numbers};
use crate::graph::read::edges::Edges;
use crate::graph::read::fields::Fields;
use crate::graph::read::missing::Missing;
use crate::graph::read::records::Record;
use crate::graph::read::{Columns, Separator, excerpt};

/// A table is one of numbers if it starts with this many such rows.
const NUMERIC_ROWS: usize = 3;

pub struct Table {
    pub separator: Separator,
    pub is_separator_guessed: bool,
    pub columns: Columns,
    pub dialect: Dialect,
    pub is_two_way: bool,
    /// The text of the header, which files joined with `cat` repeat.
    pub header: Option<Vec<u8>>,
    /// The fields in the first row, if there is one.
    pub width: Option<usize>,
    pub fields: Fields,
    pub missing: Missing,
    pub doubts: Doubts,
}

#[derive(Default)]
pub struct Doubts {
    pub lookalikes: Lookalikes,
    /// The first row with words after its ids, and the first with words among rows of numbers.
    pub stray_words: Option<Record>,
    pub words_among_numbers: Option<Record>,
    rows_with_words: usize,
}

impl Doubts {
    /// A row with words, if such rows are so rare that they may be no edges.
    pub fn odd_row(&self) -> Option<&Record> {
        self.words_among_numbers.as_ref().filter(|_| self.rows_with_words <= NUMERIC_ROWS)
    }
}

impl Table {
    pub fn add(&mut self, record: &Record, edges: &mut Edges) -> Result<()> {
        self.add_row(record, edges).with_context(|| format!("line {}", record.line))?;
        edges.flush_if_full()
    }

    fn add_row(&mut self, record: &Record, edges: &mut Edges) -> Result<()> {
        let Self { separator, columns, fields, missing, doubts, dialect, .. } = self;
        if self.header.as_ref() == Some(&record.text) {
            return Ok(());
        } else if record.is_comment() {
            if fields.split(&record.text, *separator).is_ok()
                && self.width.is_none_or(|width| width == fields.len())
            {
                doubts.lookalikes.push(record.line, fields, *columns);
            }
            return edges.check_size(doubts.lookalikes.bytes / 32);
        }
        fields.split(&record.text, *separator)?;
        if self.is_separator_guessed {
            separator::retry_numbers(&record.text, *separator, fields)?;
        }
        let [source, target] = fields.pair(*columns);
        if fields.len() == 0 {
            return Ok(());
        } else if let Some(column) = dialect.cell.filter(|_| source.is_empty() && target.is_empty())
        {
            return edges.ids.cell(fields.get(column)).map(drop);
        }
        let are_missing = [columns.source, columns.target]
            .map(|column| missing.is_missing(fields.get(column), fields.is_quoted(column), record));
        if are_missing.contains(&true) {
            // The row is no edge, but its other id is a cell.
            for (end, id) in [source, target].into_iter().enumerate() {
                if !are_missing[end] && !id.is_empty() {
                    edges.ids.cell(&[&dialect.prefixes[end], id].concat())?;
                }
            }
            return Ok(());
        }
        ensure!(
            !source.is_empty() && !target.is_empty(),
            "expected a source and a target in {}-separated columns {} and {}, found {} \
             (see --separator, --columns and --skip-lines, or pass --missing yes if an id is missing)",
            separator::name(*separator),
            columns.source + 1,
            columns.target + 1,
            excerpt(&record.text)
        );
        if doubts.stray_words.is_none()
            && *separator == Separator::Space
            && review::has_stray_words(fields)
        {
            doubts.stray_words = Some(record.clone());
        }
        if doubts.rows_with_words <= NUMERIC_ROWS && !are_numbers([source, target]) {
            if doubts.rows_with_words == 0 && edges.len() >= NUMERIC_ROWS {
                doubts.words_among_numbers = Some(record.clone());
            }
            doubts.rows_with_words += 1;
        }
        let says_undirected = |column: usize| {
            ["undirected", "mutual"]
                .iter()
                .any(|word| fields.get(column).eq_ignore_ascii_case(word.as_bytes()))
        };
        let is_two_way = self.is_two_way || dialect.direction.is_some_and(says_undirected);
        match &dialect.prefixes {
            [from, to] if from.is_empty() && to.is_empty() => {
                edges.push_named(record.line, source, target, is_two_way)
            }
            [from, to] => edges.push_named(
                record.line,
                &[from, source].concat(),
                &[to, target].concat(),
                is_two_way,
            ),
        }
        Ok(())
    }
}
