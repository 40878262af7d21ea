//! The formulas and the simulation of a race, against the paper and against each other.

use gcbench::racing::model::{Distribution, Model, Section};
use gcbench::racing::speedup::{self, Program, Row};
use gcbench::racing::{figure5, simulate, theory};
use gcbench::statistics::Ratio;

fn seed() -> u64 {
    let seed = std::env::var("QUIESCE_SEED").map_or(1980, |text| text.parse().unwrap());
    println!("QUIESCE_SEED={seed}");
    seed
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual / expected - 1.0).abs() < tolerance, "{actual} is not near {expected}");
}

fn program_a(workers: usize, tasks: usize) -> Model {
    Model { workers, tasks, section: None }
}

#[test]
fn theorem_5_1_has_its_known_values() {
    let limit = |workers| theory::speedup(program_a(workers, 1 << 30)).unwrap();
    for (workers, expected) in [(1, 1.0), (2, 4.0 / 3.0), (3, 27.0 / 17.0), (4, 128.0 / 71.0)] {
        assert_near(limit(workers), expected, 1e-8);
    }
    let asymptotic_sum = (std::f64::consts::PI * 1024.0 / 2.0).sqrt() - 1.0 / 3.0;
    assert_near(limit(1024), 1024.0 / asymptotic_sum, 1e-3);
    // One task takes the least of k exponential times.
    assert_eq!(theory::speedup(program_a(8, 1)), Some(8.0));
}

#[test]
fn program_a_simulates_within_two_percent_of_theorem_5_1() {
    let seed = seed();
    let long = [1, 2, 3, 4, 8, 16, 64, 100, 256].map(|workers| program_a(workers, 500));
    for model in long.into_iter().chain([program_a(16, 1), program_a(16, 3)]) {
        assert_near(simulate::speedup(model, seed), theory::speedup(model).unwrap(), 0.02);
    }
}

#[test]
fn program_b_simulates_within_two_percent_of_theorem_6_1() {
    let seed = seed();
    for distribution in Distribution::ALL {
        for (workers, tasks) in [(1, 500), (2, 1), (2, 4), (2, 500)] {
            let section = Some(Section::with_task_share(distribution, 0.6));
            let model = Model { workers, tasks, section };
            assert_near(simulate::speedup(model, seed), theory::speedup(model).unwrap(), 0.02);
        }
    }
}

#[test]
fn a_crowded_critical_section_lets_one_result_through_for_each_turn_of_its_queue() {
    let section = Section::with_task_share(Distribution::Constant, 0.5);
    let model = Model { workers: 64, tasks: 500, section: Some(section) };
    assert_eq!(theory::speedup(model), None);
    assert_near(simulate::speedup(model, seed()), 2.0 / 64.0, 0.02);
}

#[test]
fn figure_5_agrees_with_its_simulation_and_crosses_one_at_the_break_even() {
    let curves = figure5::curves(seed());
    assert_eq!(curves.iter().map(|c| c.distribution).collect::<Vec<_>>(), Distribution::ALL);
    assert_near(curves[0].break_even, 2.0 - 2f64.sqrt(), 1e-9);
    for curve in &curves {
        assert_near(curve.points.last().unwrap().theory, 4.0 / 3.0, 1e-9);
        for point in &curve.points {
            assert_near(point.simulated, point.theory, 0.02);
            assert_eq!(point.theory > 1.0, point.task_share > curve.break_even);
        }
    }
}

#[test]
fn findings_follow_the_rows() {
    let row = |workers, simulated| Row {
        program: Program::B,
        workers,
        simulated,
        theory: None,
        measured: None,
        vs_one: None,
        rounds: 0,
    };
    let losing = speedup::findings(&[row(2, 0.9)]);
    assert_eq!(losing, ["In simulation, Program B never beats one worker."]);
    let mixed = speedup::findings(&[row(2, 1.2), row(4, 1.6), row(32, 0.5)]).join(" ");
    assert!(mixed.contains("4 workers: 1.60 times as fast as one, for 2.5 times"), "{mixed}");
    assert!(mixed.contains("With 32 workers it is slower"), "{mixed}");

    let measured = |workers, serial| Row {
        vs_one: Some(Ratio::paired(&[1.0; 5], &[serial; 5])),
        ..row(workers, 1.2)
    };
    let expected = "On real threads, Program B at its best, with 4 workers, is 1.50 times as fast \
                    as one worker (1.50–1.50).";
    assert_eq!(speedup::findings(&[measured(4, 1.5), measured(8, 1.4)])[0], expected);
}
