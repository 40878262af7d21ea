//! A sweep as CSV. Every record carries the machine, version and seed, so there is no preamble.

use anyhow::Result;
use csv::Writer;

use super::Sweep;
use super::rows::Row;
use crate::experiment::Run;
use crate::statistics::Spread;

pub(super) fn render(sweep: &Sweep) -> Result<String> {
    let mut writer: Writer<Vec<u8>> = Writer::from_writer(Vec::new());
    for (index, row) in sweep.rows.iter().enumerate() {
        let (names, fields): (Vec<&str>, Vec<String>) = record(sweep, row).into_iter().unzip();
        if index == 0 {
            writer.write_record(names)?;
        }
        writer.write_record(fields)?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

fn record(sweep: &Sweep, row: &Row) -> Vec<(&'static str, String)> {
    let run: &Run = &row.run;
    let Spread { median, min, max, .. } = run.mark_ms;
    vec![
        ("vary", sweep.vary.to_string()),
        ("value", row.value.to_string()),
        ("detector", run.rival.detector.to_string()),
        ("dispatch", run.rival.dispatch.to_string()),
        ("threads", run.rival.threads.to_string()),
        ("batch_size", optional(run.rival.batch_size)),
        ("heaps", run.heaps.to_string()),
        ("cells", row.graph.cells.to_string()),
        ("edges", row.graph.edges.to_string()),
        ("cross", row.graph.cross.to_string()),
        ("live", run.live.to_string()),
        ("freed", run.freed.to_string()),
        ("samples", row.samples.to_string()),
        ("mark_ms", median.to_string()),
        ("mark_ms_min", min.to_string()),
        ("mark_ms_max", max.to_string()),
        ("cells_per_second", format!("{:.0}", run.cells_per_second)),
        ("vs_locked", optional(run.vs_locked.map(|ratio| ratio.speedup))),
        ("within_noise", optional(run.vs_locked.and_then(|ratio| ratio.within_noise))),
        ("jobs", run.jobs.to_string()),
        ("pointers_sent", run.pointers_sent.to_string()),
        ("queries", run.queries.to_string()),
        ("counter_ops", run.counter_ops.to_string()),
        ("workers", run.workers.to_string()),
        ("detection_us", optional(run.detection_us.as_ref().map(|delay| delay.median))),
        ("sweep_ms", run.sweep_ms.median.to_string()),
        ("pause_ms", run.pause_ms.median.to_string()),
        ("oversubscribed", row.oversubscribed.to_string()),
        ("interleaved", sweep.interleaved.to_string()),
        ("interrupted", sweep.interrupted.to_string()),
        ("graph", text(&sweep.graph)),
        ("seed", sweep.seed.to_string()),
        ("version", sweep.version.to_owned()),
        ("build", sweep.machine.build.to_owned()),
        ("cores", sweep.machine.cores.to_string()),
        ("machine", text(&sweep.machine.to_string())),
        ("sender_wait", run.rival.sender_wait.to_string()),
        ("serial", run.serial.to_string()),
        ("mark_ms_mean", run.mark_ms.mean.to_string()),
        ("vs_locked_low", optional(run.vs_locked.and_then(|ratio| ratio.low))),
        ("vs_locked_high", optional(run.vs_locked.and_then(|ratio| ratio.high))),
        ("load_average", optional(sweep.conditions.load_average)),
        ("others_share", optional(sweep.conditions.others_share)),
        ("stolen_share", optional(sweep.conditions.stolen_share)),
    ]
}

fn optional(value: Option<impl ToString>) -> String {
    value.map_or_else(String::new, |value| value.to_string())
}

/// An apostrophe keeps a spreadsheet from reading a name as a formula.
fn text(name: &str) -> String {
    let is_formula: bool = name.trim_start().starts_with(['=', '+', '-', '@']);
    format!("{}{name}", if is_formula { "'" } else { "" })
}
