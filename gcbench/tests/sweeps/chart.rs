//! What a chart draws for its data.

use gcbench::chart::{Axis, Chart, Point, Series, Source, render};
use roxmltree::Document;

fn svg(source: Source, points: Vec<Point>) -> String {
    let series = vec![Series { name: "<b> & co".into(), source, look: 0, points }];
    let (x, y) = (Axis::linear("x", &[0.0, 2.0]), Axis::fitting("time (ms)", &series));
    render(&Chart { title: "T".into(), subtitle: "S".into(), x, y, series }, 360).unwrap()
}

fn texts(svg: &str) -> Vec<String> {
    let document = Document::parse(svg).unwrap();
    let texts = document.descendants().filter(|node| node.has_tag_name("text"));
    texts.map(|node| node.text().unwrap().trim().to_owned()).collect()
}

/// The gaps in height between the three markers that follow the legend's.
fn rises(heights: [f64; 3]) -> (i32, i32) {
    let points = (0..).zip(heights).map(|(x, y)| Point::exact(x.into(), y)).collect();
    let svg = svg(Source::Measured, points);
    let document = Document::parse(&svg).unwrap();
    let y: Vec<i32> = (document.descendants())
        .filter(|node| node.has_tag_name("circle") && node.attribute("fill") != Some("none"))
        .map(|node| node.attribute("cy").unwrap().parse().unwrap())
        .collect();
    (y[1] - y[2], y[2] - y[3])
}

#[test]
fn heights_are_linear_unless_they_span_decades() {
    for heights in [[1.0, 2.0, 3.0], [0.01, 1.0, 100.0]] {
        let (first, second) = rises(heights);
        assert!(first > 30 && (first - second).abs() <= 1, "{heights:?}: {first}, {second}");
    }
}

#[test]
fn ticks_are_round_at_any_size() {
    for (height, tick) in [(0.55, "0.3"), (0.0029, "0.0015"), (2050.0, "2500"), (0.0, "0")] {
        let texts = texts(&svg(Source::Measured, vec![Point::exact(1.0, height)]));
        assert!(texts.contains(&tick.to_owned()), "{height}: {texts:?}");
    }
}

#[test]
fn simulated_and_oversubscribed_points_are_named_in_the_legend() {
    let point = Point::exact(1.0, 1.0);
    let plain = texts(&svg(Source::Measured, vec![point])).join("\n");
    assert!(plain.contains("<b> & co") && !plain.contains("simulated") && !plain.contains("over"));
    let marked = texts(&svg(Source::Simulated, vec![Point { oversubscribed: true, ..point }]));
    assert!(marked.contains(&"<b> & co (simulated)".to_owned()));
    assert!(marked.iter().any(|text| text.starts_with("oversubscribed")));
}
