//! A result that a command wrote as JSON.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, IsTerminal, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::kinds::{Kind, List, SET_UP};
use crate::graph::read::input;
use crate::output;
use crate::statistics::Spread;

pub struct Stored {
    pub kind: &'static Kind,
    pub json: Value,
}

pub struct Row<'a> {
    pub json: &'a Value,
    pub figure: Spread,
}

impl Stored {
    /// Reads `path`, or standard input for `-`. Every row of it is then known to be readable.
    pub fn load(path: &Path) -> Result<Self> {
        let read = || {
            let source: Box<dyn Read> = if path == Path::new("-") {
                ensure!(!io::stdin().is_terminal(), "it needs a file piped to standard input");
                Box::new(io::stdin().lock())
            } else {
                Box::new(File::open(path).context("cannot open it")?)
            };
            let mut json: Value =
                serde_json::from_reader(BufReader::new(input::open(source, None)?.text))
                    .context("it is not the JSON that a command writes with -o FILE.json")?;
            unify_numbers(&mut json);
            let stored =
                Self { kind: Kind::of(&json).context("it is no result of gcbench")?, json };
            let rows = stored.kind.lists.iter().map(|list| Ok(stored.rows(list)?.len()));
            ensure!(rows.sum::<Result<usize>>()? > 0, "it has no rows of gcbench's");
            Ok(stored)
        };
        read().with_context(|| path.display().to_string())
    }

    /// Those that have the list's figure.
    pub fn rows(&self, list: &List) -> Result<Vec<Row<'_>>> {
        let rows: &[Value] = match self.json.pointer(list.at) {
            Some(Value::Array(rows)) => rows,
            Some(row) => std::slice::from_ref(row),
            None => &[],
        };
        let row = |(place, json)| {
            let figure = figure(json, list.figure).with_context(|| {
                format!("row {place} has no `{}` made of numbers from 0 up", list.figure)
            })?;
            Ok(Row { json, figure })
        };
        (1..)
            .zip(rows)
            .filter(|(_, row)| row.get(list.figure) != Some(&Value::Null))
            .map(row)
            .collect()
    }

    /// The settings at its top, by names such as `machine.cpu`.
    pub fn set_up(&self) -> BTreeMap<String, Value> {
        let mut settings = BTreeMap::new();
        for name in SET_UP {
            self.json.get(name).inspect(|value| flatten(name, value, &mut settings));
        }
        settings
    }
}

/// A tool that rewrote the file may have made 8.0 of 8.
fn unify_numbers(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(unify_numbers),
        Value::Object(fields) => fields.values_mut().for_each(unify_numbers),
        Value::Number(number) if number.is_f64() => {
            let whole = number.as_f64().filter(|it| it.fract() == 0.0 && it.abs() < 1e15);
            whole.inspect(|&whole| *value = Value::from(whole as i64));
        }
        _ => {}
    }
}

fn figure(row: &Value, name: &str) -> Option<Spread> {
    let figure = row.get(name)?;
    let samples = figure.get("samples").unwrap_or(figure);
    let samples = samples.as_array().map_or(std::slice::from_ref(samples), Vec::as_slice);
    let number = |sample: &Value| sample.as_f64().filter(|number| *number >= 0.0);
    Spread::of(samples.iter().map(number).collect::<Option<Vec<f64>>>()?)
}

fn flatten(name: &str, value: &Value, settings: &mut BTreeMap<String, Value>) {
    match value {
        Value::Object(fields) => {
            fields
                .iter()
                .for_each(|(key, field)| flatten(&format!("{name}.{key}"), field, settings));
        }
        Value::Array(costs) if name == "costs" => {
            let cost =
                |cost: &Value| (format!("costs.{}", shown(&cost["flag"])), cost["ns"].clone());
            settings.extend(costs.iter().map(cost));
        }
        _ => _ = settings.insert(name.to_owned(), value.clone()),
    }
}

/// A value from a file, for a table.
pub fn shown(value: &Value) -> String {
    match value {
        Value::Null => "none".to_owned(),
        Value::String(text) => output::plain(text),
        Value::Number(number) if number.is_f64() => {
            let text = format!("{:.4}", number.as_f64().unwrap_or_default());
            text.trim_end_matches('0').trim_end_matches('.').to_owned()
        }
        other => output::plain(&other.to_string()),
    }
}
