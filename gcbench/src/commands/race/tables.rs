//! The report of `gcbench race` as text.

use super::{ListSettings, Report};
use crate::output;
use crate::racing::{figure5, list, speedup};
use crate::statistics::Ratio;

/// A title, a table and the findings for each experiment that was run.
pub(super) fn render(report: &Report) -> String {
    let mut sections: Vec<String> = Vec::new();
    if !report.rows.is_empty() {
        sections.push(speedup_section(&report.rows, &report.settings));
    }
    if !report.figure5.is_empty() {
        sections.push(figure5_section(&report.figure5));
    }
    if !report.list.is_empty() {
        sections.push(list_section(&report.list, &report.list_settings));
    }
    if let Some(conditions) = report.conditions {
        let warning = conditions.warning().map(|warning| format!(" {warning}")).unwrap_or_default();
        sections.push(format!(
            "Brackets hold 95% intervals. ~ is within the noise, and ? had too few rounds for a \
             verdict.\nConditions: {conditions}.{warning}"
        ));
    }
    sections.join("\n\n\n")
}

fn section(title: &str, table: &str, findings: &[String]) -> String {
    format!("{title}\n\n{table}\n\n{}", findings.join("\n")).trim_end().to_owned()
}

fn figure(value: Option<f64>, decimals: usize) -> String {
    value.map_or_else(|| "-".to_owned(), |value| format!("{value:.decimals$}"))
}

fn ratio(value: Option<Ratio>) -> String {
    value.map_or_else(|| "-".to_owned(), |ratio| ratio.to_string())
}

fn speedup_section(rows: &[speedup::Row], settings: &speedup::Settings) -> String {
    let title: String = format!(
        "Speed-up over one worker: {} tasks with exponential times, seed {}\n\
         Program B has an exponential critical section and a task share of {}.",
        settings.tasks, settings.seed, settings.task_share,
    );
    let line = |row: &speedup::Row| -> Vec<String> {
        vec![
            row.program.name().to_owned(),
            row.workers.to_string(),
            figure(Some(row.simulated), 3),
            figure(row.theory, 3),
            ratio(row.vs_one),
            figure((row.rounds > 0).then_some(row.rounds as f64), 0),
        ]
    };
    let lines: Vec<Vec<String>> = rows.iter().map(line).collect();
    let header: [&str; 6] = ["program", "workers", "simulated", "theory", "measured", "rounds"];
    section(&title, &output::table(&header, 1, &lines), &speedup::findings(rows))
}

fn figure5_section(curves: &[figure5::Curve]) -> String {
    let title: &str = "Figure 5: speed-up of Program B with two workers, as theory (simulated)\n\
                       The task share is the part of a serial run outside the critical section.";
    let mut header: Vec<&str> = vec!["task share"];
    header.extend(curves.iter().map(|curve| curve.distribution.name()));
    let line = |index: usize| -> Vec<String> {
        let mut cells: Vec<String> = vec![format!("{:.2}", curves[0].points[index].task_share)];
        for point in curves.iter().map(|curve| &curve.points[index]) {
            cells.push(format!("{:.3} ({:.3})", point.theory, point.simulated));
        }
        cells
    };
    let lines: Vec<Vec<String>> = (0..curves[0].points.len()).map(line).collect();
    section(title, &output::table(&header, 1, &lines), &figure5::findings(curves))
}

fn list_section(rows: &[list::Row], ListSettings { walk, repeats }: &ListSettings) -> String {
    let title: String = format!(
        "Walking a linked list of {} cells in segments of {}: median of {repeats} walks\n\
         With stalls, {}% of attempts at a segment first sleep for {} microseconds.",
        walk.cells, walk.segment_cells, walk.stall_percent, walk.stall_micros,
    );
    let line = |row: &list::Row| -> Vec<String> {
        vec![
            if row.stalls { "yes" } else { "no" }.to_owned(),
            row.workers.to_string(),
            figure(Some(row.wall_ms), 1),
            format!("{:.1}-{:.1}", row.wall_min_ms, row.wall_max_ms),
            ratio(row.vs_one),
            figure(row.processor_ms, 1),
        ]
    };
    let lines: Vec<Vec<String>> = rows.iter().map(line).collect();
    let header: [&str; 6] = ["stalls", "workers", "wall ms", "range", "speed-up", "processor ms"];
    section(&title, &output::table(&header, 1, &lines), &list::findings(rows))
}
