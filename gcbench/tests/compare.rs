//! `gcbench compare`, and the check that it makes of every collection.

use std::fs;
use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use gcbench::experiment::heaps::Heaps;
use gcbench::experiment::{Rival, RivalArgs, Subject};
use gcbench::graph::{Ephemeron, Graph, GraphArgs};
use quiesce_gc::{Collector, DetectorKind};
use serde_json::Value;

fn with_watchdog<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> T {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || sender.send(body()));
    receiver.recv_timeout(Duration::from_secs(300)).expect("the test failed or hung")
}

fn gcbench(folder: &Path, flags: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gcbench"));
    command.current_dir(folder).args(flags.split_whitespace()).stdin(Stdio::null());
    with_watchdog(move || command.output().unwrap())
}

fn runs(folder: &Path, flags: &str) -> Vec<Value> {
    let output = gcbench(folder, &format!("compare --repeat 1 --format json {flags}"));
    assert!(output.status.success(), "{flags}: {}", String::from_utf8_lossy(&output.stderr));
    assert!(output.stderr.is_empty(), "a progress bar is for terminals");
    serde_json::from_slice::<Value>(&output.stdout).unwrap()["runs"].as_array().unwrap().clone()
}

fn names(runs: &[Value]) -> Vec<String> {
    runs.iter()
        .map(|run| format!("{} {}", run["dispatch"], run["detector"]).replace('"', ""))
        .collect()
}

#[test]
fn every_shape_is_collected_exactly_by_every_rival() {
    for shape in ["random", "tree", "list", "dag", "power-law", "wide"] {
        let runs = runs(
            Path::new("."),
            &format!("--shape {shape} --cells 2000 --garbage 0.3 --heaps 3 --threads 2"),
        );
        assert_eq!(runs.len(), 2 * DetectorKind::BUILT_IN.len() + 1);
        for run in runs {
            assert_eq!(
                [&run["live"], &run["freed"], &run["heaps"], &run["threads"]],
                [1400, 600, 3, 2],
                "{run}"
            );
            assert!(run["mark_ms"]["median"].as_f64().unwrap() > 0.0);
        }
    }
}

#[test]
fn the_lists_choose_the_rows() {
    let rows = |flags| names(&runs(Path::new("."), &format!("--cells 10 {flags}")));
    assert_eq!(rows("--detector abg,abg"), ["eager abg", "batched abg"]);
    assert_eq!(rows("--detector steal-barrier"), ["steal steal-barrier"]);
    assert_eq!(rows("--dispatch steal"), ["steal steal-barrier"]);
    assert_eq!(
        rows("--detector optimal,steal-barrier --dispatch eager"),
        ["eager optimal", "steal steal-barrier"]
    );
    assert_eq!(rows("--dispatch batched").len(), DetectorKind::BUILT_IN.len());
}

#[test]
fn an_edge_list_is_collected_from_its_roots() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("g.txt"), "# two cycles\na b\nb a\nc d\nd e\ne c\n").unwrap();
    for (roots, live) in [("", 2), ("--root d", 3), ("--root b --root c", 5)] {
        for run in runs(folder.path(), &format!("--graph g.txt {roots}")) {
            assert_eq!([&run["live"], &run["freed"]], [live, 5 - live]);
        }
    }
}

fn table(flags: &str) -> String {
    String::from_utf8(gcbench(Path::new("."), flags).stdout).unwrap()
}

#[test]
fn plain_gcbench_leads_with_the_answer_and_fits_100_columns() {
    let text = table("--cells 1000 --repeat 5");
    assert!(text.starts_with("eager optimal is "), "{text}");
    assert!(text.lines().all(|line| line.chars().count() <= 100), "{text}");
    for expected in ["750 live cells", "vs locked", "steal-barrier", "95% intervals", "load "] {
        assert!(text.contains(expected), "{expected}: {text}");
    }
    assert!(
        !text.contains("counter ops")
            && table("--cells 9 --repeat 1 --wide").contains("counter ops")
    );
}

