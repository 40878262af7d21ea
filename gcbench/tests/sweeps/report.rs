//! `gcbench report` from the command line.

use std::fs;

use gcbench::simulator::worst_case;
use roxmltree::{Document, Node, ParsingOptions};

use crate::{assert_refused, command, succeed};

fn text(node: Node) -> String {
    let words = node.descendants().filter(Node::is_text).flat_map(|node| node.text());
    words.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_page_stands_alone_and_each_chart_has_its_finding_and_its_file() {
    let folder = tempfile::tempdir().unwrap();
    let threads = gcbench::cores() + 1;
    let line = format!("report --quick --seed 77 --threads {threads} --svg-dir a/b --out a/r.html");
    succeed(&mut command(folder.path(), &line));
    let html = fs::read_to_string(folder.path().join("a/r.html")).unwrap();
    let options = ParsingOptions { allow_dtd: true, ..Default::default() };
    let page = Document::parse_with_options(&html, options).unwrap();
    for outside in ["<script", "<link", "src=", "href=", "url("] {
        assert!(!html.contains(outside), "{outside}");
    }
    let machine = gcbench::machine::Machine::this().to_string();
    for fact in [&machine, "Seed 77", env!("CARGO_PKG_VERSION"), "the quick set"] {
        assert!(text(page.root()).contains(fact), "{fact}");
    }

    let opening = page.descendants().find(|node| node.has_tag_name("p")).unwrap();
    assert!(text(opening).starts_with("eager optimal is "));

    let contest = text(
        page.descendants()
            .rfind(|node| node.has_tag_name("table") && text(*node).starts_with("situation"))
            .unwrap(),
    );
    for part in ["four-counter", "Speed: list", "Delay to detection", "Shared writes", "Simulated"]
    {
        assert!(contest.contains(part), "{part}: {contest}");
    }

    let worst = worst_case::rows(&[64]).unwrap()[0].worst_case;
    let expected = [
        ("speedup", "eager, blocking", "eager optimal is "),
        ("processors", "optimal (simulated)", "Simulated on 64 processors"),
        ("crossing-eager", "oversubscribed", "locked-counter at"),
        ("crossing-batched", "marking time (ms)", "stayed serial"),
        ("batch-size", "batch size (pointers)", "locked-counter at"),
        ("shapes", "power-law", "work stealing at"),
        ("queries", "optimal (simulated)", &format!("at most {worst} expensive queries")),
        ("queries-per-processor", "bound n + 2√n + 1", "oracle"),
        ("racing", "A in theory", "Measurement differs from theory"),
        ("racing-task-share", "uniform (simulated)", "a second worker pays"),
    ];
    let figures: Vec<_> = page.descendants().filter(|node| node.has_tag_name("figure")).collect();
    assert_eq!(figures.len(), expected.len());
    for (figure, (name, drawn, said)) in figures.iter().zip(expected) {
        let part = |tag| text(figure.descendants().find(|n| n.tag_name().name() == tag).unwrap());
        assert_eq!(figure.attribute("id"), Some(name));
        assert!(part("svg").contains(drawn), "{name}: {}", part("svg"));
        assert!(part("p").contains(said), "{name}: {}", part("p"));

        let file = fs::read_to_string(folder.path().join(format!("a/b/{name}.svg"))).unwrap();
        let svg = Document::parse(&file).unwrap();
        let background = svg.descendants().find(|node| node.has_tag_name("rect")).unwrap();
        assert_eq!(background.attribute("fill"), Some("#FFFFFF"));
        let description = text(svg.descendants().find(|node| node.has_tag_name("desc")).unwrap());
        assert!(description.contains(&part("p")) && description.contains("seed 77"));
        crate::assert_slide(&file);
    }
}

#[test]
fn bad_input_is_refused_before_anything_is_measured() {
    assert_refused("report --out missing/r.html --svg-dir charts", "cannot write missing/r.html");
    assert_refused("report --out .", "cannot write .");
    assert_refused("report --threads 1", "--threads");
    let file = env!("CARGO_BIN_EXE_gcbench");
    let folder = tempfile::tempdir().unwrap();
    let output = command(folder.path(), "report --svg-dir").arg(file).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).starts_with("error: cannot write in"));
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
