//! The study's answer in sentences, and as a chart.

use indicatif::HumanCount;

use super::{Simulated, Study};
use crate::chart::{Axis, Chart, Point, Series, Source};
use crate::detectors::{DetectorName, LOCKED};
use crate::experiment::NoVerdict;
use crate::present::Figure;

/// The subjects on the largest simulated machine, and on the largest real one.
pub fn answer(study: &Study) -> Vec<String> {
    let largest = study.rows.last().map_or(0, |row| row.processors);
    let machine = counted(largest, "processor");
    let rows = || study.rows.iter().filter(|row| row.processors == largest);
    if rows().all(|row| row.jobs == 0) {
        return vec![NoVerdict::NoJobs.explain("Simulated", format_args!(" on {machine}"))];
    }
    let mut sentences = Vec::new();
    for row in rows().filter(|row| is_subject(row.detector)) {
        let Simulated { detector, vs_locked_range, vs_strongest_range, strongest_rival, .. } = row;
        sentences.push(format!(
            "Simulated on {machine}, {detector} has {vs_locked_range} times the speed of {LOCKED}, \
             and {vs_strongest_range} times that of its strongest rival, {strongest_rival}."
        ));
        let real = study.measured.iter().rfind(|real| real.detector == *detector);
        if let Some((real, strongest)) = real.and_then(|real| Some((real, real.vs_strongest?))) {
            let (cores, outcome) =
                (counted(real.processors, "real core"), strongest.describe(Some(real.vs_locked)));
            sentences.push(format!("On {cores} it is {outcome}."));
        }
    }
    if study.machines.len() > 1 {
        sentences.push("The ranges are over plausible machines.".to_owned());
    }
    if largest > crate::cores() {
        sentences.push(format!(
            "A machine of {} cannot check the prediction, which rests on what it costs many to \
             share a cache line.",
            counted(crate::cores(), "core")
        ));
    }
    sentences
}

pub(super) fn is_subject(detector: DetectorName) -> bool {
    detector.is_subject_among(DetectorName::routed().iter().copied())
}

pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The speed-up over the locked counter: simulated, and for the subjects measured too.
pub fn figure(study: &Study) -> Figure {
    let mut series = Vec::new();
    for &detector in DetectorName::routed().iter().filter(|&&detector| detector != LOCKED) {
        let predicted = |row: &Simulated| Point {
            range: Some((row.vs_locked_range.0, row.vs_locked_range.1)),
            ..Point::exact(row.processors as f64, row.speedup_vs_locked)
        };
        let points =
            study.rows.iter().filter(|row| row.detector == detector).map(predicted).collect();
        let look = detector.place();
        series.push(Series { name: detector.to_string(), source: Source::Simulated, look, points });
        let real =
            study.measured.iter().filter(|row| row.detector == detector && is_subject(detector));
        let points =
            real.map(|row| Point::ratio(row.processors as f64, row.vs_locked, false)).collect();
        series.push(Series {
            name: format!("{detector} (measured)"),
            source: Source::Measured,
            look,
            points,
        });
    }
    series.retain(|series| !series.points.is_empty());
    let sizes = Vec::from_iter(study.rows.iter().map(|row| row.processors as f64));
    let chart = Chart {
        title: "Speed-up over the locked counter, by processors".to_owned(),
        subtitle: format!(
            "{}, {} cells, eager; simulated whiskers span plausible machines",
            study.caption,
            HumanCount(study.cells as u64)
        ),
        x: Axis::across("processors", &sizes),
        y: Axis::fitting("speed-up", &series),
        series,
    };
    Figure { name: "processors", chart, finding: answer(study).join(" ") }
}
