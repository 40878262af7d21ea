//! The tables of `gcbench queries`.

use super::Report;
use crate::graph::GraphArgs;
use crate::output::table;
use crate::simulator::{lower_bound, marking, worst_case};

/// A table for each experiment that ran.
pub fn render(report: &Report, graph: &GraphArgs) -> String {
    let sections: [Option<String>; 3] = [
        (!report.rows.is_empty()).then(|| worst_cases(&report.rows)),
        (!report.lower_bound.is_empty()).then(|| lower_bounds(&report.lower_bound)),
        (!report.simulated_marking.is_empty()).then(|| markings(&report.simulated_marking, graph)),
    ];
    sections.into_iter().flatten().collect::<Vec<String>>().join("\n\n")
}

fn worst_cases(rows: &[worst_case::Row]) -> String {
    let line = |row: &worst_case::Row| -> Vec<String> {
        let counts: [usize; 3] = [row.processors, row.worst_case, row.bound];
        [row.detector.to_owned()].into_iter().chain(counts.map(|n| n.to_string())).collect()
    };
    let lines: Vec<Vec<String>> = rows.iter().map(line).collect();
    format!(
        "Worst case (simulated): expensive queries, those made after the system has terminated.\n\
         The bound is n + 2√n + 1, rounded up, for optimal and 2n + 2 for abg.\n\n{}",
        table(&["detector", "processors", "worst case", "bound"], 1, &lines)
    )
}

fn lower_bounds(rows: &[lower_bound::Row]) -> String {
    let line = |row: &lower_bound::Row| -> Vec<String> {
        let (n, root): (usize, usize) = (row.processors, row.root_interval);
        let beating: usize = row.by_interval.iter().filter(|&&count| count < row.bound).count();
        let counts: [usize; 7] =
            [n, row.at(1), row.at(root), row.at(n), row.best, row.bound, beating];
        counts.map(|count| count.to_string()).to_vec()
    };
    let lines: Vec<Vec<String>> = rows.iter().map(line).collect();
    let header: [&str; 7] =
        ["processors", "k = 1", "k = ⌈√n⌉", "k = n", "best k", "bound", "k that beat it"];
    format!(
        "Lower bound (simulated): expensive queries that the paper's oracle forces from a monitor\n\
         that reads γ after every k reads of β, for every k from 1 to n.\n\n{}",
        table(&header, 0, &lines)
    )
}

fn markings(rows: &[marking::Row], graph: &GraphArgs) -> String {
    let ratio = |value: Option<f64>| value.map_or("-".to_owned(), |value| format!("{value:.5}"));
    let line = |row: &marking::Row| -> Vec<String> {
        vec![
            row.detector.to_owned(),
            row.processors.to_string(),
            row.jobs.to_string(),
            ratio(row.global_writes_per_job),
            ratio(row.flag_writes_per_job),
            ratio(row.locks_per_job),
            row.expensive_queries.to_string(),
        ]
    };
    let lines: Vec<Vec<String>> = rows.iter().map(line).collect();
    let header: [&str; 7] = [
        "detector",
        "processors",
        "jobs",
        "global writes/job",
        "own writes/job",
        "locks/job",
        "expensive queries",
    ];
    format!(
        "Marking (simulated): {} graph, {} cells, seed {}, one job for each crossing pointer.\n\
         The global word is γ or the counter. A worker's own words, such as α and β, are read by others.\n\
         Writes to the job queues are not counted.\n\n{}",
        graph.shape,
        graph.cells,
        graph.seed,
        table(&header, 1, &lines)
    )
}
