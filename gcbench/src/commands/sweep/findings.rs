//! Sentences computed from a sweep's rows, which say who wins whoever that is.

use super::plan::Value;
use super::rows::Row;
use crate::experiment::Rival;
use crate::statistics::{Ratio, Verdict};

/// The rows that `ours` picks against those of the rival that `theirs` derives from each, value by
/// value. For example "is faster than B at 0.5 and 1, by up to 1.40× (1.31–1.50); within the noise
/// at 0". `None` if no value has both.
pub fn contest(
    rows: &[Row],
    ours: impl Fn(Rival) -> bool,
    (name, theirs): (&str, impl Fn(Rival) -> Rival),
    label: impl Fn(Value) -> String,
) -> Option<String> {
    let (mut ratios, mut serial) = (Vec::new(), Vec::new());
    for row in rows.iter().filter(|row| ours(row.run.rival)) {
        let rival = theirs(row.run.rival);
        match rows.iter().find(|other| other.value == row.value && other.run.rival == rival) {
            Some(_) if row.run.serial => serial.push(label(row.value)),
            Some(other) => ratios.push((label(row.value), row.against(other))),
            None => {}
        }
    }
    let mut clauses = outcomes(name, &ratios);
    if !serial.is_empty() {
        let rival = if clauses.is_empty() { format!(" with {name}") } else { String::new() };
        clauses
            .push(format!("not compared{rival} at {}, where marking stayed serial", list(&serial)));
    }
    (!clauses.is_empty()).then(|| format!("is {}", clauses.join("; ")))
}

/// Sorts labelled ratios against the rival `name` into clauses for wins, losses and draws.
pub fn outcomes(name: &str, ratios: &[(String, Ratio)]) -> Vec<String> {
    let phrases = [
        (Verdict::Faster, "faster", "than"),
        (Verdict::Slower, "slower", "than"),
        (Verdict::WithinNoise, "within the noise", "of"),
        (Verdict::TooFewRounds, "measured too few times to compare", "with"),
    ];
    let mut clauses: Vec<String> = Vec::new();
    for (verdict, phrase, link) in phrases {
        let own = || ratios.iter().filter(|(_, ratio)| ratio.verdict() == verdict);
        let factors =
            own().map(|&(_, ratio)| if ratio.speedup < 1.0 { ratio.inverse() } else { ratio });
        let Some(factor) = factors.max_by(|a, b| a.speedup.total_cmp(&b.speedup)) else { continue };
        let labels: Vec<String> = own().map(|(label, _)| label.clone()).collect();
        let rival = if clauses.is_empty() { format!(" {link} {name}") } else { String::new() };
        let size = match verdict {
            Verdict::Faster | Verdict::Slower if labels.len() == 1 => format!(", by {factor}"),
            Verdict::Faster | Verdict::Slower => format!(", by up to {factor}"),
            _ => String::new(),
        };
        clauses.push(format!("{phrase}{rival} at {}{size}", list(&labels)));
    }
    clauses
}

/// "a, b and c".
pub fn list(items: &[String]) -> String {
    match items {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => items.concat(),
    }
}
