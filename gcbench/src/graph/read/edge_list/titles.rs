//! The names that people give to an edge list's columns.

use crate::graph::read::Columns;
use crate::graph::read::fields::Fields;

/// Names of the source and target columns, in lower case and without `node` or `id`.
type Vocabulary = [&'static [&'static str]; 2];
pub const CLEAR: Vocabulary =
    [&["source", "src", "from", "origin"], &["target", "tgt", "dst", "dest", "destination", "to"]];
/// These are also natural names for cells.
pub const LIKELY: Vocabulary = [
    &["parent", "start", "caller", "sender", "referrer", "node1", "id1", "vertex1", "nodea"],
    &["child", "end", "callee", "receiver", "referent", "node2", "id2", "vertex2", "nodeb"],
];

/// `title` in lower case, without spaces or punctuation.
pub fn simplify(title: &[u8]) -> String {
    let kept = |byte: &&u8| byte.is_ascii_alphanumeric() || !byte.is_ascii();
    title.iter().filter(kept).map(|byte| char::from(byte.to_ascii_lowercase())).collect()
}

/// What a title says that its column holds: ids, nothing in particular, names, or any of these.
type Kind = fn(&str) -> bool;
const KINDS: [Kind; 4] = [
    |title| title.contains("id"),
    |title| !title.contains("id") && !title.contains("name"),
    |title| title.contains("name"),
    |_| true,
];

/// The source and target columns. Of several, it takes two of a kind, and ids before names.
pub fn named_columns(row: &Fields, vocabulary: Vocabulary) -> Option<Columns> {
    let find = |names: &[&str], kind: Kind| -> Option<usize> {
        row.iter().map(simplify).position(|title| {
            let stem: String = ["node", "vertex", "cell", "name", "id"]
                .iter()
                .fold(title.clone(), |title, filler| title.replace(filler, ""));
            (names.contains(&title.as_str()) || names.contains(&stem.as_str())) && kind(&title)
        })
    };
    KINDS.into_iter().find_map(|kind| {
        let [source, target]: [Option<usize>; 2] = vocabulary.map(|names| find(names, kind));
        Some(Columns { source: source?, target: target? })
    })
}

/// Whether a first column with this title holds something other than sources.
pub fn is_no_source(title: &[u8]) -> bool {
    let others =
        ["", "id", "index", "row", "edge", "edgeid", "w", "weight", "time", "timestamp", "date"];
    others.contains(&&*simplify(title))
}
