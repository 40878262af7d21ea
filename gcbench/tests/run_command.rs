//! `gcbench run` from the command line.

use std::process::Command;

use serde_json::Value;

/// Runs `gcbench run`, and returns its success, output and errors.
fn run(args: &str) -> (bool, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gcbench"));
    let output = command.arg("run").args(args.split_whitespace()).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.success(), text(output.stdout), text(output.stderr))
}

fn report(args: &str) -> Value {
    let (success, output, errors) = run(&format!("{args} --format json"));
    assert!(success, "{errors}");
    serde_json::from_str(&output).unwrap()
}

#[test]
fn binary_trees_prints_the_standard_lines_on_any_number_of_mutators() {
    let lines = "stretch tree of depth 11\t check: 4095\n\
                 1024\t trees of depth 4\t check: 31744\n\
                 256\t trees of depth 6\t check: 32512\n\
                 64\t trees of depth 8\t check: 32704\n\
                 16\t trees of depth 10\t check: 32752\n\
                 long lived tree of depth 10\t check: 2047\n";
    for mutators in [1, 2, 3, 20] {
        let (success, output, errors) =
            run(&format!("binary-trees --depth 10 --mutators {mutators}"));
        assert!(success, "{errors}");
        assert_eq!(output, lines);
    }
}

#[test]
fn a_small_depth_is_raised_to_six() {
    assert!(run("binary-trees --depth 0").1.ends_with("long lived tree of depth 6\t check: 127\n"));
}

#[test]
fn the_long_lived_tree_survives_collections_on_two_mutators() {
    let report = report("binary-trees --depth 14 --mutators 2");
    assert!(report["collections"].as_u64().unwrap() > 0);
    assert_eq!(report["long_lived"]["check"], 32767);
}

#[test]
fn repeated_runs_each_have_a_new_collector_and_the_median_is_reported() {
    let once = report("binary-trees --depth 14");
    for flags in ["binary-trees --depth 14 --repeat 3", "--repeat 3 binary-trees --depth 14"] {
        let thrice = report(flags);
        assert_eq!(thrice["times_ms"]["samples"].as_array().unwrap().len(), 3);
        assert_eq!(thrice["time_ms"], thrice["times_ms"]["median"]);
        assert_eq!((&thrice["repeat"], &once["repeat"]), (&3.into(), &1.into()));
        assert_eq!(thrice["collections"], once["collections"]);
    }
    let (_, output, errors) = run("binary-trees --depth 6 --repeat 2");
    assert_eq!(output, run("binary-trees --depth 6").1);
    assert!(errors.contains("the median of 2 runs"), "{errors}");
    assert!(run("classic --repeat 0").2.contains("--repeat"));
}

#[test]
fn classic_has_the_standard_parameters() {
    let report = report("classic");
    let batches = report["batches"].as_array().unwrap();
    let trees: Vec<_> = batches.iter().map(|batch| batch["trees"].as_u64().unwrap()).collect();
    assert_eq!(trees, [33824, 8256, 2052, 512, 128, 32, 8]);
    assert_eq!(report["long_lived_nodes"], 131071);
    assert!(report["collections"].as_u64().unwrap() > 0);
}

#[test]
fn every_workload_gives_the_same_result_with_generations_and_with_a_pause_target() {
    for (args, result) in [
        ("binary-trees --depth 14 --mutators 2", "batches"),
        ("classic --depth 14", "checksum"),
        ("steady --depth 14 --rounds 600", "short_lived_nodes"),
        ("splay --entries 500 --rounds 100", "checksum"),
        ("churn --depth 14 --rounds 5000", "short_lived_nodes"),
        ("cache --entries 20k --rounds 5000", "checksum"),
        ("game --entries 20k --frames 60", "checksum"),
        ("grow --entries 1.5M", "intact_entries"),
        ("grow --entries 600k --container map", "intact_entries"),
    ] {
        let (plain, generational) = (report(args), report(&format!("{args} --generational")));
        assert!(!plain[result].is_null() && plain[result] == generational[result], "{args}");
        assert_eq!(plain["minor_collections"], 0);
        assert!(generational["minor_collections"].as_u64().unwrap() > 0, "{args}");
        let pauses = &generational["pauses"];
        assert!(pauses["p50_ms"].as_f64().unwrap() <= pauses["p99_ms"].as_f64().unwrap());
        assert_eq!(pauses["max_ms"], generational["max_pause_ms"]);
        for flags in ["--pause-target 50us", "--pause-target 0.05ms --generational"] {
            let sliced = report(&format!("{args} {flags}"));
            assert_eq!(sliced[result], plain[result], "{args} {flags}");
            assert!(sliced["pause_target_ms"] == 0.05 && plain["pause_target_ms"].is_null());
            assert!(sliced["pauses"]["max_ms"].as_f64() <= sliced["max_pause_ms"].as_f64());
        }
    }
}

