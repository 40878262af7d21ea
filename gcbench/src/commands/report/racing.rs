//! The charts of racing a serial chain, against Baudet, Brent and Kung's theory.

use anyhow::Result;

use super::Args;
use crate::chart::{Axis, Chart, Point, Series, Source};
use crate::commands::race;
use crate::output::list;
use crate::present::{Figure, Section};
use crate::racing::figure5::{self, Curve};
use crate::racing::speedup::{self, Program, Row, Settings};
use crate::statistics::{DEFAULT_ALLOWANCE, MIN_ROUNDS, Observer, Rounds};

const Y_TITLE: &str = "speed-up over one worker (×)";

pub(super) fn section(args: &Args) -> Result<Section> {
    Ok(Section {
        heading: "Does racing a serial chain match the theory?",
        introduction: "Every worker attempts the same task, and the first to finish moves the \
            chain on. Program A keeps every result; Program B keeps only the last, behind a \
            critical section. Task times are exponential. On real threads the tasks sleep, so \
            they need no core of their own."
            .to_owned(),
        table: None,
        figures: vec![by_workers(args)?, by_task_share(args.seed)],
    })
}

fn by_workers(args: &Args) -> Result<Figure> {
    let (workers, tasks): (&[usize], usize) =
        if args.quick { (&[2, 4], 20) } else { (&[2, 4, 8, 16, 32], 200) };
    let repeat = args.repeat.or(args.quick.then_some(MIN_ROUNDS));
    let settings =
        Settings { workers: workers.to_vec(), tasks, seed: args.seed, ..Settings::default() };
    let observer = Observer::start();
    let step = race::progress("racing", settings.races(), repeat);
    let rows = speedup::rows(&settings, Rounds::new(repeat, DEFAULT_ALLOWANCE), step)?;
    let mut findings = speedup::findings(&rows);
    findings.extend(observer.conditions().warning());

    let points = |program: Program, source: Source| -> Vec<Point> {
        let point = |row: &Row| {
            let x = row.workers as f64;
            Some(match source {
                Source::Formula => Point::exact(x, row.theory?),
                Source::Simulated => Point::exact(x, row.simulated),
                Source::Measured => Point {
                    range: row.vs_one?.interval(),
                    oversubscribed: row.workers > crate::cores(),
                    ..Point::exact(x, row.measured?)
                },
            })
        };
        rows.iter().filter(|row| row.program == program).filter_map(point).collect()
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

    let chart: Chart = Chart {
        title: "Speed-up of racing by workers".to_owned(),
        subtitle: format!(
            "{tasks} tasks; B has a task share of {}. 95% intervals from {} rounds; \
             higher is better.",
            settings.task_share, rows[0].rounds
        ),
        x: Axis::log("workers", &workers.iter().map(|&count| count as f64).collect::<Vec<f64>>()),
        y: Axis::from_zero(Y_TITLE, &series),
        series,
    };
    Ok(Figure { name: "racing", chart, finding: findings.join(" ") })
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
