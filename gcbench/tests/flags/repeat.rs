//! `--repeat` where a command has several timed experiments.

use std::path::Path;

use crate::printed;

#[test]
fn every_chart_of_a_report_has_the_rounds_asked_for() {
    let page = printed(Path::new("."), "report --quick --threads 2 --repeat 3 -o -");
    for rounds in
        ["intervals from 3 rounds", "of 3 runs", "task share of 0.9. 95% intervals from 3 rounds"]
    {
        assert!(page.contains(rounds), "{rounds}");
    }
    assert!(!page.contains("of 2 runs") && !page.contains("NaN"));
}