#[test]
fn the_smallest_trees_work() {
    assert_eq!(report("steady --depth 6 --rounds 10")["live_nodes"], 127);
    assert!(report("splay --entries 1 --rounds 3")["steps"]["max_ms"].is_number());
    assert_eq!(report("churn --depth 9 --rounds 10")["short_lived_nodes"], 10 * 7 * 63);
    assert_eq!(report("cache --entries 1 --rounds 3")["checksum"], 150);
    assert_eq!(report("game --entries 1 --frames 3")["checksum"], 6000);
    assert_eq!(report("grow --entries 1 --container map")["intact_entries"], 1);
}

#[test]
fn a_game_reports_its_frames() {
    let args = "game --entries 20k --frames 150 --step 2ms --pause-target 1ms";
    let report = report(args);
    assert!(report["step_ms"] == 2.0 && report["collector_per_frame"]["max_ms"].is_number());
    assert!(report["full_collections_in_frames"].as_u64().unwrap() >= 3);
    for peak in report["heap_bytes_by_third"].as_array().unwrap() {
        assert!((2 << 20..64 << 20).contains(&peak.as_u64().unwrap()), "{peak}");
    }
    assert!(run(args).1.contains("the collector's time in a frame: median"));
}

#[test]
fn the_released_fields_are_all_still_there() {
    let released: Value =
        serde_json::from_str(include_str!("data/released-results/run.json")).unwrap();
    let current = report("binary-trees --depth 8");
    for field in released.as_object().unwrap().keys() {
        assert!(current.get(field).is_some(), "{field}");
    }
    let steps = &report("steady --depth 6 --rounds 5")["steps"];
    for field in ["p50_ms", "p90_ms", "p99_ms", "fifth_longest_ms", "max_ms"] {
        assert!(steps[field].is_number(), "{field}");
    }
}

#[test]
fn the_longest_gap_is_the_best_of_the_runs() {
    let args = "churn --depth 12 --rounds 5000 --repeat 3";
    let report = report(args);
    let longest = report["longest_gaps_ms"]["samples"].as_array().unwrap();
    assert!(longest.len() == 3 && longest.contains(&report["steps"]["max_ms"]));
    let best = longest.iter().filter_map(Value::as_f64).reduce(f64::min);
    assert_eq!(report["longest_gap_ms"].as_f64(), best);
    assert!(report["setup_longest_gap_ms"].is_number());
    assert_eq!(report["utilisation"][0]["window_ms"], 1);
    assert!((0.0..=1.0).contains(&report["utilisation"][0]["share"].as_f64().unwrap()));

    let (_, output, errors) = run(args);
    for words in ["99.9% ", "minimum mutator utilisation: ", "in the best of 3 runs"] {
        assert!(output.contains(words), "{output}");
    }
    assert!(!(output + &errors).contains("fifth"));
}

#[test]
fn a_workload_with_rounds_has_a_chart() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chart.svg");
    let draw = |args: &str| run(&format!("{args} -o {}", path.display()));
    assert!(draw("classic --depth 6").2.contains("no rounds") && !path.exists());
    assert!(draw("churn --depth 12 --rounds 5000 --repeat 2 --pause-target 500us").0);
    let text = std::fs::read_to_string(&path).unwrap();
    let svg = roxmltree::Document::parse(&text).unwrap();
    let size = |name| svg.root_element().attribute(name).unwrap().parse::<u32>().unwrap();
    assert_eq!(size("width") * 9, size("height") * 16);
    assert!(text.contains("utilisation on churn") && text.contains("target of 0.500 ms"));
}

#[test]
fn bad_values_get_one_line() {
    let mut cases = vec![
        ("", "binary-trees"),
        ("trees", "trees"),
        ("binary-trees --depth -1", "--depth"),
        ("binary-trees --depth 64", "--depth"),
        ("binary-trees --mutators 0", "--mutators"),
        ("binary-trees --mutators 100000", "--mutators"),
        ("classic --depth 1", "--depth"),
        ("steady --depth 5", "--depth"),
        ("steady --rounds 0", "--rounds"),
        ("splay --entries 0", "--entries"),
        ("churn --depth 5", "--depth"),
        ("cache --entries 0", "--entries"),
        ("game --frames 2", "--frames"),
        ("game --step 1", "--step"),
        ("grow --container list", "vec, map"),
        ("churn --pause-target", "--pause-target"),
        ("churn --pause-target 0.5", "such as 0.5ms"),
        ("churn --pause-target soon", "such as 0.5ms"),
        ("churn --pause-target 1m", "such as 0.5ms"),
        ("churn --pause-target 0ms", "from 1ns"),
        ("churn --pause-target -1ms", "from 1ns"),
        ("churn --pause-target NaNms", "from 1ns"),
        ("churn --pause-target 1e99s", "from 1ns"),
    ];
    if cfg!(target_os = "linux") {
        cases.push(("binary-trees --depth 32 --mutators 16", "too large for memory"));
        cases.push(("splay --entries 1e9", "too large for memory"));
    }
    for (args, word) in cases {
        let (success, output, errors) = run(args);
        assert!(!success && output.is_empty(), "{args}");
        assert!(errors.lines().count() == 1 && errors.contains(word), "{args}: {errors}");
    }
}
