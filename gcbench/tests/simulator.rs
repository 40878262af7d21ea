//! The simulated machine against Leung and Ting's theorems.

use gcbench::graph::{GraphArgs, Shape};
use gcbench::simulator::{lower_bound, marking, worst_case};
use quiesce_gc::termination::Monitor;

#[test]
fn worst_cases_are_the_known_values() {
    let sizes = [1, 2, 3, 4, 5, 9, 10, 16, 17, 50, 64, 100, 256, 1024, 4096];
    let rows = worst_case::rows(&sizes).unwrap();
    let of = |name| -> Vec<usize> {
        rows.iter().filter(|row| row.detector == name).map(|row| row.worst_case).collect()
    };
    assert_eq!(of("optimal"), [4, 6, 8, 9, 11, 16, 18, 25, 27, 66, 81, 121, 289, 1089, 4225]);
    assert_eq!(of("abg"), sizes.map(|n| 2 * n + 2));
}

#[test]
fn each_detector_meets_its_bound_for_every_n() {
    for row in worst_case::rows(&Vec::from_iter(1..=300)).unwrap() {
        assert_eq!(row.worst_case, row.bound, "{row:?}");
    }
}

#[test]
fn no_interval_beats_the_bound_and_the_root_meets_it() {
    for row in lower_bound::rows(&Vec::from_iter((1..=150).chain([1024]))).unwrap() {
        let n = row.processors;
        assert_eq!(row.bound, (n as f64 + 2.0 * (n as f64).sqrt() + 1.0).ceil() as usize);
        assert_eq!(row.by_interval.len(), n);
        assert_eq!((row.best, row.at(row.root_interval)), (row.bound, row.bound), "n = {n}");
    }
}

#[test]
fn the_oracle_is_as_strong_as_the_exhaustive_adversary() {
    for row in lower_bound::rows(&Vec::from_iter(1..=30)).unwrap() {
        for interval in 1..=row.processors {
            let monitor = Monitor::with_interval(row.processors, interval);
            assert_eq!(row.at(interval), worst_case::worst_case(monitor));
        }
    }
}

#[test]
fn marking_counts_follow_from_the_protocols() {
    let shapes =
        [Shape::Random, Shape::Tree, Shape::List, Shape::Dag, Shape::PowerLaw, Shape::Wide];
    for (seed, shape) in (0..).zip(shapes) {
        for heaps in [2, 3, 5, 16, 1024] {
            let args = GraphArgs { shape, cells: 3000, heaps, seed, ..GraphArgs::default() };
            println!("{shape}, {heaps} processors, seed {seed}");
            let graph = args.build().unwrap();
            let live = graph.live_set();
            let crossing = |cell: usize| {
                let away = |to: &&u32| graph.heap_of[**to as usize] != graph.heap_of[cell];
                graph.successors(cell as u32).iter().filter(away).count() as u64
            };
            let jobs: u64 = (0..graph.cells()).filter(|&cell| live[cell]).map(crossing).sum();

            let rows = marking::rows(&[heaps], &args).unwrap();
            assert!(rows.iter().all(|row| row.jobs == jobs));
            let [optimal, abg, locked, atomic, ..] = &rows[..] else { panic!("{rows:?}") };
            for (row, worst) in [optimal, abg].into_iter().zip(worst_case::rows(&[heaps]).unwrap())
            {
                assert!((1..=worst.worst_case as u64).contains(&row.expensive_queries));
                assert!(row.global_writes_per_job <= Some(2.0));
                assert_eq!(row.locks_per_job, Some(0.0));
            }
            assert!(locked.global_writes_per_job > Some(2.0));
            assert_eq!(locked.locks_per_job, locked.global_writes_per_job);
            assert_eq!(atomic.global_writes_per_job, locked.global_writes_per_job);
            assert_eq!((atomic.locks_per_job, atomic.queries), (Some(0.0), 0));
        }
    }
}

#[test]
fn a_seed_fixes_the_marking() {
    let run = |seed| {
        marking::rows(&[7], &GraphArgs { cells: 2000, seed, ..marking::default_graph() }).unwrap()
    };
    assert_eq!(run(1), run(1));
    assert_ne!(run(1), run(2));
}

#[test]
fn a_marking_without_jobs_has_no_ratios() {
    for (processors, cells) in [(1, 100), (4, 0)] {
        let graph = GraphArgs { cells, ..marking::default_graph() };
        let rows = marking::rows(&[processors], &graph).unwrap();
        assert_eq!(rows.len(), quiesce_gc::DetectorKind::BUILT_IN.len());
        assert!(rows.iter().all(|row| row.jobs == 0 && row.global_writes_per_job.is_none()));
    }
}

#[test]
fn impossible_machines_are_refused() {
    for size in [0, 4097, usize::MAX] {
        assert!(worst_case::rows(&[size]).is_err());
        assert!(lower_bound::rows(&[size]).is_err());
        assert!(marking::rows(&[size], &marking::default_graph()).is_err());
    }
}
