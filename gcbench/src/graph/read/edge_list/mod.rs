//! Edge lists: a source and a target on each row.
//!
//! The first rows are held back as a sample, from which the separator and the header are worked
//! out. The rest streams. Comments that start with `# gcbench:` say what rows cannot.

mod header;
mod separator;
mod titles;

use anyhow::{Context, Result, bail, ensure};

use super::fields::Fields;
use super::ids::Ids;
use super::records::{Record, Records};
use super::{Columns, Header, IdKind, ReadOptions, Separator, excerpt};
use crate::graph::export::DIRECTIVE;
use crate::graph::limits::{Budget, MAX_LINE_BYTES};
use crate::graph::{Ephemeron, Graph};
use header::Preamble;

const SAMPLE_ROWS: usize = 1000;

pub fn read(
    mut records: Records<'_>,
    options: &ReadOptions,
    budget: Budget,
    notes: &mut Vec<String>,
) -> Result<Graph> {
    let mut list: List = List::new(options, budget);
    let mut record: Record = Record::default();
    records.skip_lines(options.skip_lines.unwrap_or(0))?;

    let mut sample: Vec<Record> = Vec::new();
    let mut held: usize = 0;
    while sample.len() < SAMPLE_ROWS
        && held < 4 * MAX_LINE_BYTES
        && list.next_row(&mut records, &mut record)?
    {
        match separator::declared(&record).filter(|_| sample.is_empty()) {
            Some(declared) => list.options.separator = list.options.separator.or(Some(declared)),
            None => sample.push(record.clone()),
        }
        held += record.text.len();
    }
    let separator: Separator = match list.options.separator {
        Some(separator) => separator,
        None => separator::detect(&sample, options.columns.unwrap_or(Columns::FIRST_TWO))?,
    };
    let preamble: Preamble = header::detect(&sample, separator, &list.options, notes)?;

    let mut fields: Fields = Fields::default();
    let mut add = |list: &mut List, record: &Record| -> Result<()> {
        // Files joined with `cat` repeat their header.
        if preamble.header.as_ref() == Some(&record.text) {
            return Ok(());
        }
        (list.add_edge(record, &mut fields, separator, preamble.columns))
            .with_context(|| format!("line {}", record.line))
    };
    sample[preamble.rows..].iter().try_for_each(|record| add(&mut list, record))?;
    while list.next_row(&mut records, &mut record)? {
        add(&mut list, &record)?;
    }

    ensure!(
        list.ids.names.len() > 0 || list.roots.is_some(),
        "no edges up to its end at line {}",
        records.lines()
    );
    let settled: bool = list.options.header.is_some() || options.skip_lines.is_some();
    if let Some(first) = sample.get(preamble.rows).filter(|_| !settled && !preamble.is_named) {
        header::review_first_edge(first, separator, &list.edges, list.ids.names.len(), notes)?;
    }
    if options.columns.is_none() && preamble.rows == 0 {
        header::review_widths(&sample, separator, notes);
    }
    Ok(list.into_graph())
}

