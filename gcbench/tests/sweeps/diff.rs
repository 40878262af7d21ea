//! `gcbench diff`, on results of today and on those that 91bb499 wrote, which must not be regenerated.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::{command, succeed};

fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/data/released-results/{name}.json"))
}

fn diff(a: &Path, b: &Path, flags: &str) -> String {
    succeed(command(Path::new("."), &format!("diff {flags}")).args([a, b]))
}

fn diff_json(a: &Path, b: &Path) -> Value {
    serde_json::from_str(&diff(a, b, "--format json")).unwrap()
}

#[test]
fn each_released_result_pairs_with_todays_row_by_row() {
    let folder = tempfile::tempdir().unwrap();
    for (line, rows) in [
        ("compare --cells 3000 --heaps 2 --threads 2 --repeat 5", 4),
        ("sweep --cells 3000 --repeat 1 --dispatch eager --values 0.5,0.1", 4),
        ("scale --cells 3000 --repeat 1 --processors 2,8 --simulate-only", 8),
        ("run binary-trees --depth 8", 1),
        ("queries --processors 2,4 --cells 100 --only all", 14),
        ("race --workers 2 --tasks 5 --simulate-only", 5),
        ("stress --seed 1 --round 4 --max-threads 1 --collections 1", 1),
    ] {
        let (name, new) = (line.split(' ').next().unwrap(), folder.path().join("new.json"));
        succeed(command(folder.path(), line).arg("-o").arg(&new));
        let result = diff_json(&released(name), &new);
        let all = result["tables"]
            .as_array()
            .unwrap()
            .iter()
            .flat_map(|it| it["rows"].as_array().unwrap());
        let paired = all.filter(|row| row["ratio"].is_object()).count();
        assert_eq!(result["command"], name);
        assert_eq!(paired, rows, "{name}");

        let text = diff(&released(name), &released(name), "");
        assert!(text.contains("is the same") && text.contains("1.00×"), "{name}: {text}");
    }
}

#[test]
fn it_gives_each_rows_change_and_names_the_set_up() {
    let folder = tempfile::tempdir().unwrap();
    let mut result: Value =
        serde_json::from_slice(&fs::read(released("compare")).unwrap()).unwrap();
    let mut save = |name: &str, change: &dyn Fn(&mut Value)| {
        change(&mut result);
        fs::write(folder.path().join(name), result.to_string()).unwrap();
        folder.path().join(name)
    };
    let times = |result: &mut Value, rows: [f64; 3]| {
        for (row, ms) in rows.into_iter().enumerate() {
            result["runs"][row]["mark_ms"]["samples"] =
                json!([0.99, 1.01, 1.0, 0.98, 1.02].map(|it| it * ms));
        }
    };
    let a = save("a.json", &|result| times(result, [10.0; 3]));
    let b = save("b.json", &|result| {
        times(result, [5.0, 12.5, 10.1]);
        result["runs"][3]["detector"] = json!("\x1b[2Jmine");
        result["runs"].as_array_mut().unwrap().iter_mut().for_each(|run| run["threads"] = json!(8));
        (result["seed"], result["version"]) = (json!(2), json!("9"));
    });

    let result = diff_json(&a, &b);
    let expected =
        json!({"seed": {"a": 1, "b": 2}, "threads": {"a": 2, "b": 8}, "version": {"b": "9"}});
    assert_eq!(result["set_up"], expected);
    let rows = &result["tables"][0]["rows"];
    assert_eq!(
        (&rows[0]["key"], &rows[0]["a"], &rows[0]["b"]),
        (&json!(["optimal", "eager"]), &json!(10.0), &json!(5.0))
    );

    let text = diff(&a, &b, "").replace("\n ", "");
    for part in [
        "1 faster in B, 1 slower in B, 1 within the noise and 2 in only one of the two",
        "2.00× (1.95–2.06)",
        "0.80× (0.78–0.82)",
        "Only B records version.",
        "?[2Jmine",
    ] {
        assert!(text.contains(part), "{part}: {text}");
    }
}

#[test]
fn a_result_that_a_windows_shell_saved_opens() {
    let folder = tempfile::tempdir().unwrap();
    let text = format!(
        "\u{feff}{}",
        fs::read_to_string(released("run"))
            .unwrap()
            .replace('\n', "\r\n")
            .replace(": 8,", ": 8.0,")
    );
    let utf16 = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    for bytes in [text.into_bytes(), utf16] {
        fs::write(folder.path().join("r"), bytes).unwrap();
        assert_eq!(diff_json(&released("run"), &folder.path().join("r"))["set_up"], json!({}));
    }
}

#[test]
fn bad_input_gets_one_line_that_names_the_file_and_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let read = |name| fs::read_to_string(released(name)).unwrap();
    for (text, cause) in [
        (String::new(), "empty"),
        ("detector,threads\n".to_owned(), "not the JSON"),
        (read("sweep")[..900].to_owned(), "EOF"),
        ("[".repeat(100_000), "recursion limit"),
        (r#"{"traceEvents": []}"#.to_owned(), "no result of gcbench"),
        (r#"{"runs": []}"#.to_owned(), "no rows"),
        (r#"{"runs": [7]}"#.to_owned(), "row 1 has no `mark_ms`"),
        (r#"{"runs": [{"mark_ms": {"samples": []}}]}"#.to_owned(), "row 1"),
        (r#"{"runs": [{"mark_ms": 1}, {"mark_ms": {"samples": [1, -1]}}]}"#.to_owned(), "row 2"),
        (read("compare"), "from `compare`"),
        (read("sweep").replace(r#""vary": "cross""#, r#""vary": "heaps""#), "varies heaps"),
    ] {
        fs::write(folder.path().join("bad.json"), text).unwrap();
        let output = command(folder.path(), "diff -o out.txt bad.json")
            .arg(released("sweep"))
            .output()
            .unwrap();
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(1) && error.lines().count() == 1, "{cause}: {error}");
        assert!(error.contains("bad.json") && error.contains(cause), "{cause}: {error}");
        assert!(!folder.path().join("out.txt").exists());
    }
    crate::assert_refused("diff none.json none.json", "cannot open");
    crate::assert_refused("diff - -", "only one");
}
