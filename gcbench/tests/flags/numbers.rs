//! Counts and shares.

use std::path::Path;

use gcbench::flags::{count, count_in, share};
use serde_json::json;

use crate::{assert_refused, column, gcbench, json};

#[test]
fn counts_are_exact() {
    for (texts, value) in [
        ("1000000 +1000000 01000000 1_000_000 1e6 1E+6 1M 1000k 1_000K 0.001G 10e5", 1_000_000),
        ("2.5e6 2.5M 2500000.0", 2_500_000),
        ("500k .5M", 500_000),
        ("1.001k 10010e-1", 1001),
        ("0 -0 0.0 0k 0e99999999999", 0),
        ("9007199254740993 9.007199254740993e15", (1 << 53) + 1),
        ("18446744073709551615 18446744073.709551615G", u64::MAX),
    ] {
        for text in texts.split(' ') {
            assert_eq!(count::<u64>(text), Ok(value), "{text}");
        }
    }
}

#[test]
fn a_bad_count_is_told_why() {
    for (texts, cause) in [
        ("1.5 1e-3 1.0001k 1.00000000000000000001 1e-99999999999", "not a whole number"),
        ("18446744073709551616 2e19 1e39 9e38 1e99999999999", "too large"),
        ("-1 -1k -1e99", "negative"),
        ("1,000,000", "write 1000000"),
        (" k . e6 1e 1m 1kk 1Mi _1 1_ 1__0 1.2.3 --1 0x10 inf NaN 1,2 1,5M 5% ５", "such as"),
    ] {
        for text in texts.split(' ') {
            let error = count::<u64>(text).unwrap_err();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
    for text in ["0", "-1", "1.001k", "1e99"] {
        assert_eq!(count_in::<u32>(1..=1000)(text).unwrap_err(), "it must be from 1 to 1000");
    }
}

#[test]
fn a_percentage_is_the_same_number_as_its_decimal() {
    for tenths in 0..1000 {
        let percentage = format!("{}.{}%", tenths / 10, tenths % 10);
        assert_eq!(share(&percentage), Ok(format!("0.{tenths:03}").parse().unwrap()));
    }
    assert_eq!(["100%", "5e1%", "5e-1", "+.5"].map(share), [1.0, 0.5, 0.5, 0.5].map(Ok));
    for text in ["", "%", "50%%", "101%", "-1%", "NaN", "NaN%", "inf%", "0,5", "half"] {
        assert!(share(text).is_err_and(|error| !error.contains("write")), "{text}");
    }
}

#[test]
fn the_commands_take_them() {
    let run = |args: &str| json(Path::new("."), args);
    assert_eq!(
        run(
            "graph --cells 1.5k --degree 2e0 --heaps 0.003k --seed 1M --cross 10% --garbage 20% --skew 50%"
        ),
        run(
            "graph --cells 1500 --degree 2 --heaps 3 --seed 1000000 --cross 0.1 --garbage 0.2 --skew 0.5"
        ),
    );
    let sweep = |flags: &str| {
        let args = format!("sweep --detector optimal --dispatch batched --repeat 1e0 {flags}");
        column(&run(&args)["rows"], "value")
    };
    assert_eq!(sweep("--vary cells --values 1e2,0.2k,1_000"), json!([100, 200, 1000]));
    assert_eq!(sweep("--cells 100 --values 5%,0.5,50%"), json!([0.05, 0.5]));

    let race = run("race --simulate-only --only speedup --workers 2e0 --tasks 0.02k \
        --task-share 50% --cells 2M --stall-percent 7% --stall-micros 1k");
    assert_eq!(race["settings"]["tasks"], 20);
    assert_eq!(race["settings"]["task_share"], 0.5);
    assert_eq!(race["list_settings"]["cells"], 2_000_000);
    assert_eq!(race["list_settings"]["stall_percent"], 7);
    assert_eq!(race["list_settings"]["stall_micros"], 1000);
}

#[test]
fn a_near_miss_gets_the_right_spelling() {
    for (args, cause) in [
        ("--cells 1,000,000", "write 1000000"),
        ("--cross 50", "write 50%"),
        ("sweep --values 5,50", "write 5%"),
        ("sweep --vary cells --values 1.5", "not a whole number"),
        ("race --task-share 5%", "from 0.1 to 1, not 5%"),
        ("race --stall-percent 0.05", "from 1% to 100%"),
        ("race --cells 1G", "from 1 to 50000000"),
        ("--threads 5k", "from 1 to 4096, not 5000"),
    ] {
        assert_refused(Path::new("."), args, cause);
    }
}

#[test]
fn a_list_that_looks_like_one_number_gets_a_note() {
    let args = "sweep --vary cells --values 1,200,000 --detector abg --dispatch eager --repeat 1";
    let output = gcbench(Path::new("."), args);
    let errors = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success() && errors.contains("000 is a value of its own"), "{errors}");
}
