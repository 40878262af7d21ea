//! Sentences computed from a sweep's rows, which say who wins whoever that is.

use super::Sweep;
use super::rows::Row;
use super::vary::Vary;
use crate::detectors::LOCKED;
use crate::experiment::{NoVerdict, Rival};
use crate::output::list;
use crate::statistics::{Ratio, Verdict};

/// The verdicts on each subject, in each mode and with each number of threads.
pub(super) fn of(Sweep { rows, vary, .. }: &Sweep) -> Vec<String> {
    let threads = |rival: Rival| (*vary != Vary::Threads).then_some(rival.threads);
    let key = |rival: Rival| (rival.detector, rival.dispatch, threads(rival));
    let has_several_counts =
        rows.iter().any(|row| threads(row.run.rival) != threads(rows[0].run.rival));
    let compared = || rows.iter().map(|row| row.run.rival.detector);
    let first_rows = rows.iter().take_while(|row| row.value == rows[0].value);
    let subjects =
        first_rows.map(|row| row.run.rival).filter(|it| it.detector.is_subject_among(compared()));
    let sentences = |subject: Rival| {
        let name = match has_several_counts {
            true => format!("{subject} with --threads {}", subject.threads),
            false => subject.to_string(),
        };
        against_rivals(rows, &name, |rival| key(rival) == key(subject))
    };
    subjects.map(sentences).filter(|text| !text.is_empty()).collect()
}

/// The rows that `ours` picks against the locked counter, and against the strongest rival at each value.
pub fn against_rivals(rows: &[Row], name: &str, ours: impl Fn(Rival) -> bool) -> String {
    let locked = contest(rows, &ours, (LOCKED.name(), |row| Some(row.run.rival.baseline())));
    let strongest =
        |row: &Row| Some(Rival { detector: row.run.vs_strongest?.detector, ..row.run.rival });
    let has_other_rivals = rows
        .iter()
        .any(|row| ours(row.run.rival) && strongest(row).is_some_and(|it| it.detector != LOCKED));
    let strongest =
        contest(rows, &ours, ("its strongest rival", strongest)).filter(|_| has_other_rivals);
    let sentences = [locked, strongest].into_iter().flatten().zip([name, "It"]);
    Vec::from_iter(sentences.map(|(outcome, name)| format!("{name} {outcome}."))).join(" ")
}

/// The rows that `ours` picks against those of the rival that `theirs` derives from each, value by
/// value. For example "is faster than B at 0.5 and 1, by up to 1.40× (1.31–1.50); within the noise
/// at 0". `None` if no value has both.
pub fn contest(
    rows: &[Row],
    ours: impl Fn(Rival) -> bool,
    (name, theirs): (&str, impl Fn(&Row) -> Option<Rival>),
) -> Option<String> {
    let (mut ratios, mut undecided) = (Vec::new(), Vec::new());
    for row in rows.iter().filter(|row| ours(row.run.rival)) {
        let is_theirs =
            |other: &&Row| other.value == row.value && Some(other.run.rival) == theirs(row);
        let Some(other) = rows.iter().find(is_theirs) else { continue };
        // Without a job there is still a verdict on another way of marking.
        let counts = |&reason: &NoVerdict| {
            reason == NoVerdict::Serial || row.run.rival.shares_settings_with(other.run.rival)
        };
        match row.run.no_verdict.filter(counts) {
            Some(reason) => undecided.push((reason, row.value.to_string())),
            None => ratios.push((row.value.to_string(), row.against(other))),
        }
    }
    let mut clauses = outcomes(name, &ratios);
    for reason in [NoVerdict::Serial, NoVerdict::NoJobs] {
        let values =
            Vec::from_iter(undecided.iter().filter(|it| it.0 == reason).map(|it| it.1.clone()));
        if !values.is_empty() {
            let rival = if clauses.is_empty() { format!(" with {name}") } else { String::new() };
            clauses.push(format!(
                "not compared{rival} at {}, where marking {}",
                list(&values),
                reason.cause()
            ));
        }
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
