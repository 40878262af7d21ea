//! The study as a table, as records and as a page.

use super::{Measured, Simulated, Study, findings, tables};
use crate::present::{Page, Presentable, Record, Section, optional, provenance};

impl Presentable for Study {
    fn table(&self) -> String {
        tables::render(self)
    }

    /// `low` and `high` are a range over machines if the row is simulated, and otherwise a 95% interval.
    fn records(&self) -> Vec<Record> {
        const COLUMNS: [&str; 11] = [
            "simulated",
            "processors",
            "detector",
            "cells_per_second",
            "detection_us",
            "vs_locked",
            "vs_locked_low",
            "vs_locked_high",
            "strongest_rival",
            "vs_strongest_low",
            "vs_strongest_high",
        ];
        let simulated = |row: &Simulated| {
            [
                true.to_string(),
                row.processors.to_string(),
                row.detector.to_string(),
                format!("{:.0}", row.cells_per_second),
                row.detection_us.to_string(),
                row.speedup_vs_locked.to_string(),
                row.vs_locked_range.0.to_string(),
                row.vs_locked_range.1.to_string(),
                row.strongest_rival.to_string(),
                row.vs_strongest_range.0.to_string(),
                row.vs_strongest_range.1.to_string(),
            ]
        };
        let measured = |row: &Measured| {
            [
                false.to_string(),
                row.processors.to_string(),
                row.detector.to_string(),
                format!("{:.0}", row.cells_per_second),
                optional(row.detection_us),
                row.vs_locked.speedup.to_string(),
                optional(row.vs_locked.low),
                optional(row.vs_locked.high),
                optional(row.vs_strongest.map(|strongest| strongest.detector)),
                optional(row.vs_strongest.and_then(|strongest| strongest.ratio.low)),
                optional(row.vs_strongest.and_then(|strongest| strongest.ratio.high)),
            ]
        };
        let provenance = provenance(&self.graph, self.seed, self.conditions.unwrap_or_default());
        (self.rows.iter().map(simulated).chain(self.measured.iter().map(measured)))
            .map(|fields| COLUMNS.into_iter().zip(fields).chain(provenance.clone()).collect())
            .collect()
    }

    fn page(&self) -> Page {
        let section =
            |(heading, table)| Section { heading, table: Some(table), ..Section::default() };
        let mut sections = Vec::from_iter(tables::all(self).into_iter().map(section));
        sections[0].figures.push(findings::figure(self));
        Page {
            title: "gcbench scale",
            answer: findings::answer(self).join(" "),
            warnings: Vec::new(),
            sections,
            notes: tables::notes(self),
            conditions: self.conditions.unwrap_or_default(),
            seed: self.seed,
        }
    }
}