#[test]
fn a_serial_row_is_never_credited_to_a_detector() {
    let text = table("--cells 1000 --repeat 5 --threads 2");
    assert!(
        text.contains("batched marking stayed serial") && text.contains("serial marking is "),
        "{text}"
    );
    assert!(!text.contains("batched optimal is"), "{text}");
    let rows: Vec<&str> = text.lines().filter(|line| line.contains("  batched  ")).collect();
    assert!(
        !rows.is_empty() && rows.iter().all(|row| row.contains("serial") && !row.contains('×'))
    );
    assert!(table("--cells 9 --repeat 1 --dispatch steal").starts_with("serial marking takes "));
}

#[test]
fn the_verdict_names_the_baseline_and_the_rival_that_did_best() {
    let flags = "--cells 3000 --dispatch eager --threads 2 --heaps 2 --repeat 5";
    let text = table(&format!("{flags} --detector optimal,abg,credit-counter")).replace("\n ", "");
    assert!(text.lines().next().unwrap().ends_with(", its strongest rival."), "{text}");
    assert!(text.lines().next().unwrap().contains(" credit-counter ("), "{text}");

    let result: Value = serde_json::from_str(&table(&format!("{flags} --format json"))).unwrap();
    let runs = result["runs"].as_array().unwrap();
    let speed = |run: &Value| run["vs_locked"]["speedup"].as_f64().unwrap();
    let best = runs[2..].iter().max_by(|a, b| speed(a).total_cmp(&speed(b))).unwrap();
    let strongest = &runs[0]["vs_strongest"];
    assert_eq!(strongest["detector"], best["detector"]);
    assert!(
        (strongest["speedup"].as_f64().unwrap() * speed(best) / speed(&runs[0]) - 1.0).abs() < 1e-9
    );
}

#[test]
fn a_run_with_no_job_gives_no_verdict_and_says_why() {
    for flags in ["--cross 0", "--heaps 1"] {
        let flags = format!("--cells 3000 --dispatch eager --threads 2 --repeat 5 {flags}");
        let text = table(&flags);
        assert!(
            text.starts_with("eager marking sent no job") && text.contains("no live pointer"),
            "{text}"
        );
        assert!(!text.contains('×') && !text.contains(" times as "), "{text}");
        let result: Value =
            serde_json::from_str(&table(&format!("{flags} --format json"))).unwrap();
        assert_eq!(result["runs"][0]["no_verdict"], "no-jobs");
        assert!(result["runs"][0]["vs_strongest"].is_null());
    }
    let sweep =
        table("sweep --cells 3000 --dispatch eager --values 0,0.5 --repeat 5").replace("\n ", "");
    assert!(sweep.contains("not compared at 0, where marking sent no job"), "{sweep}");
    let scale = table("scale --cells 3000 --cross 0 --processors 2 --repeat 1");
    assert!(scale.starts_with("Simulated marking sent no job") && !scale.contains('×'), "{scale}");
}

#[test]
fn json_has_the_samples_and_the_paired_ratio() {
    let flags = "--cells 2000 --dispatch eager --sender-wait blocking --format json --repeat";
    let result: Value = serde_json::from_str(&table(&format!("{flags} 6"))).unwrap();
    let number = |value: &Value| value.as_f64().unwrap();
    let samples = |run: &Value| {
        Vec::from_iter(run["mark_ms"]["samples"].as_array().unwrap().iter().map(number))
    };
    let locked = samples(&result["runs"][2]);
    for run in result["runs"].as_array().unwrap() {
        let (own, ratio) = (samples(run), &run["vs_locked"]);
        let product: f64 = locked.iter().zip(&own).map(|(theirs, ours)| theirs / ours).product();
        assert!((number(&ratio["speedup"]).powi(6) / product - 1.0).abs() < 1e-9, "{run}");
        assert!((number(&run["mark_ms"]["mean"]) - own.iter().sum::<f64>() / 6.0).abs() < 1e-9);
        let interval = number(&ratio["low"])..=number(&ratio["high"]);
        assert_eq!(ratio["within_noise"], interval.contains(&1.0));
        assert_eq!((&run["sender_wait"], &run["serial"]), (&"blocking".into(), &false.into()));
    }
    assert!(result["conditions"].get("stolen_share").is_some());
    let few: Value = serde_json::from_str(&table(&format!("{flags} 4"))).unwrap();
    assert!(few["runs"][0]["vs_locked"]["within_noise"].is_null());
}

