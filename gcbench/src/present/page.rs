//! A result as one HTML page that needs no script and no other file.

use std::fmt::Write;

use anyhow::Result;

use crate::chart::{self, Chart, Point, Series, escape};
use crate::machine::{Machine, VERSION};
use crate::output::{Table, rounded};
use crate::statistics::Conditions;

/// Charts are drawn for a phone, and grow on a wider screen.
const CHART_WIDTH: u32 = 360;
const STYLE: &str = include_str!("page.css");
const KEY: &str = "Solid markers are measured and hollow ones simulated. Dashed lines are baselines \
    or the papers' formulas. Whiskers span the 95% interval of a measured speed-up, the range of \
    a simulated one over plausible machines, or the least and the greatest of a time. A ring marks a \
    point with more threads than cores. Ratios come from paired rounds, and every collection is checked against a serial traversal.";

pub struct Page {
    pub title: &'static str,
    /// The sentences that it opens with.
    pub answer: String,
    pub warnings: Vec<String>,
    pub sections: Vec<Section>,
    /// How to read the figures.
    pub notes: Vec<String>,
    pub conditions: Conditions,
    pub seed: u64,
}

/// A question, and the charts and the table that answer it.
#[derive(Default)]
pub struct Section {
    pub heading: &'static str,
    pub introduction: String,
    pub figures: Vec<Figure>,
    pub table: Option<Table>,
}

pub struct Figure {
    /// Its anchor in the page, and the stem of its SVG file.
    pub name: &'static str,
    pub chart: Chart,
    /// Sentences computed from the data.
    pub finding: String,
}

impl Page {
    /// One of its figures alone. The finding and the machine are in the file, but are not drawn.
    pub fn slide(&self, figure: &Figure) -> Result<String> {
        let provenance = Machine::this().provenance(self.seed);
        let description = format!("{} {provenance}; {}.", figure.finding, self.conditions);
        chart::slide(&figure.chart, description.trim_start())
    }

    pub fn render(&self) -> Result<String> {
        let Self { title, conditions, .. } = self;
        let mut page: String = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\"/>\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\"/>\n\
             <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n\
             <h1>{title}</h1>\n<p class=\"answer\">{}</p>\n",
            escape(&self.answer)
        );
        let debug = cfg!(debug_assertions)
            .then(|| "This is a debug build: a release build's times will differ.".to_owned());
        for warning in self.warnings.iter().chain(&debug).chain(&conditions.warning()) {
            writeln!(page, "<p class=\"warning\">{}</p>", escape(warning))?;
        }
        for Section { heading, introduction, figures, table } in &self.sections {
            writeln!(page, "<h2>{heading}</h2>\n<p>{}</p>", escape(introduction))?;
            writeln!(page, "<div class=\"figures\">")?;
            figures.iter().try_for_each(|figure| write_figure(&mut page, figure))?;
            writeln!(page, "</div>")?;
            table.iter().try_for_each(|table| write_table(&mut page, "", table))?;
        }
        writeln!(page, "<h2>How it was measured</h2>\n<p>{}</p>", escape(&self.notes.join(" ")))?;
        writeln!(page, "<p>{KEY}</p>\n<dl>")?;
        let machine = Machine::this();
        let facts = [
            ("Machine", machine.to_string()),
            ("Conditions", conditions.to_string()),
            ("Version", format!("gcbench {VERSION}, {} build", machine.build)),
            ("Seed", self.seed.to_string()),
        ];
        for (name, fact) in facts {
            writeln!(page, "<dt>{name}</dt><dd>{}</dd>", escape(&fact))?;
        }
        Ok(page + "</dl>\n</body>\n</html>\n")
    }
}

fn write_figure(page: &mut String, Figure { name, chart, finding }: &Figure) -> Result<()> {
    let label: String = escape(&format!("{}. {}", chart.title, chart.subtitle));
    let svg: String = chart::render(chart, CHART_WIDTH)?;
    writeln!(page, "<figure id=\"{name}\">\n<div role=\"img\" aria-label=\"{label}\">{svg}</div>")?;
    writeln!(page, "<figcaption>\n<p>{}</p>", escape(finding))?;
    writeln!(page, "<details><summary>Data</summary>")?;
    write_table(page, &chart.y.title, &points(chart))?;
    Ok(writeln!(page, "</details>\n</figcaption>\n</figure>")?)
}

fn write_table(page: &mut String, caption: &str, table: &Table) -> Result<()> {
    writeln!(page, "<div class=\"data\"><table><caption>{}</caption>", escape(caption))?;
    let rows = table.rows.iter().map(|row| (row, table.labels));
    for (row, labels) in std::iter::once((&table.header, usize::MAX)).chain(rows) {
        write!(page, "<tr>")?;
        for (column, cell) in row.iter().take(table.header.len()).enumerate() {
            let tag = if column < labels { "th" } else { "td" };
            write!(page, "<{tag}>{}</{tag}>", escape(cell))?;
        }
        writeln!(page, "</tr>")?;
    }
    Ok(writeln!(page, "</table></div>")?)
}

/// The chart's points, with a column for each series.
fn points(chart: &Chart) -> Table {
    let mut places: Vec<f64> =
        chart.series.iter().flat_map(|series| &series.points).map(|point| point.x).collect();
    places.sort_by(f64::total_cmp);
    places.dedup();
    let row = |x: f64| {
        let at_x = |series: &Series| series.points.iter().find(|point| point.x == x).map(cell);
        let cells = chart.series.iter().map(|series| at_x(series).unwrap_or_default());
        std::iter::once(chart.x.label(x)).chain(cells).collect()
    };
    let names = chart.series.iter().map(Series::label);
    let header = std::iter::once(chart.x.title.clone()).chain(names).collect();
    Table { header, labels: 1, rows: places.into_iter().map(row).collect() }
}

fn cell(point: &Point) -> String {
    match point.range {
        Some((low, high)) => format!("{} ({}–{})", rounded(point.y), rounded(low), rounded(high)),
        None if point.y.fract() == 0.0 => point.y.to_string(),
        None => rounded(point.y),
    }
}
