//! Splits a record into fields.
//!
//! Unlike in CSV, runs of blanks may separate, blanks may surround quotes, and a comment may follow.

use anyhow::{Result, ensure};

use super::ids::whole_number;
use super::records::Record;
use super::{Columns, Separator};

/// The fields of one record, unquoted and trimmed, without empty ones at the end.
#[derive(Clone, Default)]
pub struct Fields {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    quoted: Vec<bool>,
}

impl Fields {
    /// The fields of `record`, or none if it does not split.
    pub fn of(record: &Record, separator: Separator) -> Self {
        let mut fields = Self::default();
        fields.split(&record.text, separator).map_or(Self::default(), |()| fields)
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Empty past the last field.
    pub fn get(&self, column: usize) -> &[u8] {
        let Some(&end) = self.ends.get(column) else { return &[] };
        &self.bytes[column.checked_sub(1).map_or(0, |before| self.ends[before])..end]
    }

    pub fn is_quoted(&self, column: usize) -> bool {
        self.quoted.get(column) == Some(&true)
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|column| self.get(column))
    }

    pub fn pair(&self, columns: Columns) -> [&[u8]; 2] {
        [self.get(columns.source), self.get(columns.target)]
    }

    /// Replaces the fields with those of `text`.
    pub fn split(&mut self, mut text: &[u8], separator: Separator) -> Result<()> {
        self.bytes.clear();
        self.ends.clear();
        self.quoted.clear();
        let spaces: bool = separator == Separator::Space;
        let separates = |byte: &u8| *byte == separator.byte() || (spaces && *byte == b'\t');
        let pads = |byte: &&u8| matches!(byte, b' ' | b'\t') && (spaces || !separates(byte));
        loop {
            text = &text[text.iter().take_while(pads).count()..];
            let was_quoted: bool = self.unquote(&mut text);
            let (bare, rest): (&[u8], &[u8]) =
                text.split_at(text.iter().position(separates).unwrap_or(text.len()));
            let comment: Option<usize> = match (spaces, was_quoted) {
                (true, false) if self.starts_comment(bare) => Some(0),
                (_, true) => bare.trim_ascii().first().filter(|b| b"#%".contains(b)).map(|_| 0),
                (_, false) => comment_inside(bare),
            };
            let bare: &[u8] = trim(&bare[..comment.unwrap_or(bare.len())]);
            ensure!(!was_quoted || bare.is_empty(), "text follows a closing quotation mark");
            ensure!(!bare.contains(&b'\n'), "a quotation mark is not closed on its line");
            self.bytes.extend_from_slice(bare);
            self.ends.push(self.bytes.len());
            self.quoted.push(was_quoted);
            if rest.is_empty() || comment.is_some() {
                break;
            }
            text = &rest[1..];
        }
        while self.len() > 0 && self.get(self.len() - 1).is_empty() {
            self.ends.pop();
        }
        Ok(())
    }

    /// Moves a quoted string, if `text` starts with one, into the field being built.
    fn unquote(&mut self, text: &mut &[u8]) -> bool {
        let [quote @ (b'"' | b'\''), rest @ ..] = *text else { return false };
        let (start, mut rest): (usize, &[u8]) = (self.bytes.len(), rest);
        while let Some(at) = memchr::memchr(*quote, rest) {
            let doubled: bool = rest.get(at + 1) == Some(quote);
            self.bytes.extend_from_slice(&rest[..at + usize::from(doubled)]);
            rest = &rest[at + 1 + usize::from(doubled)..];
            if doubled {
                continue;
            }
            // Apostrophes, as in 's-Hertogenbosch, quote only when they enclose a whole field.
            if *quote == b'"' || rest.first().is_none_or(|next| b" \t,;|".contains(next)) {
                *text = rest;
                return true;
            }
            break;
        }
        self.bytes.truncate(start);
        false
    }

    /// Between spaces, `#tag` after a name is an id.
    fn starts_comment(&self, word: &[u8]) -> bool {
        matches!(word, [b'#' | b'%', rest @ ..]
            if rest.is_empty() || self.len() > 1 || whole_number(self.get(0)).is_some())
    }
}

/// Where a comment starts in `2 #why` or `b # why`, but not in `C#` or `Room #5`.
fn comment_inside(field: &[u8]) -> Option<usize> {
    let at: usize = field.iter().position(|byte| matches!(byte, b'#' | b'%'))?;
    let before: bool = at > 0 && field[at - 1].is_ascii_whitespace();
    let after: bool = field.get(at + 1).is_none_or(u8::is_ascii_whitespace);
    let follows_number: bool = whole_number(field[..at].trim_ascii()).is_some();
    match field[at] {
        b'#' => (before && after) || (follows_number && (before || after)),
        _ => follows_number && before,
    }
    .then_some(at)
}

/// Trims ASCII blanks and no-break spaces.
fn trim(field: &[u8]) -> &[u8] {
    let mut field: &[u8] = field.trim_ascii();
    while let [0xc2, 0xa0, rest @ ..] | [rest @ .., 0xc2, 0xa0] = field {
        field = rest.trim_ascii();
    }
    field
}
