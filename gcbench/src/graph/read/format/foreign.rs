//! Formats that announce themselves, and have no reader here.

use std::collections::HashSet;

use super::Start;

/// Each command writes an edge list with every cell, and both directions of an undirected edge.
fn refusal(format: &str, command: &str) -> String {
    format!(
        "this is {format}, which gcbench does not read; unpack it if need be, and convert it with: {command} > edges.txt"
    )
}

fn with_networkx(format: &str, reader: &str) -> String {
    let command = format!(
        "python3 -c \"import sys, networkx as n; f = sys.argv[1]; \
         g = n.convert_node_labels_to_integers(n.{reader}.to_directed()); \
         print('# gcbench: cells', len(g)); [print(*e) for e in g.edges()]\" FILE"
    );
    refusal(format, &command)
}

/// networkx refuses repeated edges, and labels that are not ASCII.
const GML: &str = "python3 -c \"import sys, igraph; g = igraph.Graph.Read_GML(sys.argv[1]); \
    g.to_directed(); print('# gcbench: cells', g.vcount()); [print(*e) for e in g.get_edgelist()]\" FILE";

/// Graphviz's own tool knows subgraphs and ports.
const DOT: &str = r##"gvpr 'BEGIN { int n, id[node_t]; } BEG_G { node_t v; for (v = fstnode($G); v; v = nxtnode(v)) id[v] = n++; printf("# gcbench: cells %d\n", n); } E { printf("%d %d\n", id[tail], id[head]); if (!isDirect($G) && tail != head) printf("%d %d\n", id[head], id[tail]); }' FILE"##;

/// networkx cannot read a Pajek file that does not list its vertices.
const PAJEK: &str = "tr -d '\\r' < FILE | awk '\
    function e(a, b) { print a-1, b-1; if (s ~ /edges/ && a != b) print b-1, a-1 } \
    /^%/ || !NF { next } \
    /^\\*/ { s = tolower($1); r = 0; if (s == \"*vertices\") { m = $3; print \"# gcbench: cells\", $2 }; next } \
    s ~ /matrix/ { r++; for (i = 1; i <= NF; i++) if ($i + 0) e(r, i + m) } \
    s ~ /arcs|edges/ { for (i = 2; i <= (s ~ /list/ ? NF : 2); i++) e($1, $i) }'";

const LGL: &str = "tr -d '\\r' < FILE | awk '/^# / { s = $2; print \"# gcbench: cell\", s; next } NF { print s, $1 }'";
const TUPLES: &str = "tr -d \"()'\" < FILE | cut -d, -f1,2";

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
        with_networkx("GraphML", "read_graphml(f)")
    } else if has_tag("<gexf") {
        with_networkx("GEXF", "read_gexf(f)")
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
        refusal("GML", GML)
    } else if is_dot(&text) {
        refusal("Graphviz DOT", DOT)
    } else if first_word.starts_with('*') && has_line("*vertices") {
        refusal("Pajek", PAJEK)
    } else if start.is_networkx_adjacency_list() {
        let kind = if start.rows().any(|row| row.ends_with('}')) { "multiline_" } else { "" };
        let format =
            "a networkx adjacency list (no id may have a space; add --undirected for a Graph)";
        with_networkx(format, &format!("read_{kind}adjlist(f, create_using=n.DiGraph)"))
    } else if is_lgl(start) {
        refusal("LGL (pass --undirected afterwards unless it is directed)", LGL)
    } else if start.rows().all(is_printed_tuple) {
        refusal("a list of Python tuples", TUPLES)
    } else if first_word == "leda.graph" {
        with_networkx("LEDA", "read_leda(f)")
    } else if first_word == "dl" && text.replace(' ', "").contains("n=") {
        "this is UCINET DL, which gcbench does not read; export it as an edge list".into()
    } else {
        return None;
    })
}

/// `# a` starts a cell, and each row below names a target and perhaps a weight.
fn is_lgl(start: &Start<'_>) -> bool {
    let heads = start.lines.iter().filter_map(|line| line.strip_prefix("# "));
    let targets = HashSet::<&str>::from_iter(start.rows().filter_map(|row| row.split(' ').next()));
    start.lines.first().is_some_and(|line| line.starts_with("# "))
        && heads.clone().all(|head| !head.contains(' '))
        && heads.skip(1).any(|head| targets.contains(head))
        && start
            .rows()
            .all(|row| row.split_once(' ').is_none_or(|(_, weight)| weight.parse::<f64>().is_ok()))
}

fn is_printed_tuple(row: &str) -> bool {
    row.starts_with('(')
        && row.trim_end_matches(',').ends_with(')')
        && row.contains(',')
        && row.matches('(').count() == 1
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
