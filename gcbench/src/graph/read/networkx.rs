//! The edge lists of networkx: `a b {'weight': 1}`. Nothing is quoted, and an id may be a tuple, as
//! in `(0, 0) (0, 1)`.

use anyhow::{Context, Result, bail};

use super::edges::Edges;
use super::excerpt;
use super::format::Start;
use super::records::{Record, Records};

const DELIMITERS: &[u8] = b" \t,;|";

/// What comes before the attributes, and the delimiter.
fn before_attributes(line: &[u8]) -> Option<(&[u8], u8)> {
    let opens =
        |at: &[u8]| DELIMITERS.contains(&at[0]) && at[1] == b'{' && b"'\"}".contains(&at[2]);
    let at = line.windows(3).position(opens).filter(|_| line.ends_with(b"}"))?;
    Some((&line[..at], line[at]))
}

/// Splits at each `delimiter` outside parentheses.
fn split(text: &[u8], delimiter: u8) -> Vec<&[u8]> {
    let mut depth = 0_usize;
    let separates = |&byte: &u8| {
        depth = (depth + usize::from(byte == b'(')).saturating_sub(usize::from(byte == b')'));
        depth == 0 && byte == delimiter
    };
    text.split(separates).filter(|field| !field.is_empty()).collect()
}

/// The first two fields, if both are tuples.
fn tuples(line: &[u8]) -> Option<[&[u8]; 2]> {
    let is_tuple =
        |field: &[u8]| field.starts_with(b"(") && field.ends_with(b")") && field.contains(&b',');
    DELIMITERS.iter().find_map(|&delimiter| match split(line, delimiter)[..] {
        [source, target, ..] if is_tuple(source) && is_tuple(target) => Some([source, target]),
        _ => None,
    })
}

pub fn fits(start: &Start<'_>) -> bool {
    // Ids in quotes are another tool's, with a column of JSON.
    let is_row = |line: &str| {
        // So is a third field between commas or tabs, or among numbers.
        let has_two_ids = |(ids, delimiter): (&[u8], u8)| {
            split(ids, delimiter).len() <= 2
                || (delimiter == b' ' && ids.iter().any(u8::is_ascii_alphabetic))
        };
        !line.starts_with('"')
            && (before_attributes(line.as_bytes()).is_some_and(has_two_ids)
                || tuples(line.as_bytes()).is_some())
    };
    // An odd row among many is left to fail on its own line.
    start.rows().next().is_some_and(is_row)
        && 3 * start.rows().filter(|row| is_row(row)).count() >= 2 * start.rows().count()
}

pub fn read(mut records: Records<'_>, mut edges: Edges) -> Result<Edges> {
    let mut record = Record::default();
    while records.next_line(&mut record)? {
        add(&mut edges, &record).with_context(|| format!("line {}", record.line))?;
        edges.flush_if_full()?;
    }
    Ok(edges)
}

fn add(edges: &mut Edges, record: &Record) -> Result<()> {
    let line = record.text.trim_ascii();
    let fields = before_attributes(line).map(|(ids, delimiter)| match split(ids, delimiter) {
        // A parenthesis that is never closed is part of a name.
        fields if fields.len() < 2 => ids.split(|&byte| byte == delimiter).collect(),
        fields => fields,
    });
    let is_hashtag = fields.is_some() && !line.get(1).is_some_and(u8::is_ascii_whitespace);
    if record.is_comment() && !is_hashtag {
        return Ok(());
    }
    match (fields.as_deref(), tuples(line)) {
        (Some(&[source, target]), _) | (_, Some([source, target])) => {
            edges.push_named(record.line, source.trim_ascii(), target.trim_ascii(), false);
        }
        (Some(_), _) => bail!(
            "{} has more than two fields before its attributes; if the ids contain spaces, write \
             the list again with delimiter='\\t', or else pass --columns 1,2",
            excerpt(line)
        ),
        (None, None) => {
            bail!(
                "{} is not an edge like the rows above it; pass --columns 1,2 if this is a plain edge list",
                excerpt(line)
            )
        }
    }
    edges.check_size(0)
}
