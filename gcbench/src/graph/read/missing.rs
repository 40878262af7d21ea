//! Words such as `NA`, which R, pandas and databases write where a row has no id.
//!
//! Taken for a name, such a word would be one cell that joins all those rows. But it may be a name:
//! Namibia's code is `NA`. So it counts as missing only where every real id is a number or is quoted.

use super::fields::Fields;
use super::ids::number_id;
use super::records::Record;
use super::{Columns, Header, excerpt};

/// Whether `word` stands for a missing value more often than for anything else.
fn is_usual_marker(word: &[u8]) -> bool {
    matches!(word, b"NA" | b"<NA>" | b"N/A" | b"n/a" | b"#N/A" | b"NaN" | b"nan" | b"\\N")
        || matches!(word, b"NULL" | b"null" | b"None")
}

/// The same, or whether it does so among numbers.
pub fn is_marker(word: &[u8]) -> bool {
    is_usual_marker(word) || matches!(word, b"." | b"-" | b"?" | b"nil" | b"missing" | b"undefined")
}

/// How a table writes its real ids.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Spelling {
    Numbers,
    /// A marker in quotation marks is then a name.
    QuotedNames,
    BareNames,
}

impl Spelling {
    pub fn of(rows: &[Fields], columns: Columns) -> Self {
        let spelling = |row: &Fields, column: usize| match row.get(column) {
            id if id.is_empty() || is_marker(id) => None,
            id if number_id(id).is_some() => Some(Self::Numbers),
            _ if row.is_quoted(column) => Some(Self::QuotedNames),
            _ => Some(Self::BareNames),
        };
        let ids = rows
            .iter()
            .flat_map(|row| [columns.source, columns.target].map(|it| spelling(row, it)));
        ids.flatten().max().unwrap_or(Self::BareNames)
    }
}

/// Decides which ids are missing, and keeps count for a note.
pub struct Missing {
    flag: Option<Header>,
    spelling: Spelling,
    markers_are_missing: bool,
    /// The first row with a marker, and how many markers there were.
    first: Option<Record>,
    count: usize,
}

impl Missing {
    /// `flag` is the value of `--missing`.
    pub fn new(flag: Option<Header>, spelling: Spelling) -> Self {
        let markers_are_missing =
            flag.map_or(spelling != Spelling::BareNames, |flag| flag == Header::Yes);
        Self { flag, spelling, markers_are_missing, first: None, count: 0 }
    }

    /// Whether `id`, from `record`, names no cell.
    pub fn is_missing(&mut self, id: &[u8], is_quoted: bool, record: &Record) -> bool {
        let is_flagged = self.flag == Some(Header::Yes);
        let is_doubtful = if id.is_empty() {
            is_flagged
        } else {
            (!is_quoted || self.spelling == Spelling::Numbers)
                && (is_usual_marker(id) || (self.markers_are_missing && is_marker(id)))
        };
        if is_doubtful {
            self.first.get_or_insert_with(|| record.clone());
            self.count += 1;
        }
        is_doubtful && self.markers_are_missing
    }

    /// Whether `record` is the first row that was found to be no edge.
    pub fn first_dropped(&self, record: &Record) -> bool {
        self.markers_are_missing
            && self.first.as_ref().is_some_and(|first| first.line == record.line)
    }

    pub fn note(&self) -> Option<String> {
        let Record { line, text, .. } = self.first.as_ref().filter(|_| self.flag.is_none())?;
        let (text, count) = (excerpt(text), self.count);
        Some(if self.markers_are_missing {
            format!(
                "line {line}, {text}, has a missing id ({count} in all), so it is no edge; \
                 pass --missing no if that word names a cell"
            )
        } else {
            format!(
                "line {line}, {text}, may have a missing id ({count} in all), which was taken for \
                 a cell's name; pass --missing yes if such rows are no edges"
            )
        })
    }
}