#[test]
fn without_repeat_it_measures_enough_rounds_for_a_verdict() {
    let text = table("--cells 10 --dispatch eager --detector abg,locked-counter --format json");
    let result: Value = serde_json::from_str(&text).unwrap();
    assert_eq!(result["repeat"], result["runs"][0]["mark_ms"]["samples"].as_array().unwrap().len());
    assert!(result["runs"][0]["vs_locked"]["within_noise"].is_boolean());
}

#[test]
fn a_trace_has_a_lane_for_each_worker_and_the_detection() {
    let folder = tempfile::tempdir().unwrap();
    runs(
        folder.path(),
        "--cells 3000 --heaps 3 --threads 3 --detector optimal --dispatch eager --trace t.json",
    );
    let trace: Value =
        serde_json::from_slice(&fs::read(folder.path().join("t.json")).unwrap()).unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    let find = |name: &str, lane: usize| {
        events.iter().rfind(|event| event["name"] == name && event["tid"] == lane).unwrap()
    };
    let detected = find("termination detected", 0)["ts"].as_f64().unwrap();
    for lane in 0..3 {
        assert_eq!(find("thread_name", lane)["args"]["name"], format!("worker {lane}"));
        assert!(find("marking", lane)["ts"].as_f64().unwrap() <= detected);
        assert!(find("idling", lane)["dur"].as_f64().unwrap() >= 0.0);
    }
    assert!(find("sweeping", 0)["ts"].as_f64().unwrap() >= detected);
}

#[test]
fn bad_input_gets_one_line() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("g.txt"), "1 2\n").unwrap();
    for (flags, cause) in [
        ("--threads 0", "--threads"),
        ("--threads 99999", "--threads"),
        ("--repeat 0", "--repeat"),
        ("--batch-size 0", "--batch-size"),
        ("--detector best", "best"),
        ("--sender-wait never", "deferred"),
        ("--detector optimal --dispatch steal", "steal-barrier"),
        ("--graph none.txt", "none.txt"),
        ("--graph g.txt --root 3", "root"),
        ("--graph g.txt --trace g.txt", "overwrite"),
        ("--cells 10 --trace /dev/stdout", "needs a file"),
        ("--cells 10 --trace no/such.json", "no/such.json"),
        ("--cells 99999999999", "too large"),
    ] {
        let output = gcbench(folder.path(), &format!("compare {flags}"));
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(!output.status.success() && output.stdout.is_empty(), "{flags}");
        assert!(error.contains(cause) && error.lines().count() == 1, "{flags}: {error}");
    }
}

fn rivals() -> Vec<Rival> {
    RivalArgs { threads: vec![2], ..RivalArgs::default() }.rivals().unwrap()
}

#[test]
fn ephemerons_are_not_counted_as_cells() {
    // Table 0 keeps 2 through key 1, and then 3 through key 2. Key 4 and table 6 are dead.
    let mut graph = Graph::from_edges(8, &[(0, 1), (5, 4)]);
    graph.roots = vec![0];
    graph.ephemerons = [(0, 2, 3), (0, 1, 2), (0, 4, 5), (6, 1, 7)]
        .map(|(table, key, value)| Ephemeron { table, key, value })
        .to_vec();
    graph.assign_heaps(2, None);
    with_watchdog(move || {
        for rival in rivals() {
            let counts = Subject::new(&graph).collect(rival, false).unwrap().counts;
            assert_eq!((counts.live, counts.freed), (4, 4), "{rival}");
        }
    });
}

#[test]
fn the_check_notices_a_wrong_set_of_the_right_size() {
    let graph = GraphArgs { cells: 100, ..GraphArgs::default() }.build().unwrap();
    let collector = Collector::new();
    let heaps = Heaps::build(&collector, &graph).unwrap();
    let mut stats = collector.collect();
    let mut live = graph.live_set();
    assert!(heaps.check(&collector, &stats, &live).is_ok());
    stats.freed_cells += 1;
    assert!(heaps.check(&collector, &stats, &live).unwrap_err().to_string().contains("counted"));
    stats.freed_cells -= 1;
    let other = live.iter().position(|&is_live| is_live != live[0]).unwrap();
    live.swap(0, other);
    assert!(
        heaps.check(&collector, &stats, &live).unwrap_err().to_string().starts_with("cell 0 is ")
    );
}
