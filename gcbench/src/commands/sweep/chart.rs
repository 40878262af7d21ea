//! A sweep's marking times as one chart.

use indicatif::HumanCount;

use super::plan::Value;
use super::rows::Row;
use super::vary::Vary;
use crate::chart::{Axis, COLOURS, Chart, Point, Series, Source};
use crate::experiment::Rival;

/// A line for each name that `series_of` gives the rivals, with its look. `setting` opens the subtitle.
pub fn of(
    rows: &[Row],
    vary: Vary,
    title: String,
    setting: &str,
    series_of: impl Fn(Rival) -> (String, usize),
) -> Chart {
    let mut values = Vec::from_iter(rows.iter().map(|row| row.value));
    values.dedup();
    let place = |value: Value| match value {
        Value::Share(share) => share,
        Value::Count(count) => count as f64,
        Value::Shape(_) => values.iter().take_while(|&&other| other != value).count() as f64,
    };
    let mut series: Vec<Series> = Vec::new();
    for row in rows {
        let (name, look) = series_of(row.run.rival);
        let point = Point::spread(place(row.value), &row.run.mark_ms, row.oversubscribed);
        match series.iter_mut().find(|series| series.name == name) {
            Some(series) => series.points.push(point),
            None => {
                series.push(Series { name, source: Source::Measured, look, points: vec![point] })
            }
        }
    }
    series.iter_mut().for_each(|series| series.points.sort_by(|a, b| a.x.total_cmp(&b.x)));

    let x = match vary {
        Vary::Shape => Axis::categories("shape", values.iter().map(Value::to_string).collect()),
        _ => Axis::across(vary.axis_title(), &Vec::from_iter(values.iter().copied().map(place))),
    };
    let samples = || rows.iter().map(|row| row.samples);
    let runs = match (samples().min().unwrap_or(0), samples().max().unwrap_or(0)) {
        (1, 1) => "one run".to_owned(),
        (least, most) if least == most => format!("median and range of {most} runs"),
        (least, most) => format!("median and range of {least}–{most} runs"),
    };
    let fixed = |unit: &str, count: fn(&Row) -> usize| {
        let is_fixed = rows.iter().all(|row| count(row) == count(&rows[0]));
        if is_fixed {
            format!(", {} {unit}", HumanCount(count(&rows[0]) as u64))
        } else {
            String::new()
        }
    };
    let (cells, threads) =
        (fixed("cells", |row| row.graph.cells), fixed("threads", |row| row.run.rival.threads));
    let subtitle = format!("{setting}{cells}{threads}; {runs}");
    Chart { title, subtitle, x, y: Axis::fitting("marking time (ms)", &series), series }
}

/// Names each rival by what tells it from the others. A detector keeps its colour in every mode.
pub fn by_rival(rows: &[Row], vary: Vary) -> impl Fn(Rival) -> (String, usize) {
    let mode =
        move |rival: Rival| (rival.dispatch, (vary != Vary::Threads).then_some(rival.threads));
    let first_rows = rows.iter().take_while(|row| row.value == rows[0].value);
    let mut modes = Vec::from_iter(first_rows.map(|row| mode(row.run.rival)));
    modes.dedup();
    move |rival| {
        let threads = mode(rival).1.filter(|_| modes.iter().any(|other| other.1 != modes[0].1));
        let name = match threads {
            Some(threads) => format!("{rival}, {threads} threads"),
            None => rival.to_string(),
        };
        let earlier_modes = modes.iter().take_while(|&&other| other != mode(rival)).count();
        (name, rival.detector.place() + COLOURS * earlier_modes)
    }
}
