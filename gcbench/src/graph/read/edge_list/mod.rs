//! Edge lists: a source and a target on each row.
//!
//! The first rows are held back as a sample, from which the separator and the header are worked
//! out. The rest streams. No row is dropped, and no doubtful one kept, without a note.

mod comments;
mod dialect;
mod directives;
mod header;
mod review;
mod separator;
mod table;
mod titles;

use anyhow::{Context, Result, ensure};

use super::edges::Edges;
use super::fields::Fields;
use super::missing::{Missing, Spelling};
use super::records::{Record, Records};
use super::{Columns, Header, ReadOptions, excerpt};
use crate::graph::export::DIRECTIVE;
use crate::graph::limits::MAX_LINE_BYTES;
use comments::{Declared, Lookalikes};
use dialect::Dialect;
use header::Preamble;
use table::{Doubts, Table};

const SAMPLE_ROWS: usize = 1000;

pub fn read(
    records: Records<'_>,
    edges: Edges,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Edges> {
    let mut list =
        List { records, edges, options: options.clone(), comments: Vec::new(), has_rows: false };
    let held = list.sample()?;
    let sample = Vec::from_iter(held.iter().filter(|record| !record.is_comment()).cloned());
    let declared = comments::declared(&list.comments);
    let (mut table, preamble) = list.lay_out(&sample, &held, &declared, notes)?;

    // Each row is added once the next is known, since the last may be a total.
    let start = preamble.rows.checked_sub(1).map_or(0, |last| sample[last].line);
    let mut held = held.into_iter().filter(|record| record.line > start);
    let (mut last, mut next) = (held.next(), Record::default());
    while let Some(last) = &mut last {
        match held.next() {
            Some(record) => next = record,
            None if list.next_row(&mut next)? => {}
            None => break,
        }
        table.add(last, &mut list.edges)?;
        std::mem::swap(last, &mut next);
    }
    let List { records, mut edges, options, .. } = list;
    edges.flush()?;
    if let Some(last) = last {
        let may_be_total =
            options.total != Some(Header::No) && !last.is_comment() && !edges.pairs.is_empty();
        if may_be_total && review::is_total(&last, &edges.ids) {
            let (line, text) = (last.line, excerpt(&last.text));
            notes.push(format!("line {line}, {text}, taken for a total and left out; pass --total no if it is an edge"));
        } else {
            table.add(&last, &mut edges)?;
            edges.flush()?;
        }
    }

    notes.extend(table.missing.note());
    let rows = &sample[preamble.rows..];
    if let Some(first) = rows
        .first()
        .filter(|first| !table.missing.first_dropped(first))
        .filter(|_| options.header.is_none() && options.skip_lines.is_none() && !preamble.is_named)
    {
        review::first_edge(first, table.separator, &edges.pairs, edges.ids.names.len(), notes)?;
    }
    let place = |record: &Record| format!("line {}, {},", record.line, excerpt(&record.text));
    if options.columns.is_none() && table.columns == Columns::FIRST_TWO && !preamble.is_named {
        let earlier_notes = notes.len();
        review::other_columns(rows, table.separator, notes);
        if let Some(record) =
            table.doubts.stray_words.as_ref().filter(|_| notes.len() == earlier_notes)
        {
            notes.push(format!(
                "{} has words after its two ids, which were left out; if ids contain spaces, quote \
                 them or separate them with tabs, or else pass --columns 1,2",
                place(record)
            ));
        }
    }
    if let Some(record) = table.doubts.odd_row().filter(|_| options.header != Some(Header::No)) {
        notes.push(format!(
            "{} taken as an edge, has words among rows of numbers; put # before it if it is none",
            place(record)
        ));
    }
    let first_line = rows.first().map_or(u64::MAX, |record| record.line);
    table.doubts.lookalikes.settle(
        &mut edges,
        (options.hash_ids, table.is_two_way),
        first_line,
        notes,
    )?;

    ensure!(
        edges.ids.names.len() > 0 || edges.roots.is_some(),
        "no edges up to its end at line {}",
        records.lines()
    );
    let count = edges.pairs.len();
    if let Some((line, promised)) =
        declared.edges.filter(|&(_, promised)| count < promised && 2 * count != promised)
    {
        notes.push(format!(
            "line {line} promises {promised} edges, but the file ends after {count}"
        ));
    }
    Ok(edges)
}

/// Refuses lines that would pass for comments or ids, but mean that the list would be misread.
fn refuse_foreign(record: &Record) -> Result<()> {
    const SPREADSHEET_ERRORS: [&[u8]; 5] = [b"#N/A", b"#REF!", b"#VALUE!", b"#NAME?", b"#DIV/0!"];
    let Record { text, line, .. } = record;
    if *line <= SAMPLE_ROWS as u64 {
        let has = |marker: &[u8]| memchr::memmem::find(text, marker).is_some();
        ensure!(!has(b"%%MatrixMarket"), "line {line}: a Matrix Market banner must start its file");
        ensure!(!has(b"{\"snapshot\":"), "line {line}: a V8 heap snapshot must start its file");
    }
    ensure!(
        !(text.starts_with(b"#") && SPREADSHEET_ERRORS.iter().any(|error| text.starts_with(error))),
        "line {line}: {} has a spreadsheet error in place of an id",
        excerpt(text)
    );
    Ok(())
}

/// The file, and the graph so far.
struct List<'a> {
    records: Records<'a>,
    edges: Edges,
    options: ReadOptions,
    /// Those above the first row.
    comments: Vec<Record>,
    has_rows: bool,
}

