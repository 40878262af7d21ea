//! Racing along a list of collector cells, and the verdicts drawn from it.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use gcbench::racing::list::{self, Row, Settings};

/// `list::rows` fails unless every race visits every cell once, in order.
#[test]
fn every_race_walks_the_whole_list_however_it_is_cut() {
    let seed =
        std::env::var("QUIESCE_SEED").map_or_else(|_| rand::random(), |s| s.parse().unwrap());
    println!("QUIESCE_SEED={seed}");
    for (cells, segment_cells) in [(1, 1), (10, 100), (1000, 100), (1001, 100), (200, 1)] {
        let (workers, stall_micros, repeats) = (vec![3, 1, 3], 100, 2);
        let defaults = Settings { seed, ..Settings::default() };
        let settings =
            Settings { workers, cells, segment_cells, stall_micros, repeats, ..defaults };
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || sender.send(list::rows(&settings, || ()).unwrap()));
        let rows = receiver.recv_timeout(Duration::from_secs(120)).expect("no rows");

        let cases: Vec<_> = rows.iter().map(|row| (row.stalls, row.workers)).collect();
        assert_eq!(cases, [(false, 1), (false, 3), (true, 1), (true, 3)]);
        for pair in rows.chunks(2) {
            assert_eq!(pair[0].speedup, 1.0);
            assert_eq!(pair[1].speedup, pair[0].wall_ms / pair[1].wall_ms);
            assert!((pair[1].wall_min_ms..=pair[1].wall_max_ms).contains(&pair[1].wall_ms));
            let has_clock = cfg!(any(target_os = "linux", target_os = "macos"));
            assert_eq!(pair[1].processor_ms.is_some(), has_clock);
        }
    }
}

#[test]
fn a_verdict_needs_a_margin_and_ranges_that_do_not_overlap() {
    let row = |workers, wall_ms: f64, spread: f64| Row {
        stalls: true,
        workers,
        wall_ms,
        wall_min_ms: wall_ms - spread,
        wall_max_ms: wall_ms + spread,
        processor_ms: None,
        speedup: 100.0 / wall_ms,
        processor_ratio: (workers == 2).then_some(1.9),
    };
    let (one, fast, slow) = (row(1, 100.0, 1.0), row(2, 50.0, 5.0), row(3, 200.0, 5.0));
    let (noisy, close) = (row(4, 80.0, 30.0), row(5, 97.0, 1.0));
    let expected = [
        "With stalls, racing 2 workers pays: 2.00 times the speed of one, \
         for 1.9 times the processor time.",
        "With stalls, racing 3 workers loses: 0.50 times the speed of one.",
        "With stalls, racing 4 workers makes no clear difference: 1.25 times the speed of one.",
        "With stalls, racing 5 workers makes no clear difference: 1.03 times the speed of one.",
    ];
    assert_eq!(list::findings(&[one, fast, slow, noisy, close]), expected);
}
