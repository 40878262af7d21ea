//! Streams a snapshot's JSON, keeping only what the graph needs. Its keys may come in any order.

use std::cell::Cell;
use std::fmt;
use std::io::{BufReader, Read};

use anyhow::{Context, Result, anyhow, ensure};
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::Value;
use serde_json::error::Category;

use super::Strings;
use super::guard::Guard;
use super::table::Table;
use crate::graph::limits::Budget;

const SECTIONS: [&str; 4] = ["snapshot", "nodes", "edges", "strings"];

pub struct Snapshot {
    pub meta: Meta,
    /// `id` and `edge_count`. Julia's ids are addresses.
    pub nodes: [Vec<u64>; 2],
    /// `type`, `name_or_index` and `to_node`.
    pub edges: [Vec<u32>; 3],
    pub(super) strings: Strings,
}

#[derive(Deserialize)]
struct Header {
    meta: Meta,
    node_count: Option<u64>,
    edge_count: Option<u64>,
}

#[derive(Default, Deserialize)]
pub struct Meta {
    pub node_fields: Vec<String>,
    edge_fields: Vec<String>,
    edge_types: Vec<Value>,
}

impl Meta {
    /// The name of each value of an edge's `type` field.
    pub fn edge_kinds(&self) -> Result<Vec<&str>> {
        (self.edge_fields.iter().position(|field| field == "type"))
            .and_then(|at| self.edge_types.get(at)?.as_array()?.iter().map(Value::as_str).collect())
            .context("the header does not list the edge types")
    }
}

pub fn parse(text: impl Read, budget: Budget) -> Result<Snapshot> {
    let in_header: Cell<bool> = Cell::new(false);
    let mut parts: Parts<'_> = Parts {
        budget,
        in_header: &in_header,
        seen: Vec::new(),
        meta: Meta::default(),
        nodes: Table::new("nodes"),
        edges: Table::new("edges"),
        strings: Strings::default(),
    };
    let text: BufReader<_> = BufReader::with_capacity(1 << 16, Guard::new(text, &in_header));
    let mut json: serde_json::Deserializer<_> = serde_json::Deserializer::from_reader(text);
    json.deserialize_map(&mut parts).and_then(|()| json.end()).map_err(|error| {
        match error.classify() {
            Category::Eof => anyhow!("truncated snapshot: {error}"),
            Category::Syntax => anyhow!("invalid JSON: {error}"),
            Category::Io | Category::Data => anyhow!("{error}"),
        }
    })?;
    for section in SECTIONS {
        ensure!(parts.seen.contains(&section), "not a V8 heap snapshot: no {section:?} key");
    }
    parts.check_size()?;
    let Parts { meta, nodes, edges, strings, .. }: Parts<'_> = parts;
    Ok(Snapshot { meta, nodes: nodes.finish()?, edges: edges.finish()?, strings })
}

/// The snapshot so far.
struct Parts<'a> {
    budget: Budget,
    in_header: &'a Cell<bool>,
    seen: Vec<&'static str>,
    meta: Meta,
    nodes: Table<u64, 2>,
    edges: Table<u32, 3>,
    strings: Strings,
}

impl Parts<'_> {
    fn describe(&mut self, Header { meta, node_count, edge_count }: Header) -> Result<()> {
        self.budget.check(node_count.unwrap_or(0), edge_count.unwrap_or(0), 0)?;
        self.nodes.describe(&meta.node_fields, ["id", "edge_count"], node_count)?;
        self.edges.describe(&meta.edge_fields, ["type", "name_or_index", "to_node"], edge_count)?;
        self.meta = meta;
        Ok(())
    }

    fn check_size(&self) -> Result<()> {
        let extra: u64 = self.nodes.early_bytes() + self.edges.early_bytes() + self.strings.held;
        self.budget.check(self.nodes.rows(), self.edges.rows(), extra)
    }
}

impl<'de> Visitor<'de> for &mut Parts<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a V8 heap snapshot")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key::<String>()? {
            let Some(section) = SECTIONS.into_iter().find(|&section| section == key) else {
                map.next_value::<IgnoredAny>()?;
                continue;
            };
            if self.seen.contains(&section) {
                return Err(de::Error::duplicate_field(section));
            }
            self.seen.push(section);
            if section == "snapshot" {
                self.in_header.set(true);
                self.describe(map.next_value()?).map_err(de::Error::custom)?;
                self.in_header.set(false);
            } else {
                map.next_value_seed(Array { parts: self, section })?;
            }
        }
        Ok(())
    }
}

/// The array of nodes, edges or strings.
struct Array<'a, 'b> {
    parts: &'a mut Parts<'b>,
    section: &'static str,
}

impl Array<'_, '_> {
    /// Calls `next` until it finds the end, checking the memory in use as it goes.
    fn drain<E: de::Error>(
        self,
        mut next: impl FnMut(&mut Parts<'_>) -> Result<Option<()>, E>,
    ) -> Result<(), E> {
        loop {
            for _ in 0..1024 {
                if next(self.parts)?.is_none() {
                    return Ok(());
                }
            }
            self.parts.check_size().map_err(E::custom)?;
        }
    }
}

impl<'de> DeserializeSeed<'de> for Array<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for Array<'_, '_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "a V8 heap snapshot's array of {}", self.section)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        match self.section {
            "nodes" => {
                self.drain(|parts| Ok(items.next_element()?.map(|Number(n)| parts.nodes.push(n))))
            }
            "edges" => self.drain(|parts| {
                Ok(items
                    .next_element()?
                    .map(|Number(n)| parts.edges.push(n.try_into().unwrap_or(u32::MAX))))
            }),
            _ => self.drain(|parts| items.next_element_seed(&mut parts.strings)),
        }
    }
}

/// A field of a node or an edge. Sizes and element indices may not fit their column, and become
/// its maximum. In a field that the graph needs, that is then refused as out of range.
struct Number(u64);

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(json: D) -> Result<Number, D::Error> {
        (json.deserialize_u64(Number(0))).map(Number)
    }
}

impl Visitor<'_> for Number {
    type Value = u64;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a whole number in a V8 heap snapshot's nodes or edges")
    }

    fn visit_u64<E>(self, number: u64) -> Result<u64, E> {
        Ok(number)
    }

    fn visit_i64<E>(self, number: i64) -> Result<u64, E> {
        Ok(u64::try_from(number).unwrap_or(u64::MAX))
    }
}

// Strings are read as bytes, because JavaScript's may hold lone surrogates.
impl<'de> DeserializeSeed<'de> for &mut Strings {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_bytes(self)
    }
}

impl Visitor<'_> for &mut Strings {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a string")
    }

    fn visit_bytes<E>(self, string: &[u8]) -> Result<(), E> {
        self.push(string);
        Ok(())
    }
}
