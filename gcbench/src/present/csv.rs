//! Rows as CSV. Every record carries the machine, version and seed, so there is no preamble.

use anyhow::Result;
use csv::Writer;

use crate::machine::{Machine, VERSION};
use crate::output;
use crate::statistics::Conditions;

/// Each column's name, and its field.
pub type Record = Vec<(&'static str, String)>;

pub(super) fn render(records: Vec<Record>) -> Result<String> {
    let mut writer = Writer::from_writer(Vec::new());
    writer.write_record(records[0].iter().map(|(name, _)| name))?;
    for record in records {
        writer.write_record(record.iter().map(|(_, field)| field))?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

/// What was run and where.
pub fn provenance(graph: &str, seed: u64, conditions: Conditions) -> Record {
    let machine = Machine::this();
    vec![
        ("graph", text(graph)),
        ("seed", seed.to_string()),
        ("version", VERSION.to_owned()),
        ("build", machine.build.to_owned()),
        ("cores", machine.cores.to_string()),
        ("machine", text(&machine.to_string())),
        ("load_average", optional(conditions.load_average)),
        ("others_share", optional(conditions.others_share)),
        ("stolen_share", optional(conditions.stolen_share)),
    ]
}

pub fn optional(value: Option<impl ToString>) -> String {
    value.map_or_else(String::new, |value| value.to_string())
}

/// An apostrophe keeps a spreadsheet from reading a name as a formula, a number, a date or a truth value.
pub fn text(name: &str) -> String {
    let name = output::plain(name);
    let is_text = !name.trim_start().starts_with(['=', '+', '-', '@'])
        && name.contains(|c: char| c.is_alphabetic() && !c.eq_ignore_ascii_case(&'e'))
        && name.trim().to_lowercase().parse::<bool>().is_err();
    format!("{}{name}", if is_text { "" } else { "'" })
}
