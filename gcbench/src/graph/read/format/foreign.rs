//! Formats that announce themselves, and have no reader here.

use super::Start;

/// A command that writes an edge list with every cell, and both directions of an undirected edge.
fn convert(format: &str, reader: &str, needs: &str) -> String {
    format!(
        "this is {format}, which gcbench does not read; convert it with {needs}: python3 -c \"\
         import sys, networkx as n; f = sys.argv[1]; \
         g = n.convert_node_labels_to_integers(n.{reader}.to_directed()); \
         print('# gcbench: cells', len(g)); [print(*e) for e in g.edges()]\" FILE > edges.txt"
    )
}

/// Why a file that starts with `opening` is refused, whatever the flags say.
pub fn by_opening(opening: &str) -> Option<String> {
    let lower = opening.to_ascii_lowercase();
    let is_xml = lower.starts_with("<?xml") || lower.starts_with("<!--");
    let has_tag = |tag: &str| lower.starts_with(tag) || (is_xml && lower.contains(tag));
    let is_array = |rest: &str| {
        rest.trim_ascii_start().chars().next().is_none_or(|next| "[{\"]".contains(next))
    };
    let other = |what: &str| format!("this is {what}, not a V8 heap snapshot or an edge list");
    Some(if lower.starts_with("version https://git-lfs") {
        "this is a Git LFS pointer, not the file itself; fetch that with `git lfs pull`".into()
    } else if has_tag("<graphml") {
        convert("GraphML", "read_graphml(f)", "networkx")
    } else if has_tag("<gexf") {
        convert("GEXF", "read_gexf(f)", "networkx")
    } else if has_tag("<!doctype html") || has_tag("<html") {
        other("a web page")
    } else if is_xml {
        other("XML")
    } else if opening.strip_prefix('[').is_some_and(is_array) {
        other("a JSON array")
    } else {
        return None;
    })
}

/// Why a file whose first rows are another format's keywords is refused.
pub fn by_keyword(start: &Start<'_>) -> Option<String> {
    let text = Vec::from_iter(start.rows().take(200)).join("\n").to_ascii_lowercase();
    let first_word = text.split([' ', '\t', '\n']).next()?;
    let has_line = |keyword: &str| text.lines().any(|line| line.starts_with(keyword));
    Some(if is_gml(&text) {
        convert("GML", "read_gml(f, label=None)", "networkx")
    } else if is_dot(&text) {
        convert("Graphviz DOT", "nx_pydot.read_dot(f)", "networkx and pydot")
    } else if first_word.starts_with('*') && has_line("*vertices") {
        pajek()
    } else if first_word == "leda.graph" {
        convert("LEDA", "read_leda(f)", "networkx")
    } else if first_word == "dl" && text.replace(' ', "").contains("n=") {
        "this is UCINET DL, which gcbench does not read; export it as an edge list".into()
    } else {
        return None;
    })
}

/// networkx cannot read a Pajek file that does not list its vertices, so this needs only awk.
fn pajek() -> String {
    "this is Pajek, which gcbench does not read; convert it with: tr -d '\\r' < FILE | awk '\
     function e(a, b) { print a-1, b-1; if (s ~ /edges/ && a != b) print b-1, a-1 } \
     /^%/ || !NF { next } \
     /^\\*/ { s = tolower($1); r = 0; if (s == \"*vertices\") print \"# gcbench: cells\", $2; next } \
     s ~ /matrix/ { r++; for (i = 1; i <= NF; i++) if ($i + 0) e(r, i) } \
     s ~ /arcs|edges/ { for (i = 2; i <= (s ~ /list/ ? NF : 2); i++) e($1, $i) }' > edges.txt"
        .into()
}

fn is_gml(text: &str) -> bool {
    let mut lines = text
        .lines()
        .skip_while(|line| ["creator", "version"].iter().any(|key| line.starts_with(key)));
    let opening =
        format!("{}{}", lines.next().unwrap_or_default(), lines.next().unwrap_or_default());
    opening.strip_prefix("graph").is_some_and(|rest| rest.trim_start().starts_with('['))
}

fn is_dot(mut text: &str) -> bool {
    for (open, close) in [("//", "\n"), ("/*", "*/")].into_iter().cycle().take(400) {
        if let Some((_, rest)) =
            text.strip_prefix(open).and_then(|comment| comment.split_once(close))
        {
            text = rest.trim_start();
        }
    }
    let Some((head, body)) = text.split_once('{') else { return false };
    let head = head.strip_prefix("strict").unwrap_or(head).trim();
    let name = head.strip_prefix("digraph").or_else(|| head.strip_prefix("graph")).map(str::trim);
    // `graph theory {}` is an edge with no attributes, as networkx writes one.
    name.is_some_and(|name| name.starts_with('"') || !name.contains(char::is_whitespace))
        && !body.starts_with(['}', '\''])
}
