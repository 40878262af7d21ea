//! Matrix Market coordinate files: the entry in row i and column j is a pointer from i to j.

use anyhow::{Context, Result, bail, ensure};

use super::edges::Edges;
use super::excerpt;
use super::records::{Record, Records};
use crate::graph::limits::Budget;

pub fn read(
    mut records: Records<'_>,
    is_directed: bool,
    budget: Budget,
    notes: &mut Vec<String>,
) -> Result<Edges> {
    let mut record: Record = Record::default();
    records.next(&mut record)?;
    let symmetric = is_symmetric(&record.text).with_context(|| place(&record))? && !is_directed;

    if !next_row(&mut records, &mut record)? {
        bail!("line {}: the file ends before its size line", records.lines());
    }
    let [rows, columns, entries]: [u64; 3] =
        numbers(&record, "a size line of rows, columns and entries")?;
    let cells: u64 = rows.max(columns);
    let most: u64 = entries.saturating_mul(1 + u64::from(symmetric));
    let mut edges = Edges::numbered(cells, most, budget).with_context(|| place(&record))?;
    if rows != columns {
        notes.push(format!(
            "the matrix is {rows} by {columns}, but row i and column i were read as one cell"
        ));
    }
    for seen in 0..entries {
        if !next_row(&mut records, &mut record)? {
            bail!("line {}: truncated after {seen} of {entries} entries", records.lines());
        }
        let [row, column]: [u64; 2] = numbers(&record, "a row and a column number")?;
        ensure!(
            (1..=rows).contains(&row) && (1..=columns).contains(&column),
            "line {}: ({row}, {column}) is outside the {rows} by {columns} matrix, counted from 1",
            record.line
        );
        let (source, target) = (row as u32 - 1, column as u32 - 1);
        edges.push(source, target, false);
        if symmetric && source != target {
            edges.push(target, source, false);
        }
    }
    if next_row(&mut records, &mut record)? {
        bail!("line {}: more entries than the {entries} of the size line", record.line);
    }
    Ok(edges)
}

/// Whether each entry stands for its mirror image too.
fn is_symmetric(banner: &[u8]) -> Result<bool> {
    let banner: String = String::from_utf8_lossy(banner).to_lowercase();
    let words: Vec<&str> = banner.split_whitespace().skip(1).collect();
    match words[..] {
        ["matrix", "coordinate", _] | ["matrix", "coordinate", _, "general"] => Ok(false),
        ["matrix", "coordinate", _, "symmetric" | "skew-symmetric" | "hermitian"] => Ok(true),
        ["matrix", "array", ..] => bail!(
            "a dense Matrix Market array; write it as a coordinate file, as scipy.io.mmwrite does for a scipy.sparse.coo_matrix"
        ),
        _ => bail!("expected \"matrix coordinate FIELD SYMMETRY\" in {}", excerpt(&banner)),
    }
}

fn next_row(records: &mut Records<'_>, record: &mut Record) -> Result<bool> {
    while records.next(record)? {
        if !record.is_comment() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The first `N` words of `record`.
fn numbers<const N: usize>(record: &Record, expected: &str) -> Result<[u64; N]> {
    let mut numbers: [u64; N] = [0; N];
    let mut found: usize = 0;
    let words =
        || record.text.split(|byte| b" \t,;".contains(byte)).filter(|word| !word.is_empty());
    for number in words().take(N).map_while(|word| str::from_utf8(word).ok()?.parse().ok()) {
        numbers[found] = number;
        found += 1;
    }
    ensure!(found == N, "{}: expected {expected}, found {}", place(record), excerpt(&record.text));
    Ok(numbers)
}

fn place(record: &Record) -> String {
    format!("line {}", record.line)
}
