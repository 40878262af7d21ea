//! Racing along a list of collector cells, and the verdicts drawn from it.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use gcbench::racing::list::{self, Row, Settings};
use gcbench::statistics::{Ratio, Rounds};

/// `list::rows` fails unless every race visits every cell once, in order.
#[test]
fn every_race_walks_the_whole_list_however_it_is_cut() {
    let seed =
        std::env::var("QUIESCE_SEED").map_or_else(|_| rand::random(), |s| s.parse().unwrap());
    println!("QUIESCE_SEED={seed}");
    for (cells, segment_cells) in [(1, 1), (10, 100), (1000, 100), (1001, 100), (200, 1)] {
        let defaults = Settings { seed, stall_micros: 100, ..Settings::default() };
        let settings = Settings { workers: vec![3, 1, 3], cells, segment_cells, ..defaults };
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || {
            sender.send(list::rows(&settings, Rounds::Exactly(2), || ()).unwrap())
        });
        let rows = receiver.recv_timeout(Duration::from_secs(120)).expect("no rows");

        let cases: Vec<_> = rows.iter().map(|row| (row.stalls, row.workers)).collect();
        assert_eq!(cases, [(false, 1), (false, 3), (true, 1), (true, 3)]);
        for pair in rows.chunks(2) {
            assert_eq!(pair[0].speedup, 1.0);
            let paired = Ratio::paired(&pair[1].wall_samples_ms, &pair[0].wall_samples_ms);
            assert_eq!((pair[0].vs_one, pair[1].vs_one), (None, Some(paired)));
            assert_eq!((pair[1].speedup, pair[1].wall_samples_ms.len()), (paired.speedup, 2));
            assert!((pair[1].wall_min_ms..=pair[1].wall_max_ms).contains(&pair[1].wall_ms));
            let has_clock = cfg!(any(target_os = "linux", target_os = "macos"));
            assert_eq!(pair[1].processor_ms.is_some(), has_clock);
        }
    }
}

#[test]
fn a_verdict_comes_from_the_interval() {
    let row = |workers: usize, walls: &[f64]| Row {
        stalls: true,
        workers,
        wall_ms: 0.0,
        wall_min_ms: 0.0,
        wall_max_ms: 0.0,
        processor_ms: None,
        speedup: 0.0,
        processor_ratio: None,
        vs_one: (workers > 1).then(|| Ratio::paired(walls, &[100.0; 5])),
        processor_vs_one: (workers == 2).then(|| Ratio::paired(&[1.0; 5], &[1.9; 5])),
        wall_samples_ms: walls.to_vec(),
    };
    let rows = [
        row(1, &[100.0; 5]),
        row(2, &[50.0; 5]),
        row(3, &[200.0; 5]),
        row(4, &[50.0, 200.0, 50.0, 200.0, 100.0]),
        row(5, &[50.0; 4]),
    ];
    let expected = [
        "With stalls, racing 2 workers pays: 2.00× (2.00–2.00) the speed of one, \
         for 1.90× (1.90–1.90) the processor time.",
        "With stalls, racing 3 workers loses: 0.50× (0.50–0.50) the speed of one.",
        "With stalls, racing 4 workers makes no clear difference: ~1.00× (0.42–2.36) the speed of one.",
        "With stalls, racing 5 workers had too few rounds to judge.",
    ];
    assert_eq!(list::findings(&rows), expected);
}
