//! Sentences computed from a sweep's rows, which say who wins whoever that is.

use super::plan::Value;
use super::rows::{Ratio, Row};
use crate::experiment::Rival;

/// The rows that `ours` picks against those of the rival that `theirs` derives from each, value by
/// value. For example "is faster than B at 0.5 and 1 (by up to 1.40×) and within the noise at 0".
/// `None` if no value has both.
pub fn contest(
    rows: &[Row],
    ours: impl Fn(Rival) -> bool,
    (name, theirs): (&str, impl Fn(Rival) -> Rival),
    label: impl Fn(Value) -> String,
) -> Option<String> {
    let against = |row: &Row| -> Option<(String, Ratio)> {
        let rival: Rival = theirs(row.run.rival);
        let other: &Row =
            rows.iter().find(|other| other.value == row.value && other.run.rival == rival)?;
        Some((label(row.value), Ratio::of(&row.run, &other.run)))
    };
    let ratios: Vec<(String, Ratio)> =
        rows.iter().filter(|row| ours(row.run.rival)).filter_map(against).collect();
    (!ratios.is_empty()).then(|| outcomes(name, &ratios))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Faster,
    Slower,
    WithinNoise,
    Unknown,
}

impl Outcome {
    fn of(ratio: Ratio) -> Self {
        match ratio.within_noise {
            Some(false) if ratio.speedup >= 1.0 => Self::Faster,
            Some(false) => Self::Slower,
            Some(true) => Self::WithinNoise,
            None => Self::Unknown,
        }
    }
}

/// Sorts labelled ratios against the rival `name` into wins, losses and draws.
pub fn outcomes(name: &str, ratios: &[(String, Ratio)]) -> String {
    let phrases: [(Outcome, &str, &str); 4] = [
        (Outcome::Faster, "faster", "than"),
        (Outcome::Slower, "slower", "than"),
        (Outcome::WithinNoise, "within the noise", "of"),
        (Outcome::Unknown, "measured too few times to compare", "with"),
    ];
    let mut clauses: Vec<String> = Vec::new();
    for (outcome, phrase, link) in phrases {
        let own = || ratios.iter().filter(|(_, ratio)| Outcome::of(*ratio) == outcome);
        let factors = own().map(|(_, ratio)| ratio.speedup.max(1.0 / ratio.speedup));
        let Some(factor) = factors.reduce(f64::max) else { continue };
        let labels: Vec<String> = own().map(|(label, _)| label.clone()).collect();
        let rival: String =
            if clauses.is_empty() { format!(" {link} {name}") } else { String::new() };
        let size: String = match outcome {
            Outcome::Faster | Outcome::Slower if labels.len() == 1 => format!(" (by {factor:.2}×)"),
            Outcome::Faster | Outcome::Slower => format!(" (by up to {factor:.2}×)"),
            _ => String::new(),
        };
        clauses.push(format!("{phrase}{rival} at {}{size}", list(&labels)));
    }
    format!("is {}", clauses.join("; "))
}

/// "a, b and c".
pub fn list(items: &[String]) -> String {
    match items {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => items.concat(),
    }
}
