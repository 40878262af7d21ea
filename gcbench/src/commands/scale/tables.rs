//! The tables of `gcbench scale`.

use super::findings::{self, counted, is_subject};
use super::{CostRow, Measured, Simulated, Source, Study};
use crate::detectors::{DetectorName, LOCKED};
use crate::experiment::NoVerdict;
use crate::machine::Machine;
use crate::output::{self, Table, rounded};
use crate::simulator::timed::Cost;

pub fn render(study: &Study) -> String {
    let tables = all(study).into_iter().map(|(title, table)| format!("{title}:\n{}", table.text()));
    let mut circumstances = vec![Machine::this().provenance(study.seed)];
    if let Some(conditions) = study.conditions {
        circumstances.push(format!("While measuring: {conditions}."));
        circumstances.extend(conditions.warning());
    }
    let ending = [output::wrap(notes(study)), circumstances.join("\n")];
    output::paragraphs(
        std::iter::once(output::wrap(findings::answer(study))).chain(tables).chain(ending),
    )
}

/// Each table that has rows, with its title.
pub fn all(study: &Study) -> Vec<(&'static str, Table)> {
    let mut tables = vec![
        ("Speed-up (simulated), as a range over the machines below", verdicts(study)),
        (
            "Throughput (simulated) with this machine's costs, in millions of cells a second",
            by_detector(study, |row| rounded(row.cells_per_second / 1e6)),
        ),
        (
            "Delay from the last job to detection (simulated), in µs",
            by_detector(study, |row| row.detection_us_range.to_string()),
        ),
        ("Measured, beside the model with this machine's costs", check(study)),
        ("Costs on this machine", costs(&study.costs)),
        ("Costs of sharing on the plausible machines, in ns", machines(study)),
    ];
    tables.retain(|(_, table)| !table.rows.is_empty());
    tables
}

pub fn notes(study: &Study) -> Vec<String> {
    let check = match study.measured.first() {
        Some(real) => format!(
            "Measured in {}: ~ is within the noise, and ? is too few rounds.",
            counted(real.mark_ms.samples.len(), "round")
        ),
        None => "No real measurement checks these figures.".to_owned(),
    };
    let subject = format!(
        "Eager marking of {} cells ({}), with one heap for each processor.",
        study.cells, study.caption
    );
    let cautions = [
        (
            study.costs.iter().any(|row| row.source == Source::Assumed),
            "An assumed cost is an AMD EPYC's: its probe needs two free cores, and had none.",
        ),
        (
            study.machines.len() > 1,
            "The other machines' costs of sharing are assumed, and their other costs are this one's.",
        ),
        (
            study.rows.iter().any(|row| matches!(row.detector, DetectorName::Own(_))),
            "A detector of your own pays only for the accesses that it counts in its Tally.",
        ),
        (
            true,
            "The model leaves out limits on memory and interconnect bandwidth, the size of caches, \
             overlapping misses, and the operating system: nobody is parked or preempted. See \
             docs/scaling.md.",
        ),
    ];
    let cautions = cautions.into_iter().filter(|note| note.0).map(|note| note.1.to_owned());
    [subject, check].into_iter().chain(cautions).collect()
}

fn verdicts(study: &Study) -> Table {
    let line = |row: &Simulated| {
        let outcome = [
            format!("{}×", row.vs_locked_range),
            format!("{}×", row.vs_strongest_range),
            row.strongest_rival.to_string(),
        ];
        let outcome =
            outcome.map(|text| if row.jobs > 0 { text } else { NoVerdict::NoJobs.word().into() });
        [row.detector.to_string(), row.processors.to_string()].into_iter().chain(outcome).collect()
    };
    let rows = study.rows.iter().filter(|row| is_subject(row.detector)).map(line).collect();
    Table::new(&["detector", "processors", "vs locked", "vs strongest rival", "which is"], 1, rows)
}

/// A line for each detector, and a column for each size.
fn by_detector(study: &Study, figure: fn(&Simulated) -> String) -> Table {
    let of = |detector: DetectorName| study.rows.iter().filter(move |row| row.detector == detector);
    let sizes = of(LOCKED).map(|row| row.processors.to_string());
    let line = |&detector: &DetectorName| {
        std::iter::once(detector.to_string()).chain(of(detector).map(figure)).collect()
    };
    let header = std::iter::once("processors".to_owned()).chain(sizes).collect();
    Table { header, labels: 1, rows: DetectorName::routed().iter().map(line).collect() }
}

/// The real collections beside the predictions.
fn check(study: &Study) -> Table {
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
        let has_verdict = real.detector != LOCKED && model.jobs > 0;
        line.extend(ratios.map(|text| if has_verdict { text } else { "-".to_owned() }));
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
    Table::new(&header, 1, study.measured.iter().filter_map(line).collect())
}

fn costs(rows: &[CostRow]) -> Table {
    let line = |row: &CostRow| {
        let source = match (row.source, row.range_ns) {
            (Source::Probed, Some((least, most))) => {
                format!("{}–{}", rounded(least), rounded(most))
            }
            (Source::Given, _) => "given".to_owned(),
            (Source::Scaled, _) => "scaled".to_owned(),
            _ => "assumed".to_owned(),
        };
        vec![format!("--{}", row.flag), row.cost.meaning().to_owned(), rounded(row.ns), source]
    };
    Table::new(&["cost", "what it is", "ns", "probes"], 2, rows.iter().map(line).collect())
}

fn machines(study: &Study) -> Table {
    let line = |cost: Cost| {
        let figures = study.machines.iter().map(|machine| rounded(machine.costs[cost]));
        std::iter::once(format!("--{}", cost.flag())).chain(figures).collect()
    };
    let header =
        Vec::from_iter(std::iter::once("cost").chain(study.machines.iter().map(|it| it.name)));
    Table::new(
        &header,
        1,
        std::iter::once(Cost::Transfer).chain(Cost::WITH_TRANSFER).map(line).collect(),
    )
}
