//! Cytoscape's simple interaction format: a source, a kind of interaction and any number of targets,
//! or a cell alone. Tabs separate them if there are any, and otherwise spaces.

use std::collections::HashSet;

use anyhow::{Context, Result, ensure};

use super::edges::Edges;
use super::format::Start;
use super::missing::{Missing, Spelling};
use super::records::{Record, Records};
use super::{ReadOptions, excerpt};

/// The kinds that Cytoscape's manual lists.
const KNOWN_KINDS: [&str; 8] = ["pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"];

fn split(line: &str, has_tabs: bool) -> Vec<&str> {
    let fields = line.split(if has_tabs { '\t' } else { ' ' });
    fields.map(str::trim).filter(|field| !field.is_empty()).collect()
}

/// The kinds are known ones, or else they are words that name no cell while the targets do.
pub fn fits(start: &Start<'_>) -> bool {
    let has_tabs = start.rows().any(|line| line.contains('\t'));
    let rows = Vec::from_iter(start.rows().map(|line| split(line, has_tabs)));
    let links = || rows.iter().filter(|row| row.len() > 1);
    let is_number = |field: &&str| field.parse::<f64>().is_ok();
    let is_weighted = |row: &Vec<&str>| !is_number(&row[0]) && row[2..].iter().any(is_number);
    if links().next().is_none()
        || links().any(|row| row.len() < 3)
        || 2 * links().filter(|row| is_weighted(row)).count() > links().count()
    {
        return false;
    }
    if links().all(|row| KNOWN_KINDS.contains(&row[1])) {
        return true;
    }
    let sources = HashSet::<&str>::from_iter(rows.iter().map(|row| row[0]));
    let is_kind = |word: &str| word.starts_with(char::is_alphabetic) && !sources.contains(word);
    let is_title =
        |word: &&str| ["source", "from", "src", "head", "subject"].contains(&&*word.to_lowercase());
    let is_unique = |word: &&str| rows[1..].iter().all(|row| !row.contains(word));
    let has_header = rows.len() > 2 && rows[0].iter().all(is_unique);
    let kinds = HashSet::<&str>::from_iter(links().map(|row| row[1]));
    !rows[0].iter().any(is_title)
        && !start
            .rows()
            .any(|line| line.contains('"') || (!has_tabs && line.contains([',', ';', '|'])))
        && (kinds.len() < links().count() || links().count() < rows.len())
        && !has_header
        && kinds.iter().all(|kind| is_kind(kind))
        && links().any(|row| !is_number(&row[2]) && sources.contains(row[2]))
}

pub fn read(
    mut records: Records<'_>,
    mut edges: Edges,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Edges> {
    let mut missing = Missing::new(options.missing, Spelling::BareNames);
    let (mut record, mut has_tabs) = (Record::default(), false);
    while records.next_line(&mut record)? {
        has_tabs |= record.text.contains(&b'\t');
        // A line with one cell has no tab in either kind of file.
        let fields = record.text.split(|&byte| byte == if has_tabs { b'\t' } else { b' ' });
        let fields =
            Vec::from_iter(fields.map(<[u8]>::trim_ascii).filter(|field| !field.is_empty()));
        if record.is_comment() && !(has_tabs && fields.len() > 2) {
            continue;
        }
        add(&mut edges, &mut missing, &fields, &record)
            .with_context(|| format!("line {}", record.line))?;
        edges.flush_if_full()?;
    }
    notes.push(
        "read as Cytoscape SIF, whose second column is not a cell; pass --columns 1,2 if it is, or 1,3 if only the third is a target"
            .into(),
    );
    notes.extend(missing.note());
    Ok(edges)
}

fn add(edges: &mut Edges, missing: &mut Missing, fields: &[&[u8]], record: &Record) -> Result<()> {
    ensure!(
        fields.len() != 2,
        "{} has a kind of interaction, but no target",
        excerpt(&record.text)
    );
    let mut present = |id: &&[u8]| !missing.is_missing(id, false, record);
    let source = fields.first().copied().filter(&mut present);
    let targets = Vec::from_iter(fields.iter().skip(2).copied().filter(present));
    if let Some(source) = source.filter(|_| !targets.is_empty()) {
        for target in targets {
            edges.push_named(record.line, source, target, false);
        }
    } else {
        for lone in source.into_iter().chain(targets) {
            edges.ids.cell(lone)?;
        }
    }
    edges.check_size(0)
}
