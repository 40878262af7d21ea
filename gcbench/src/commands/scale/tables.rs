//! The text that `gcbench scale` prints.

use super::{CostRow, Measured, Settings, Simulated, Source, Study};
use crate::experiment::DetectorName::{LockedCounter, Optimal};
use crate::output::{rounded, table};
use crate::simulator::timed::DETECTORS;

const LEFT_OUT: &str = "\
The model leaves out distance (any two processors are as close as the two probed), limits on memory
and interconnect bandwidth, the size of caches, overlapping misses, and the operating system: nobody
is parked or preempted, and a lock is as cheap among many as between two. See docs/scaling.md.";

pub fn render(study: &Study, settings: &Settings) -> String {
    let graph = &settings.graph;
    let subject = format!(
        "Eager marking of a {} graph of {} cells, with one heap for each processor.",
        graph.shape, graph.cells
    );
    let sections = [
        answer(study),
        Some(subject),
        Some(simulation(study)),
        Some(check(study, settings)),
        Some(costs(&study.costs)),
        Some(LEFT_OUT.to_owned()),
        Some(circumstances(study, graph.seed)),
    ];
    Vec::from_iter(sections.into_iter().flatten()).join("\n\n")
}

/// The speed-up on the largest simulated machine, and on the largest real one.
fn answer(study: &Study) -> Option<String> {
    let largest = study.rows.iter().rfind(|row| row.detector == Optimal)?;
    let mut text = format!(
        "Simulated on {}, optimal is {} times as fast as locked-counter.",
        counted(largest.processors, "processor"),
        rounded(largest.speedup_vs_locked)
    );
    if let Some(real) = study.measured.iter().rfind(|row| row.detector == Optimal) {
        text += &format!(
            "\nOn {} it is {}; the model says {}.",
            counted(real.processors, "real core"),
            real.vs_locked.describe(LockedCounter),
            rounded(study.simulated(real.processors, Optimal)?.speedup_vs_locked)
        );
    }
    Some(text)
}

fn simulation(study: &Study) -> String {
    let names = DETECTORS.map(|detector| detector.to_string());
    let mut header = vec!["processors"];
    header.extend(names.iter().map(String::as_str));
    let lines = |figure: fn(&Simulated) -> f64| -> Vec<Vec<String>> {
        let line = |rows: &[Simulated]| {
            let figures = rows.iter().map(figure).map(rounded);
            std::iter::once(rows[0].processors.to_string()).chain(figures).collect()
        };
        study.rows.chunks(DETECTORS.len()).map(line).collect()
    };
    let delays = table(&header, 0, &lines(|row| row.detection_us));

    let mut speeds = lines(|row| row.cells_per_second / 1e6);
    for (line, row) in
        speeds.iter_mut().zip(study.rows.iter().filter(|row| row.detector == Optimal))
    {
        line.push(format!("{}×", rounded(row.speedup_vs_locked)));
    }
    header.push("optimal vs locked");
    format!(
        "Throughput (simulated), in millions of cells a second:\n{}\n\n\
         Delay from the last job to detection (simulated), in µs:\n{delays}",
        table(&header, 0, &speeds)
    )
}

/// The real collections beside the predictions.
fn check(study: &Study, settings: &Settings) -> String {
    let Some(first) = study.measured.first() else {
        let cores = counted(study.machine.cores, "core");
        let reason =
            if settings.measures { format!("this machine has {cores}") } else { "skipped".into() };
        return format!("No real measurement checks these figures: {reason}.");
    };
    let line = |real: &Measured| {
        let model = study.simulated(real.processors, real.detector)?;
        let mut line = vec![
            real.detector.to_string(),
            real.processors.to_string(),
            rounded(real.cells_per_second / 1e6),
            rounded(model.cells_per_second / 1e6),
            real.detection_us.map_or_else(|| "-".to_owned(), rounded),
            rounded(model.detection_us),
        ];
        let error = model.speedup_vs_locked / real.vs_locked.speedup - 1.0;
        let ratios = [
            real.vs_locked.to_string(),
            format!("{:.2}×", model.speedup_vs_locked),
            format!("{:+.0}%", 100.0 * error),
        ];
        let is_baseline = real.detector == LockedCounter;
        line.extend(ratios.map(|text| if is_baseline { "-".to_owned() } else { text }));
        Some(line)
    };
    let header = [
        "detector",
        "cores",
        "Mcells/s",
        "model",
        "delay µs",
        "model",
        "vs locked",
        "model",
        "off by",
    ];
    format!(
        "Measured in {}, beside the model (~ is within the noise, ? is too few rounds):\n{}",
        counted(first.mark_ms.samples.len(), "round"),
        table(&header, 1, &Vec::from_iter(study.measured.iter().filter_map(line)))
    )
}

fn costs(rows: &[CostRow]) -> String {
    let line = |row: &CostRow| {
        let source = match (row.range_ns, row.source) {
            (Some((least, most)), _) => format!("{}–{}", rounded(least), rounded(most)),
            (None, Source::Assumed) => "assumed".to_owned(),
            (None, _) => "given".to_owned(),
        };
        vec![format!("--{}", row.flag), row.cost.meaning().to_owned(), rounded(row.ns), source]
    };
    let lines = Vec::from_iter(rows.iter().map(line));
    let mut text = table(&["cost", "what it is", "ns", "probes"], 2, &lines);
    if rows.iter().any(|row| row.source == Source::Assumed) {
        text += "\nAn assumed cost is an AMD EPYC's: its probe needs two free cores, and had none.";
    }
    text
}

fn circumstances(study: &Study, seed: u64) -> String {
    let mut lines = vec![study.machine.provenance(seed)];
    if let Some(conditions) = study.conditions {
        lines.push(format!("While measuring: {conditions}."));
        lines.extend(conditions.warning());
    }
    lines.join("\n")
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
