//! The simulated machine with clocks, and its cost model.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use clap::ValueEnum;
use gcbench::detectors::{DetectorName, LOCKED, OPTIMAL};
use gcbench::experiment::WaitName;
use gcbench::graph::{Graph, GraphArgs, Shape};
use gcbench::simulator::timed::{self, Cost, Costs, Line, Timing};
use quiesce_gc::DetectorKind;

const ABG: DetectorName = DetectorName::BuiltIn(DetectorKind::Abg);
const ATOMIC: DetectorName = DetectorName::BuiltIn(DetectorKind::AtomicCounter);
const CREDIT: DetectorName = DetectorName::BuiltIn(DetectorKind::CreditCounter);
const FOUR: DetectorName = DetectorName::BuiltIn(DetectorKind::FourCounter);

fn round_ns(cost: Cost) -> f64 {
    match cost {
        Cost::Transfer => 50.0,
        Cost::Stream => 5.0,
        Cost::Hit => 1.0,
        Cost::Fence => 2.0,
        Cost::Atomic => 3.0,
        Cost::ContendedAtomic => 15.0,
        Cost::Lock => 6.0,
        Cost::ContendedLock => 30.0,
        Cost::Linger => 1000.0,
        Cost::Work => 20.0,
    }
}

fn costs() -> Costs {
    Costs::new(round_ns).unwrap()
}

fn costs_with(changed: Cost, ns: f64) -> Costs {
    Costs::new(|cost| if cost == changed { ns } else { round_ns(cost) }).unwrap()
}

fn generated(shape: Shape, cells: usize, heaps: usize, seed: u64) -> Graph {
    println!("{shape} graph, {cells} cells, {heaps} heaps, seed {seed}");
    GraphArgs { shape, cells, heaps, seed, ..GraphArgs::default() }.build().unwrap()
}

/// Fails on wrong marks, an early report or a hang.
fn mark_with(graph: &Graph, detector: DetectorName, wait: WaitName, costs: Costs) -> Timing {
    let (graph, (sender, receiver)) = (graph.clone(), mpsc::channel());
    thread::spawn(move || {
        _ = sender.send(timed::mark(&graph, &graph.live_set(), detector, wait, &costs));
    });
    receiver.recv_timeout(Duration::from_secs(300)).expect("the simulation ends").unwrap()
}

fn mark(graph: &Graph, detector: DetectorName) -> Timing {
    mark_with(graph, detector, WaitName::Deferred, costs())
}

#[test]
fn a_write_pays_for_a_transfer_only_when_the_line_is_elsewhere() {
    let (mut line, atomic) = (Line::held_by(0), costs().atomic());
    assert_eq!(line.write(0, 0.0, atomic), 3.0);
    assert_eq!(line.write(1, 100.0, atomic), 153.0);
    assert_eq!(line.write(1, 153.0, atomic), 156.0);
}

#[test]
fn contending_writers_take_turns_at_the_contended_cost() {
    let (mut line, locked) = (Line::held_by(0), costs().locked());
    let ends = [0, 1, 2, 3].map(|writer| line.write(writer, 0.0, locked));
    assert_eq!(ends, [6.0, 36.0, 66.0, 96.0]);
    assert_eq!(line.write(0, 6.0, locked), 126.0);
}

#[test]
fn readers_share_a_line_until_it_is_written() {
    let (mut line, plain) = (Line::held_by(0), costs().plain());
    assert_eq!(line.read(1, 0.0, plain), 51.0);
    assert_eq!([2, 70].map(|reader| line.read(reader, 100.0, plain)), [151.0; 2]);
    assert_eq!([0, 1, 2, 70].map(|reader| line.read(reader, 200.0, plain)), [201.0; 4]);
    assert_eq!(line.write(0, 300.0, plain), 351.0);
    assert_eq!(line.read(70, 400.0, plain), 451.0);
}

