//! Works out what separates an edge list's fields.

use std::cmp::Reverse;

use anyhow::{Result, bail};
use clap::ValueEnum;

use crate::graph::read::fields::Fields;
use crate::graph::read::ids::{number_id, whole_number};
use crate::graph::read::records::Record;
use crate::graph::read::{Columns, Separator, excerpt};

pub fn name(separator: Separator) -> String {
    format!("{separator:?}").to_lowercase()
}

/// The separator in Excel's `sep=;` line.
pub fn declared(record: &Record) -> Option<Separator> {
    let byte: &[u8] = record.text.strip_prefix(b"sep=")?;
    Separator::value_variants().iter().copied().find(|separator| byte == [separator.byte()])
}

/// How the sample reads under one separator.
struct Reading {
    separator: Separator,
    /// The rows that have a source and a target.
    rows: Vec<Fields>,
    columns: Columns,
}

impl Reading {
    fn new(sample: &[Record], separator: Separator, columns: Columns) -> Reading {
        let split = |record: &Record| -> Option<Fields> {
            let mut fields: Fields = Fields::default();
            fields.split(&record.text, separator).ok()?;
            (fields.len() > columns.source.max(columns.target)).then_some(fields)
        };
        Reading { separator, rows: sample.iter().filter_map(split).collect(), columns }
    }

    fn numeric_rows(&self) -> usize {
        self.rows.iter().filter(|row| are_numbers(row.pair(self.columns))).count()
    }

    /// Whether `rival`, whose separator is the more common inside ids, reads as well as this.
    fn is_rivalled_by(&self, rival: &Reading) -> bool {
        let rival_is_clean: bool = !rival.has_ids_containing(self.separator);
        let is_weight = |row: &Fields| is_decimal(row.get(self.columns.target));
        self.has_ids_containing(rival.separator)
            && rival.rows.len() >= self.rows.len()
            && match (self.separator, rival.separator) {
                (Separator::Tab, Separator::Space) => self.rows.iter().all(is_weight),
                // `1,000 2,000` has thousands, or a space inside an id.
                (Separator::Comma, Separator::Space) => rival_is_clean || rival.has_only_digits(),
                (Separator::Tab, _) | (_, Separator::Space) => rival_is_clean,
                _ => true,
            }
    }

    fn has_only_digits(&self) -> bool {
        (self.rows.iter().flat_map(|row| row.pair(self.columns)).flatten())
            .all(|byte| byte.is_ascii_digit() || *byte == b',')
    }

    fn has_ids_containing(&self, other: Separator) -> bool {
        self.rows.iter().flat_map(|row| row.pair(self.columns)).any(|id| id.contains(&other.byte()))
    }
}

pub fn is_decimal(field: &[u8]) -> bool {
    str::from_utf8(field).is_ok_and(|field| field.replace(',', ".").parse::<f64>().is_ok())
}

pub fn is_number(id: &[u8]) -> bool {
    number_id(id).is_some()
}

pub fn are_numbers(ids: [&[u8]; 2]) -> bool {
    ids.into_iter().all(is_number)
}

/// The separator that gives whole numbers, or else the only sensible one that gives two fields.
pub fn detect(whole: &[Record], columns: Columns) -> Result<Separator> {
    // The second half is clear of titles.
    let sample: &[Record] = &whole[whole.len() / 2..];
    let mut readings: Vec<Reading> = (Separator::value_variants().iter())
        .map(|&separator| Reading::new(sample, separator, columns))
        .collect();
    if let Some(best) = readings.iter().min_by_key(|reading| Reverse(reading.numeric_rows()))
        && best.numeric_rows() * 2 > sample.len()
    {
        return Ok(best.separator);
    }
    // A few bad rows are left to fail on their own lines.
    readings.retain(|reading| !reading.rows.is_empty() && reading.rows.len() * 2 >= sample.len());
    let Some((first, rivals)) = readings.split_first() else { return Ok(Separator::Space) };
    // Tabs and spaces mixed at will.
    if let Some(last) = rivals.last()
        && (first.separator, last.separator) == (Separator::Tab, Separator::Space)
        && !first.has_ids_containing(Separator::Space)
        && whole.iter().any(|record| !record.text.contains(&b'\t'))
        && Reading::new(whole, Separator::Space, columns).rows.iter().all(|row| row.len() == 2)
    {
        return Ok(Separator::Space);
    }
    if let Some(rival) = rivals.iter().find(|rival| first.is_rivalled_by(rival)) {
        let (one, other): (String, String) = (name(first.separator), name(rival.separator));
        bail!(
            "line {}: {} splits at a {one} and at a {other}; \
             pass --separator {one} or --separator {other}",
            sample[0].line,
            excerpt(&sample[0].text)
        );
    }
    Ok(first.separator)
}

/// Splits a row again if it gives no edge, but gives two numbers under another separator.
pub fn retry_numbers(text: &[u8], separator: Separator, fields: &mut Fields) -> Result<()> {
    // Between spaces, `1, 2` does give two fields.
    let stuck: bool = separator == Separator::Space
        && matches!(fields.get(0), [number @ .., b',' | b';'] if whole_number(number).is_some());
    if fields.len() > 1 && !stuck {
        return Ok(());
    }
    for &other in Separator::value_variants() {
        if fields.split(text, other).is_ok() && are_numbers(fields.pair(Columns::FIRST_TWO)) {
            return Ok(());
        }
    }
    fields.split(text, separator)
}
