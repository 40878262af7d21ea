//! The difference for people: how many rows moved, what was set up otherwise, and the rows.

use super::stored::shown;
use super::{Diff, Pair, Paired, Sides};
use crate::output::{self, Table, rounded};
use crate::statistics::Verdict;

const NOTE: &str = "Times are medians. Brackets hold 95% intervals, ~ means within the noise, and ? \
    too few rounds. The two runs had no rounds in common, so an interval does not cover a drift in \
    the machine's speed between them. \"vs locked\" was paired within each run.";

pub(super) fn render(diff: &Diff) -> String {
    let files = format!(
        "Two results of gcbench {}: A is {}, and B is {}.",
        diff.command,
        output::plain(&diff.a),
        output::plain(&diff.b)
    );
    let has_times = diff.tables.iter().any(|table| table.is_time);
    let opening = output::wrap([files].into_iter().chain(has_times.then(|| answer(diff))));
    let tables =
        diff.tables.iter().map(|table| format!("{}:\n{}", table.title, rows(table).text()));
    let note = has_times.then(|| output::wrap([NOTE]));
    output::paragraphs([opening, set_up(diff)].into_iter().chain(tables).chain(note))
}

fn answer(diff: &Diff) -> String {
    let rows = || diff.tables.iter().filter(|table| table.is_time).flat_map(|table| &table.rows);
    let outcomes = [
        (Some(Verdict::Faster), "faster in B"),
        (Some(Verdict::Slower), "slower in B"),
        (Some(Verdict::WithinNoise), "within the noise"),
        (Some(Verdict::TooFewRounds), "with too few rounds to tell"),
        (None, "in only one of the two"),
    ];
    let clause = |(verdict, words): (Option<Verdict>, &str)| {
        let count = rows().filter(|row| row.ratio.map(|ratio| ratio.verdict()) == verdict).count();
        (count > 0).then(|| format!("{count} {words}"))
    };
    format!(
        "Timed rows: {}.",
        output::list(&Vec::from_iter(outcomes.into_iter().filter_map(clause)))
    )
}

fn set_up(diff: &Diff) -> String {
    let (mut lines, mut only_a, mut only_b) = (Vec::new(), Vec::new(), Vec::new());
    for (name, sides) in &diff.set_up {
        let name = output::plain(name);
        match sides {
            Sides { a: Some(a), b: Some(b) } => lines.push(vec![name, shown(a), shown(b)]),
            Sides { a: Some(_), .. } => only_a.push(name),
            _ => only_b.push(name),
        }
    }
    let differences = match lines.is_empty() {
        true => "The set-up that both record is the same.".to_owned(),
        false => {
            format!("The set-up differs:\n{}", Table::new(&["setting", "A", "B"], 3, lines).text())
        }
    };
    let unrecorded =
        [("A", only_a), ("B", only_b)].into_iter().filter(|(_, names)| !names.is_empty());
    let sentences =
        unrecorded.map(|(side, names)| format!("Only {side} records {}.", output::list(&names)));
    format!("{differences}\n{}", output::wrap(sentences)).trim_end().to_owned()
}

fn rows(table: &Paired) -> Table {
    let or_dash = |text: Option<String>| text.unwrap_or_else(|| "-".to_owned());
    let line = |Pair { key, figure, ratio, vs_locked }: &Pair| {
        let ratio = ratio
            .map(|it| if table.is_time { it.to_string() } else { format!("{:.2}×", it.speedup) });
        let [a, b] =
            [vs_locked.a, vs_locked.b].map(|side| or_dash(side.map(|it| format!("{it:.2}×"))));
        let figures = [figure.a.map(rounded), figure.b.map(rounded), ratio].map(or_dash);
        key.iter().map(shown).chain(figures).chain([format!("{a} → {b}")]).collect()
    };
    let mut header = table.keys.clone();
    header.extend(["A", "B", if table.is_time { "B's speed over A's" } else { "B over A" }]);
    let has_speedups = table.rows.iter().any(|row| row.vs_locked.a.or(row.vs_locked.b).is_some());
    header.extend(has_speedups.then_some("vs locked"));
    Table::new(&header, table.keys.len(), table.rows.iter().map(line).collect())
}