#[test]
fn one_cell_on_one_processor_takes_the_sum_of_its_steps() {
    let graph = Graph { roots: vec![0], ..Graph::from_edges(1, &[]) };
    // A look at the empty queue's slot, and then the root's work.
    let job_end = 1.0 + 20.0;
    // Lingering starts once the slot has been read again.
    let bedtime = 1.0 + 1000.0;
    // The head and tail, α, a fence and β. Then the monitor reads β and γ.
    let flags = (2.0 + 1.0 + 2.0 + 1.0) + 2.0;
    // Two counts with a fence, and a read in each of two waves.
    let waves = (1.0 + 2.0 + 1.0) + 2.0;
    let reports = [(LOCKED, 6.0), (ATOMIC, 3.0), (CREDIT, 3.0), (OPTIMAL, flags), (FOUR, waves)];
    for (detector, report) in reports {
        let timing = mark(&graph, detector);
        assert_eq!(timing.detection_ns, bedtime + report, "{detector}");
        assert_eq!(timing.mark_ns, job_end + bedtime + report, "{detector}");
    }
}

#[test]
fn every_shape_is_marked_with_one_job_for_each_crossing_pointer() {
    for (&shape, seed) in Shape::value_variants().iter().zip(1..) {
        for heaps in [1, 2, 3, 17, 130] {
            let graph = generated(shape, 1500, heaps, seed);
            let crossing = |cell: u32| {
                let heap = |cell: u32| graph.heap_of[cell as usize];
                graph.successors(cell).iter().filter(|&&to| heap(to) != heap(cell)).count() as u64
            };
            let live = (0..).zip(graph.live_set()).filter(|&(_, is_live)| is_live);
            let jobs: u64 = live.map(|(cell, _)| crossing(cell)).sum();
            for &detector in DetectorName::routed() {
                for wait in [WaitName::Deferred, WaitName::Blocking] {
                    assert_eq!(mark_with(&graph, detector, wait, costs()).tally.jobs, jobs);
                }
            }
        }
    }
}

#[test]
fn extreme_costs_still_end_with_the_right_marks() {
    for graph in [Shape::Random, Shape::List].map(|shape| generated(shape, 600, 9, 2)) {
        for cost in Cost::ALL {
            for ns in [*Cost::RANGE.start(), *Cost::RANGE.end()] {
                for (&detector, &wait) in
                    DetectorName::routed().iter().zip(WaitName::value_variants().iter().cycle())
                {
                    let timing = mark_with(&graph, detector, wait, costs_with(cost, ns));
                    assert!(0.0 < timing.detection_ns && timing.detection_ns < timing.mark_ns);
                }
            }
        }
    }
}

#[test]
fn wrong_marks_are_an_error() {
    let graph = generated(Shape::Random, 100, 2, 1);
    let error = timed::mark(&graph, &[true; 100], OPTIMAL, WaitName::Deferred, &costs());
    assert!(error.unwrap_err().to_string().contains("not the live ones"));
}

#[test]
fn only_the_counters_of_every_job_saturate() {
    let [few, many] = [16, 64].map(|heaps| generated(Shape::Random, 100_000, heaps, 3));
    let gain = |detector| mark(&few, detector).mark_ns / mark(&many, detector).mark_ns;
    for detector in [OPTIMAL, CREDIT, FOUR] {
        assert!(gain(detector) > 2.5, "{detector}: {}", gain(detector));
    }
    for (counter, cost) in [(LOCKED, Cost::ContendedLock), (ATOMIC, Cost::ContendedAtomic)] {
        assert!(gain(counter) < 1.1, "{counter}: {}", gain(counter));
        let Timing { mark_ns, tally, .. } = mark(&many, counter);
        let ns_per_update = mark_ns / tally.counter_ops as f64;
        assert!((ns_per_update / costs()[cost] - 1.0).abs() < 0.05, "{counter}: {ns_per_update}");
    }
}

/// The paper counts every query alike. With caches, the extra queries of `abg` are mostly hits.
#[test]
fn optimal_detects_sooner_than_abg_when_every_query_costs_the_same() {
    let costs = Costs::new(|cost| match cost {
        Cost::Hit => 50.0,
        Cost::Transfer => 0.01,
        _ => round_ns(cost),
    });
    let (costs, mut delays) = (costs.unwrap(), [0.0; 2]);
    for seed in 1..=8 {
        let graph = generated(Shape::Random, 20_000, 1024, seed);
        for (sum, detector) in delays.iter_mut().zip([OPTIMAL, ABG]) {
            *sum += mark_with(&graph, detector, WaitName::Deferred, costs).detection_ns;
        }
    }
    assert!(delays[0] < delays[1], "{delays:?}");
}
