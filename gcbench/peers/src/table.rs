//! The results as Markdown.

use gcbench::statistics::Spread;

use crate::child::Failure;
use crate::compare::Comparison;
use crate::row::Row;

pub const LEGEND: &str = "Ratios come from paired rounds, with 95% intervals. `~` is within the \
    noise, and `?` had too few rounds for a verdict.";

pub const GAPS: &str = "A gap is the time from the end of one round of a workload to the end of \
    the next. The longest is the best of the runs, as is the longest while the live data was set up. \
    MMU is the least share of any 10 ms that the program had, if time beyond the median round is the \
    collector's";

const COLUMNS: usize = 13;

/// The title, the summary, a row for each peer, and the machine's conditions.
pub fn comparison(comparison: &Comparison) -> String {
    let header: [&str; COLUMNS] = [
        "peer",
        "median ms",
        "range ms",
        "time / ours",
        "peak MB",
        "longest pause ms",
        "longest gap ms",
        "in set-up ms",
        "99% gap ms",
        "99.9% gap ms",
        "MMU %",
        "runs",
        "notes",
    ];
    let lines: Vec<[String; COLUMNS]> = std::iter::once(header.map(str::to_owned))
        .chain(comparison.rows.iter().map(cells))
        .collect();
    // A column that no peer fills is left out.
    let columns: Vec<(usize, usize)> = (0..header.len())
        .filter(|&column| lines[1..].iter().any(|line| !line[column].is_empty()))
        .map(|column| {
            (column, lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0))
        })
        .collect();
    let is_text = |column: usize| -> bool { column == 0 || column == header.len() - 1 };
    let join = |cell: &dyn Fn(usize, usize) -> String| -> String {
        let cells: Vec<String> =
            columns.iter().map(|&(column, width)| cell(column, width)).collect();
        format!("| {} |\n", cells.join(" | "))
    };
    let lay_out = |line: &[String; COLUMNS]| -> String {
        join(&|column, width| match is_text(column) {
            true => format!("{:<width$}", line[column]),
            false => format!("{:>width$}", line[column]),
        })
    };
    let rule: String = join(&|column, width| match is_text(column) {
        true => "-".repeat(width),
        false => format!("{:->width$}", ":"),
    });
    let body: String = lines[1..].iter().map(lay_out).collect();
    let Comparison { title, summary, conditions, .. } = comparison;
    let warning = conditions.warning().map(|warning| format!(" {warning}")).unwrap_or_default();
    let mut paragraphs = vec![
        title.clone(),
        summary.join("\n"),
        format!("{}{rule}{body}\nConditions: {conditions}.{warning}\n", lay_out(&lines[0])),
    ];
    paragraphs.retain(|paragraph| !paragraph.is_empty());
    paragraphs.join("\n\n")
}

fn cells(row: &Row) -> [String; COLUMNS] {
    let optional = |value: Option<f64>| -> String { value.map(number).unwrap_or_default() };
    let time: Option<&Spread> = row.time_ms.as_ref();
    let failure: Option<String> = row.failure.as_ref().map(|failure| match failure {
        Failure::TimedOut(when) => format!("timed out {when}"),
        Failure::Crashed(how) => format!("crashed: {how}"),
        Failure::Failed(why) => format!("failed: {why}"),
        Failure::Skipped(why) => format!("skipped: {why}"),
    });
    let slow: Option<String> =
        row.too_slow_to_repeat.then(|| "run once, as it took longer than --slow".to_owned());
    let heap = row.heap_bytes.map(|bytes| format!("starts with {} MB", number(bytes as f64 / 1e6)));
    let notes: Vec<String> =
        [failure, heap, row.caveat.map(str::to_owned), slow].into_iter().flatten().collect();
    [
        row.peer.to_string(),
        optional(time.map(|time| time.median)),
        (time.filter(|_| row.samples.len() > 1))
            .map(|time| format!("{}–{}", number(time.min), number(time.max)))
            .unwrap_or_default(),
        row.our_speedup.map_or_else(|| optional(row.ratio), |ratio| ratio.to_string()),
        optional(row.peak_bytes.map(|bytes| bytes / 1e6)),
        optional(row.longest_pause_ms),
        optional(row.longest_gap_ms),
        optional(row.setup_longest_gap_ms),
        optional(row.p99_step_ms),
        optional(row.p999_step_ms),
        row.utilisation_10ms.map(|share| format!("{:.0}", share * 100.0)).unwrap_or_default(),
        row.samples.len().to_string(),
        notes.join("; ").replace('|', "\\|"),
    ]
}

fn number(value: f64) -> String {
    match value {
        100.0.. => format!("{value:.0}"),
        10.0.. => format!("{value:.1}"),
        _ => format!("{value:.2}"),
    }
}
