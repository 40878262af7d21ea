//! `gcbench diff`: two stored results, row by row.

mod kinds;
mod stored;
mod table;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use serde::Serialize;
use serde_json::Value;

use super::destination;
use super::out::Out;
use crate::output::Format;
use crate::statistics::Ratio;
use kinds::{List, ROW_SET_UP};
use stored::{Row, Stored, shown};

const EXAMPLES: &str = "\
Examples:
  gcbench compare -o before.json
  gcbench compare --cross 5% -o after.json
  gcbench diff before.json after.json";

/// Compare two JSON results of one command row by row, and name what differs in their set-up
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The earlier result; - is standard input
    #[arg(value_name = "A.json")]
    a: PathBuf,
    /// The later result
    #[arg(value_name = "B.json")]
    b: PathBuf,
    #[command(flatten)]
    out: Out,
    /// How to print the result
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
}

#[derive(Serialize)]
struct Diff {
    command: &'static str,
    a: String,
    b: String,
    /// The settings that differ. A side that does not record one is left out.
    set_up: BTreeMap<String, Sides<Value>>,
    tables: Vec<Paired>,
}

#[derive(Default, Serialize)]
struct Sides<T> {
    #[serde(skip_serializing_if = "Option::is_none")]
    a: Option<T>,
    #[serde(skip_serializing_if = "Option::is_none")]
    b: Option<T>,
}

/// One list of rows from both results.
#[derive(Serialize)]
struct Paired {
    title: &'static str,
    is_time: bool,
    /// The fields that name a row.
    keys: Vec<&'static str>,
    rows: Vec<Pair>,
}

#[derive(Serialize)]
struct Pair {
    key: Vec<Value>,
    /// The medians. A row may be in only one result.
    #[serde(flatten)]
    figure: Sides<f64>,
    /// For times, B's speed over A's. Otherwise B's figure over A's, with no interval.
    ratio: Option<Ratio>,
    /// Each side's own speed-up, which drift between the two does not touch.
    vs_locked: Sides<f64>,
}

pub fn run(args: &Args) -> Result<()> {
    ensure!(
        [&args.a, &args.b] != [Path::new("-"); 2],
        "only one result can come from standard input"
    );
    for input in [&args.a, &args.b] {
        destination::spare("--out", &args.out.path, "the result", input)?;
    }
    args.out.write(args.format, || diff(args), table::render)?;
    Ok(())
}

fn diff(args: &Args) -> Result<Diff> {
    let (a, b) = (Stored::load(&args.a)?, Stored::load(&args.b)?);
    let (name_a, name_b) = (args.a.display().to_string(), args.b.display().to_string());
    let (command, other) = (a.kind.command, b.kind.command);
    ensure!(
        command == other,
        "{name_a} is from `{command}` and {name_b} from `{other}`: diff needs one command's"
    );
    let (vary, other) = (shown(&a.json["vary"]), shown(&b.json["vary"]));
    ensure!(
        vary == other,
        "{name_a} varies {vary} and {name_b} varies {other}, so no rows correspond"
    );

    let mut set_ups = [a.set_up(), b.set_up()];
    let mut tables = Vec::new();
    for list in a.kind.lists {
        let sides = [a.rows(list)?, b.rows(list)?];
        let mut keys = Vec::new();
        for &field in list.keys.iter().chain(&ROW_SET_UP) {
            let varies =
                |rows: &Vec<Row>| rows.iter().any(|row| row.json[field] != rows[0].json[field]);
            if !sides.iter().any(varies) {
                for (set_up, rows) in set_ups.iter_mut().zip(&sides) {
                    set_up.extend(
                        rows.first().map(|row| (field.to_owned(), row.json[field].clone())),
                    );
                }
            } else if list.keys.contains(&field) {
                keys.push(field);
            }
        }
        let rows = pairs(list, &keys, &sides);
        tables.extend((!rows.is_empty()).then_some(Paired {
            title: list.title,
            is_time: list.is_time,
            keys,
            rows,
        }));
    }
    Ok(Diff { command, a: name_a, b: name_b, set_up: differences(set_ups), tables })
}

fn differences([mut a, mut b]: [BTreeMap<String, Value>; 2]) -> BTreeMap<String, Sides<Value>> {
    let names = BTreeSet::from_iter(a.keys().chain(b.keys()).cloned());
    let sides = names
        .into_iter()
        .map(|name| (name.clone(), Sides { a: a.remove(&name), b: b.remove(&name) }));
    sides.filter(|(_, Sides { a, b })| a != b).collect()
}

/// A's rows in their order, then those that only B has.
fn pairs(list: &List, keys: &[&str], [a, b]: &[Vec<Row>; 2]) -> Vec<Pair> {
    let key = |row: &Row| Vec::from_iter(keys.iter().map(|&field| row.json[field].clone()));
    let vs_locked = |row: &Row| {
        let has_verdict = row.json["serial"] != true && row.json["jobs"] != 0;
        row.json["vs_locked"]["speedup"].as_f64().filter(|_| has_verdict)
    };
    let ratio = |(a, b): (&Row, &Row)| match list.is_time {
        true => Some(Ratio::unpaired(&b.figure.samples, &a.figure.samples)),
        false => (a.figure.median > 0.0)
            .then(|| Ratio::without_interval(b.figure.median / a.figure.median)),
    };
    let pair = |key: Vec<Value>, a: Option<&Row>, b: Option<&Row>| Pair {
        key,
        figure: Sides { a: a.map(|row| row.figure.median), b: b.map(|row| row.figure.median) },
        ratio: a.zip(b).and_then(ratio),
        vs_locked: Sides { a: a.and_then(vs_locked), b: b.and_then(vs_locked) },
    };
    let mut unmatched = Vec::from_iter(b.iter().map(|row| (key(row), row)));
    let mut pairs = Vec::new();
    for (own, row) in a.iter().map(|row| (key(row), row)) {
        let place = unmatched.iter().position(|(other, _)| *other == own);
        pairs.push(pair(own, Some(row), place.map(|place| unmatched.remove(place).1)));
    }
    pairs.extend(unmatched.into_iter().map(|(key, row)| pair(key, None, Some(row))));
    pairs
}