/// Refuses lines that would pass for comments or ids, but mean that the list would be misread.
fn refuse_foreign(record: &Record) -> Result<()> {
    const SPREADSHEET_ERRORS: [&[u8]; 5] = [b"#N/A", b"#REF!", b"#VALUE!", b"#NAME?", b"#DIV/0!"];
    let Record { text, line, .. }: &Record = record;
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

/// The graph so far.
struct List {
    options: ReadOptions,
    budget: Budget,
    ids: Ids,
    edges: Vec<(u32, u32)>,
    ephemerons: Vec<Ephemeron>,
    /// From directives.
    roots: Option<Vec<u32>>,
}

impl List {
    fn new(options: &ReadOptions, budget: Budget) -> List {
        let mut ids: Ids = Ids::default();
        ids.kind = options.ids;
        let options: ReadOptions = options.clone();
        List { options, budget, ids, edges: Vec::new(), ephemerons: Vec::new(), roots: None }
    }

    /// Reads past comments, obeying directives, to the next row.
    fn next_row(&mut self, records: &mut Records<'_>, record: &mut Record) -> Result<bool> {
        let mut after_blank: bool = false;
        while records.next(record)? {
            after_blank |= record.after_blank;
            refuse_foreign(record)?;
            self.check_size(0).with_context(|| format!("line {}", record.line))?;
            if let Some(directive) = record.text.strip_prefix(DIRECTIVE.as_bytes()) {
                self.obey(directive).with_context(|| format!("line {}", record.line))?;
            } else if !record.is_comment() {
                record.after_blank = after_blank;
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Checks that the graph fits, with `more` cells.
    fn check_size(&self, more: u64) -> Result<()> {
        let others: usize = 3 * self.ephemerons.len() + self.roots.as_ref().map_or(0, Vec::len);
        self.budget.check(
            more.saturating_add(self.ids.names.len() as u64),
            (self.edges.len() + others) as u64,
            // The list of edges doubles when it grows.
            more.saturating_mul(32).saturating_add(self.ids.bytes() + 8 * self.edges.len() as u64),
        )
    }

    fn obey(&mut self, directive: &[u8]) -> Result<()> {
        let mut fields: Fields = Fields::default();
        fields.split(directive, Separator::Space)?;
        match fields.iter().collect::<Vec<&[u8]>>()[..] {
            [b"edge", b"list"] => {
                self.options.separator.get_or_insert(Separator::Space);
                self.options.header.get_or_insert(Header::No);
                self.ids.kind.get_or_insert(IdKind::Text);
            }
            [b"cells", count] => {
                let count: u64 = (String::from_utf8_lossy(count).parse().ok())
                    .with_context(|| format!("{} is not a number of cells", excerpt(count)))?;
                self.check_size(count)?;
                for id in 0..count {
                    self.ids.cell(id.to_string().as_bytes())?;
                }
            }
            [b"cell", id] => _ = self.ids.cell(id)?,
            [b"root", id] => self.roots.get_or_insert_default().push(self.ids.cell(id)?),
            [b"no", b"roots"] => _ = self.roots.get_or_insert_default(),
            [b"ephemeron", table, key, value] => self.ephemerons.push(Ephemeron {
                table: self.ids.cell(table)?,
                key: self.ids.cell(key)?,
                value: self.ids.cell(value)?,
            }),
            _ => bail!("unknown gcbench directive {}", excerpt(directive.trim_ascii())),
        }
        Ok(())
    }

    fn add_edge(
        &mut self,
        record: &Record,
        fields: &mut Fields,
        separator: Separator,
        columns: Columns,
    ) -> Result<()> {
        fields.split(&record.text, separator)?;
        if self.options.separator.is_none() {
            separator::retry_numbers(&record.text, separator, fields)?;
        }
        if fields.len() == 0 {
            return Ok(());
        }
        let [source, target]: [&[u8]; 2] = fields.pair(columns);
        ensure!(
            !source.is_empty() && !target.is_empty(),
            "expected a source and a target in {}-separated columns {} and {}, found {} \
             (see --separator, --columns and --skip-lines)",
            separator::name(separator),
            columns.source + 1,
            columns.target + 1,
            excerpt(&record.text)
        );
        self.edges.push((self.ids.cell(source)?, self.ids.cell(target)?));
        Ok(())
    }

    fn into_graph(self) -> Graph {
        let first_source = || self.edges.iter().take(1).map(|&(source, _)| source).collect();
        let roots: Vec<u32> = self.roots.unwrap_or_else(first_source);
        let graph: Graph = Graph::from_edges(self.ids.names.len(), &self.edges);
        Graph { roots, ephemerons: self.ephemerons, names: Some(self.ids.names), ..graph }
    }
}
