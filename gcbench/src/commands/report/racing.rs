//! The charts of racing a serial chain, against Baudet, Brent and Kung's theory.

use anyhow::Result;
use indicatif::ProgressBar;

use super::{Args, Figure, Section};
use crate::chart::{Axis, Chart, Point, Series, Source};
use crate::commands::sweep::findings::list;
use crate::output;
use crate::racing::figure5::{self, Curve};
use crate::racing::speedup::{self, Program, Row, Settings};
use crate::statistics::Spread;

const Y_TITLE: &str = "speed-up over one worker (×)";

pub(super) fn section(args: &Args) -> Result<Section> {
    Ok(Section {
        heading: "Does racing a serial chain match the theory?",
        introduction: "Every worker attempts the same task, and the first to finish moves the \
            chain on. Program A keeps every result; Program B keeps only the last, behind a \
            critical section. Task times are exponential. On real threads the tasks sleep, so \
            they need no core of their own.",
        figures: vec![by_workers(args)?, by_task_share(args.seed)],
    })
}

fn by_workers(args: &Args) -> Result<Figure> {
    let (workers, tasks, repeat): (&[usize], usize, u64) =
        if args.quick { (&[2, 4], 20, 2) } else { (&[2, 4, 8, 16, 32], 200, 3) };
    let progress: ProgressBar =
        output::progress(repeat * (Program::ALL.len() * workers.len()) as u64)
            .with_message("racing");
    let settings: Settings = Settings { workers: workers.to_vec(), tasks, ..Settings::default() };
    // Each worker adds its number to the seed, so the rounds' seeds lie far apart.
    let rounds: Vec<Vec<Row>> = (0..repeat)
        .map(|round| Settings { seed: args.seed.wrapping_add(round << 32), ..settings.clone() })
        .map(|settings| speedup::rows(&settings, || progress.inc(1)))
        .collect::<Result<_>>()?;

    let spread = |at: usize, figure: fn(&Row) -> Option<f64>| -> Option<Spread> {
        Spread::of(rounds.iter().filter_map(|rows| figure(&rows[at])))
    };
    let points = |program: Program, source: Source| -> Vec<Point> {
        let point = |(at, row): (usize, &Row)| -> Option<Point> {
            let x: f64 = row.workers as f64;
            Some(match source {
                Source::Formula => Point::exact(x, row.theory?),
                Source::Simulated => {
                    Point::spread(x, &spread(at, |row| Some(row.simulated))?, false)
                }
                Source::Measured => {
                    Point::spread(x, &spread(at, |row| row.measured)?, row.workers > crate::cores())
                }
            })
        };
        let own = rounds[0].iter().enumerate().filter(|(_, row)| row.program == program);
        own.filter_map(point).collect()
    };
    // The paper has no curve for Program B beyond two workers.
    let series: Vec<Series> = [
        ("A in theory", Program::A, Source::Formula, 0),
        ("A", Program::A, Source::Simulated, 0),
        ("A on threads", Program::A, Source::Measured, 0),
        ("B", Program::B, Source::Simulated, 1),
        ("B on threads", Program::B, Source::Measured, 1),
    ]
    .map(|(name, program, source, look)| Series {
        name: name.to_owned(),
        source,
        look,
        points: points(program, source),
    })
    .into();

    let median = |(at, row): (usize, &Row)| Row {
        simulated: spread(at, |row| Some(row.simulated)).map_or(row.simulated, |all| all.median),
        measured: spread(at, |row| row.measured).map(|all| all.median),
        ..row.clone()
    };
    let medians: Vec<Row> = rounds[0].iter().enumerate().map(median).collect();
    let chart: Chart = Chart {
        title: "Speed-up of racing by workers".to_owned(),
        subtitle: format!(
            "{tasks} tasks; B has a task share of {}. Median and range of {repeat} runs; \
             higher is better.",
            settings.task_share
        ),
        x: Axis::log("workers", &workers.iter().map(|&count| count as f64).collect::<Vec<f64>>()),
        y: Axis::from_zero(Y_TITLE, &series),
        series,
    };
    Ok(Figure { name: "racing", chart, finding: speedup::findings(&medians).join(" ") })
}

fn by_task_share(seed: u64) -> Figure {
    let curves: Vec<Curve> = figure5::curves(seed);
    let mut series: Vec<Series> = Vec::new();
    for (look, curve) in curves.iter().enumerate() {
        let name: &str = curve.distribution.name();
        let points = |height: fn(&figure5::Point) -> f64| {
            curve.points.iter().map(move |point| Point::exact(point.task_share, height(point)))
        };
        let theory: Vec<Point> = points(|point| point.theory).collect();
        let simulated: Vec<Point> = points(|point| point.simulated).skip(1).step_by(2).collect();
        series.extend([
            Series {
                name: format!("{name} in theory"),
                source: Source::Formula,
                look,
                points: theory,
            },
            Series { name: name.to_owned(), source: Source::Simulated, look, points: simulated },
        ]);
    }
    let thresholds: Vec<String> = (curves.iter())
        .map(|curve| format!("{:.3} ({})", curve.break_even, curve.distribution.name()))
        .collect();
    let gap: f64 = (curves.iter().flat_map(|curve| &curve.points))
        .map(|point| (point.simulated / point.theory - 1.0).abs() * 100.0)
        .fold(0.0, f64::max);
    let finding: String = format!(
        "In theory a second worker pays above a task share of {}. \
         Simulation differs from theory by at most {gap:.2}%.",
        list(&thresholds)
    );
    let chart: Chart = Chart {
        title: "Program B with two workers".to_owned(),
        subtitle: "By distribution of the critical section's length; higher is better.".to_owned(),
        x: Axis::linear("task share of a serial run", &[0.0, 0.25, 0.5, 0.75, 1.0]),
        y: Axis::from_zero(Y_TITLE, &series),
        series,
    };
    Figure { name: "racing-task-share", chart, finding }
}
