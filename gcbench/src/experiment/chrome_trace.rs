//! One collection in the Chrome trace format, which Perfetto opens.

use std::io::Write;
use std::time::Duration;

use anyhow::Result;
use quiesce_gc::CycleStats;
use serde_json::{Value, json};

fn microseconds(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e3
}

/// Writes a lane for each worker, and the moment of detection. `cycle` must have a timeline.
pub fn write(title: &str, cycle: &CycleStats, out: &mut dyn Write) -> Result<()> {
    let label = |what: &str, worker: usize, name: &str| -> Value {
        json!({"ph": "M", "name": what, "pid": 1, "tid": worker, "args": {"name": name}})
    };
    let slice = |name: &str, worker: usize, start: Duration, end: Duration| -> Value {
        let (ts, dur) = (microseconds(start), microseconds(end - start));
        json!({"ph": "X", "name": name, "cat": "gc", "pid": 1, "tid": worker, "ts": ts, "dur": dur})
    };
    let lanes =
        (0..cycle.workers).map(|worker| label("thread_name", worker, &format!("worker {worker}")));
    let intervals = cycle.timeline.iter().map(|interval| {
        let name: String = format!("{:?}", interval.activity).to_lowercase();
        slice(&name, interval.worker, interval.start, interval.end)
    });
    let detection = cycle.detected_at.map(|at| {
        json!({"ph": "i", "s": "g", "name": "termination detected", "cat": "gc", "pid": 1, "tid": 0, "ts": microseconds(at)})
    });

    write!(
        out,
        "{{\"displayTimeUnit\": \"ms\", \"traceEvents\": [\n{}",
        label("process_name", 0, title)
    )?;
    let stopping: Value = slice("stopping", 0, Duration::ZERO, cycle.stop_time);
    for event in lanes.chain([stopping]).chain(intervals).chain(detection) {
        write!(out, ",\n{event}")?;
    }
    Ok(writeln!(out, "\n]}}")?)
}