impl List<'_> {
    /// Reads past comments, obeying directives, to the next row or line that may be one.
    fn next_row(&mut self, record: &mut Record) -> Result<bool> {
        let mut after_blank = false;
        while self.records.next(record)? {
            after_blank |= record.after_blank;
            refuse_foreign(record)?;
            let place = || format!("line {}", record.line);
            self.edges.check_size(0).with_context(place)?;
            if let Some(directive) = record.text.strip_prefix(DIRECTIVE.as_bytes()) {
                directives::obey(directive, &mut self.edges, &mut self.options)
                    .with_context(place)?;
                continue;
            }
            // Markdown, psql and sqlite put a rule under the header.
            let is_rule = record.text.iter().take(6).filter(|&&byte| byte == b'-').count() > 2;
            if is_rule
                && self.options.header != Some(Header::No)
                && record.text.iter().all(|byte| b"-+|: \t".contains(byte))
            {
                continue;
            }
            self.has_rows |= !record.is_comment();
            if !self.has_rows && self.comments.len() < SAMPLE_ROWS && record.text.len() < 4096 {
                self.comments.push(record.clone());
            }
            if !record.is_comment() || Lookalikes::may_be_row(record) {
                record.after_blank = after_blank;
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn sample(&mut self) -> Result<Vec<Record>> {
        let (mut sample, mut record, mut bytes, mut rows) = (Vec::new(), Record::default(), 0, 0);
        while rows < SAMPLE_ROWS && bytes < 4 * MAX_LINE_BYTES && self.next_row(&mut record)? {
            if let Some(declared) = separator::declared(&record).filter(|_| rows == 0) {
                self.options.separator.get_or_insert(declared);
            } else {
                rows += usize::from(!record.is_comment());
                sample.push(record.clone());
            }
            bytes += record.text.len();
        }
        Ok(sample)
    }

    /// Works out the layout from the `sample` of rows. `held` has the lines that may be rows too.
    fn lay_out(
        &self,
        sample: &[Record],
        held: &[Record],
        declared: &Declared,
        notes: &mut Vec<String>,
    ) -> Result<(Table, Preamble)> {
        let options = &self.options;
        let separator = match options.separator {
            Some(separator) => separator,
            None => separator::detect(
                if sample.is_empty() { held } else { sample },
                options.columns.unwrap_or(Columns::FIRST_TWO),
            )?,
        };
        let mut dialect = match options.header {
            Some(Header::No) => Dialect::default(),
            _ => dialect::recognise(sample, separator)
                .or_else(|error| options.columns.map(|_| Dialect::default()).ok_or(error))?,
        };
        let mut preamble = match dialect.columns {
            Some(columns) => Preamble {
                rows: 1,
                columns: options.columns.unwrap_or(columns),
                header: Some(sample[0].text.clone()),
                is_named: true,
            },
            None => header::detect(sample, separator, options, notes)?,
        };
        if dialect.has_row_names && options.columns.is_none() {
            notes.push("the first column was taken for the names of the rows; pass --columns 1,2 if it is the source".into());
        }
        let mut fields = Fields::default();
        let width = (sample.get(preamble.rows).or(sample.last()))
            .and_then(|row| fields.split(&row.text, separator).ok())
            .map(|()| fields.len());
        if let Some(width) = width
            .filter(|_| preamble.rows == 0 && options.columns.is_none() && options.header.is_none())
        {
            preamble.columns = comments::header(&self.comments, width, separator, notes)
                .unwrap_or(preamble.columns);
        }
        if let Some(line) = declared.bipartite {
            dialect.prefixes[1] = b"right:".into();
            notes.push(format!("read as bipartite, as line {line} declares: the second column's ids start with \"right:\""));
        }
        if let Some(line) = declared.undirected.filter(|_| options.undirected().is_none()) {
            notes.push(format!(
                "read as undirected, as line {line} declares; pass --directed for one pointer a row"
            ));
        }
        let rows =
            Vec::from_iter(sample[preamble.rows..].iter().map(|row| Fields::of(row, separator)));
        let table = Table {
            separator,
            is_separator_guessed: options.separator.is_none(),
            columns: preamble.columns,
            dialect,
            is_two_way: declared.undirected.is_some(),
            header: preamble.header.clone(),
            width,
            fields,
            missing: Missing::new(options.missing, Spelling::of(&rows, preamble.columns)),
            doubts: Doubts::default(),
        };
        Ok((table, preamble))
    }
}
