//! What an edge list's comments declare, and the rows that only look like comments.

use anyhow::Result;

use super::separator::is_number;
use super::titles::{CLEAR, is_no_source, named_columns};
use crate::graph::read::edges::Edges;
use crate::graph::read::fields::Fields;
use crate::graph::read::records::Record;
use crate::graph::read::{Columns, Header, Separator, excerpt};

/// What the comments above the first row say, in the words of KONECT, SNAP and their like.
#[derive(Default)]
pub struct Declared {
    /// The line that says so.
    pub undirected: Option<u64>,
    pub bipartite: Option<u64>,
    /// The line that gives the number of edges, and that number.
    pub edges: Option<(u64, usize)>,
}

/// The words that may follow "undirected" in a comment that declares it.
const STATEMENTS: &str =
    "graph network edges edge weighted unweighted simple social and true yes 1";
/// Words that make a comment prose, and not a header.
const PROSE: &str = "a an the of and node nodes edges columns format each goes is are";

fn body(comment: &Record) -> &[u8] {
    let text = comment.text.trim_ascii();
    text[text.iter().take_while(|byte| b"#%".contains(byte)).count()..].trim_ascii()
}

pub fn declared(comments: &[Record]) -> Declared {
    let (mut declared, mut is_konect, mut is_directed) = (Declared::default(), false, false);
    for comment in comments {
        let text = String::from_utf8_lossy(body(comment)).to_lowercase();
        let words = Vec::from_iter(
            text.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()),
        );
        let says = |word: &str| {
            let Some((before, after)) = text.split_once(word).filter(|_| words.contains(&word))
            else {
                return false;
            };
            let next =
                after.split(|letter: char| !letter.is_alphanumeric()).find(|word| !word.is_empty());
            let is_stated = next.is_none_or(|next| STATEMENTS.split(' ').any(|it| it == next));
            is_stated
                && !before.ends_with('/')
                && !["not", "no", "non"].iter().any(|not| words.contains(not))
        };
        let is_weighting =
            |word: &&str| ["ed", "ive", "dynamic"].iter().any(|end| word.ends_with(end));
        let konect = words
            .first()
            .filter(|_| comment.text.starts_with(b"%") && words.get(1).is_none_or(is_weighting))
            .copied();
        let count = match words.iter().position(|&word| word == "edges") {
            Some(at) if text.contains("edges:") => words.get(at + 1),
            _ => words.first().filter(|_| is_konect),
        };
        declared.edges =
            declared.edges.or(count.and_then(|count| Some((comment.line, count.parse().ok()?))));
        is_konect = matches!(konect, Some("sym" | "asym" | "bip"));
        is_directed |= says("directed");
        if konect == Some("bip") {
            declared.bipartite = Some(comment.line);
        }
        if matches!(konect, Some("sym" | "bip")) || says("undirected") {
            declared.undirected.get_or_insert(comment.line);
        }
    }
    declared.undirected.take_if(|_| is_directed);
    declared
}

/// The columns that a comment names, if it has a title for each of a row's `width` fields.
pub fn header(
    comments: &[Record],
    width: usize,
    separator: Separator,
    notes: &mut Vec<String>,
) -> Option<Columns> {
    let is_title = |word: &[u8]| {
        word.first().is_some_and(u8::is_ascii_alphabetic)
            && word.iter().all(|byte| byte.is_ascii_alphanumeric() || b"_- ()".contains(byte))
            && !PROSE.split(' ').any(|it| word.eq_ignore_ascii_case(it.as_bytes()))
    };
    let mut titles = Fields::default();
    for comment in comments.iter().rev() {
        for separator in [separator, Separator::Comma, Separator::Space] {
            if titles.split(body(comment), separator).is_err()
                || titles.len() != width
                || !titles.iter().all(is_title)
            {
                continue;
            }
            let (line, text) = (comment.line, excerpt(&comment.text));
            if let Some(columns @ Columns { source, target }) = named_columns(&titles, CLEAR) {
                if columns != Columns::FIRST_TWO {
                    let (source, target) = (source + 1, target + 1);
                    notes.push(format!("columns {source},{target} taken from line {line}, {text}; pass --columns if that is no header"));
                }
                return Some(columns);
            } else if width > 2 && is_no_source(titles.get(0)) {
                notes.push(format!("columns 1,2 were read, but line {line}, {text}, may head others; pass --columns"));
                return None;
            }
        }
    }
    None
}

/// Lines such as `#red,#blue`. They are edges if other ids start so too, and comments if not.
#[derive(Default)]
pub struct Lookalikes {
    /// The line, the source and the target of each.
    rows: Vec<(u64, Vec<u8>, Vec<u8>)>,
    pub bytes: u64,
}

impl Lookalikes {
    /// Whether `comment` starts as an id would.
    pub fn may_be_row(comment: &Record) -> bool {
        matches!(comment.text.trim_ascii_start(), [b'#' | b'%', next, ..] if next.is_ascii_alphanumeric() || *next == b'_' || !next.is_ascii())
    }

    pub fn push(&mut self, line: u64, fields: &Fields, columns: Columns) {
        let [source, target] = fields.pair(columns);
        if !source.is_empty() && !target.is_empty() && named_columns(fields, CLEAR).is_none() {
            self.bytes += (128 + source.len() + target.len()) as u64;
            self.rows.push((line, source.into(), target.into()));
        }
    }

    /// Adds them to `edges` or leaves them out, as `choice` says or else as the other ids suggest.
    /// `first_line` is that of the first edge.
    pub fn settle(
        self,
        edges: &mut Edges,
        (choice, is_two_way): (Option<Header>, bool),
        first_line: u64,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let Some((line, source, _)) = self.rows.first() else { return Ok(()) };
        let (count, mark) = (self.rows.len(), source[0]);
        let names = || edges.ids.names.iter().map(str::as_bytes);
        let are_ids = self.rows.iter().any(|row| row.2[0] == mark)
            || names().any(|name| name.first() == Some(&mark));
        // Among numbers, `#1 2` is an edge that somebody has switched off.
        if choice.is_none() && (are_ids || !names().all(is_number)) {
            let (verdict, other) = if are_ids { ("edges", "no") } else { ("comments", "yes") };
            notes.push(format!(
                "lines such as line {line}, which starts with {}, were taken for {verdict} ({count} in all); \
                 pass --hash-ids {other} if they are not",
                excerpt(source)
            ));
        }
        if choice.map_or(are_ids, |choice| choice == Header::Yes) {
            for (line, source, target) in &self.rows {
                edges.push_named(*line, source, target, is_two_way);
            }
            edges.flush()?;
            if *line < first_line {
                edges.move_to_front(edges.pairs.len() - count);
            }
        }
        Ok(())
    }
}
