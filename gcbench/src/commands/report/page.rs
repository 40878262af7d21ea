//! The report as one HTML page that needs no script and no other file.

use std::fmt::Write;
use std::time::Duration;

use anyhow::Result;

use super::{Args, Figure, Section};
use crate::chart::{self, Chart, Point, Series};
use crate::machine::{Machine, VERSION};
use crate::output::rounded;
use crate::statistics::Conditions;

/// Charts are drawn for a phone, and grow on a wider screen.
const CHART_WIDTH: u32 = 360;
const STYLE: &str = include_str!("page.css");
const KEY: &str = "Solid markers are measured and hollow ones simulated. Dashed lines are baselines \
    or the papers' formulas. Whiskers span the 95% interval of a speed-up, or the least and the \
    greatest of a time. A ring marks a point with more threads than cores. Ratios come from paired \
    rounds, and every collection is checked against a serial traversal.";

/// The page opens with the finding of the first figure of `sections`.
pub(super) fn render(
    args: &Args,
    machine: &Machine,
    conditions: Conditions,
    took: Duration,
    sections: &[Section],
) -> Result<String> {
    let mut page: String = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\"/>\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\"/>\n\
         <title>quiesce-gc report</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n\
         <h1>quiesce-gc report</h1>\n<p class=\"answer\">{}</p>\n",
        escape(&sections[0].figures[0].finding)
    );
    let warnings: [(bool, &str); 3] = [
        (args.quick, "This is the quick set: its graphs are too small for the times to mean much."),
        (cfg!(debug_assertions), "This is a debug build: a release build's times will differ."),
        (args.threads > machine.cores, "Marking ran on more threads than there are cores."),
    ];
    let warnings =
        warnings.into_iter().filter(|warning| warning.0).map(|warning| warning.1.to_owned());
    for warning in warnings.chain(conditions.warning()) {
        writeln!(page, "<p class=\"warning\">{warning}</p>")?;
    }
    for Section { heading, introduction, figures } in sections {
        writeln!(page, "<h2>{heading}</h2>\n<p>{introduction}</p>\n<div class=\"figures\">")?;
        figures.iter().try_for_each(|figure| write_figure(&mut page, figure))?;
        writeln!(page, "</div>")?;
    }
    writeln!(page, "<h2>How it was measured</h2>\n<p>{KEY}</p>\n<dl>")?;
    let facts = [
        ("Machine", machine.to_string()),
        ("Conditions", conditions.to_string()),
        ("Version", format!("gcbench {VERSION}, {} build", machine.build)),
        ("Seed", args.seed.to_string()),
        ("Took", format!("{:.0} s", took.as_secs_f64())),
    ];
    for (name, fact) in facts {
        writeln!(page, "<dt>{name}</dt><dd>{}</dd>", escape(&fact))?;
    }
    Ok(page + "</dl>\n</body>\n</html>\n")
}

fn write_figure(page: &mut String, Figure { name, chart, finding }: &Figure) -> Result<()> {
    let label: String = escape(&format!("{}. {}", chart.title, chart.subtitle));
    let svg: String = chart::render(chart, CHART_WIDTH, &[])?;
    writeln!(page, "<figure id=\"{name}\">\n<div role=\"img\" aria-label=\"{label}\">{svg}</div>")?;
    writeln!(page, "<figcaption>\n<p>{}</p>", escape(finding))?;
    writeln!(page, "<details><summary>Data</summary><div class=\"data\">")?;
    write_table(page, chart)?;
    Ok(writeln!(page, "</div></details>\n</figcaption>\n</figure>")?)
}

/// The chart's points, with a column for each series.
fn write_table(page: &mut String, chart: &Chart) -> Result<()> {
    let mut places: Vec<f64> =
        chart.series.iter().flat_map(|series| &series.points).map(|point| point.x).collect();
    places.sort_by(f64::total_cmp);
    places.dedup();
    write!(page, "<table><caption>{}</caption>\n<tr>", escape(&chart.y.title))?;
    let names = chart.series.iter().map(Series::label);
    for name in std::iter::once(chart.x.title.clone()).chain(names) {
        write!(page, "<th>{}</th>", escape(&name))?;
    }
    writeln!(page, "</tr>")?;
    for x in places {
        write!(page, "<tr><th>{}</th>", escape(&chart.x.label(x)))?;
        for series in &chart.series {
            let point: Option<&Point> = series.points.iter().find(|point| point.x == x);
            write!(page, "<td>{}</td>", point.map_or_else(String::new, cell))?;
        }
        writeln!(page, "</tr>")?;
    }
    Ok(writeln!(page, "</table>")?)
}

fn cell(point: &Point) -> String {
    match point.range {
        Some((low, high)) => format!("{} ({}–{})", rounded(point.y), rounded(low), rounded(high)),
        None if point.y.fract() == 0.0 => point.y.to_string(),
        None => rounded(point.y),
    }
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
