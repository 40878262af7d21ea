//! Compares quiesce-gc with the collectors that users would pick instead. It needs libgc 8.2 or later.
//!
//! `plan` prepares the inputs, `measure` runs the rounds, and `child` gives each run a process. There
//! one of the `peers` does a `job`, with logic from `gcbench::workloads` or `cells` that all share.
//! OCaml runs the same programs from `ocaml/`.
//! Each peer's samples make a `row`, and `summary` and `table` put the rows into words.

mod args;
mod cells;
mod child;
mod compare;
mod huge_pages;
mod input;
mod job;
mod measure;
mod peers;
mod plan;
mod row;
mod summary;
mod table;

use std::collections::BTreeMap;
use std::io;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use gcbench::output::{self, Format};
use gcbench::statistics::{MIN_ROUNDS, Observer};
use indicatif::ProgressBar;
use serde::Serialize;
use tempfile::TempDir;

use args::{Args, Internal};
use compare::Comparison;
use measure::Runner;
use plan::{Plan, Stage};

#[derive(Serialize)]
struct Report {
    cores: usize,
    /// The system's setting for transparent huge pages.
    huge_pages: Option<String>,
    versions: BTreeMap<String, String>,
    notes: Vec<String>,
    workloads: Vec<Comparison>,
}

fn run(args: &Args) -> Result<()> {
    if let Some(Internal::Child(order)) = &args.internal {
        return order.carry_out();
    }
    let (path, format) = (&args.out.path, args.out.format(args.format));
    ensure!(
        !args.snapshot.as_ref().is_some_and(|snapshot| output::is_same_file(snapshot, path)),
        "--out would overwrite the snapshot, {}",
        path.display()
    );
    // A whole comparison takes minutes, so on standard output each table appears when it is ready.
    let report = if format == Format::Table && output::is_standard_output(path) {
        let report = compare(args, |comparison| output::print(&table::comparison(comparison)))?;
        output::print(&footer(&report))?;
        report
    } else {
        args.out.write(
            args.format,
            || compare(args, |_| Ok(())),
            |report| {
                let tables = report.workloads.iter().map(table::comparison);
                Vec::from_iter(tables.chain([footer(report)])).join("\n")
            },
        )?
    };
    report.workloads.iter().try_for_each(Comparison::check)
}

/// Measures every workload, and passes each result to `show`.
fn compare(args: &Args, show: impl Fn(&Comparison) -> Result<()>) -> Result<Report> {
    let folder: TempDir = tempfile::tempdir().context("cannot make a temporary folder")?;
    let Plan { stages, mut notes }: Plan = Plan::new(args, folder.path())?;
    if stages.iter().any(|stage| stage.workload.is_collection()) {
        notes.push(
            "A collection's peak memory includes the input graph, which is the same for all".into(),
        );
    }
    if stages.iter().any(|stage| stage.workload.has_rounds()) {
        notes.push(table::GAPS.into());
    }
    let huge_pages = huge_pages::setting();
    notes.push(format!(
        "quiesce-gc asks for transparent huge pages, and this system's setting is {}",
        huge_pages.as_deref().unwrap_or("unknown")
    ));
    if cfg!(debug_assertions) {
        notes.push("This is a debug build, so the times mean nothing: use --release".into());
    }

    let rounds = args.repeat.unwrap_or(MIN_ROUNDS);
    let runs: usize = stages.iter().map(|stage| stage.orders.len() * rounds).sum();
    let progress: ProgressBar = output::progress(runs as u64);
    let mut report: Report = Report {
        cores: gcbench::cores(),
        huge_pages,
        versions: args.peers().into_iter().map(|peer| (peer.to_string(), peer.version())).collect(),
        notes,
        workloads: Vec::new(),
    };
    let runner =
        Runner { repeat: args.repeat, slow: args.slow, timeout: args.timeout, progress: &progress };
    for Stage { workload, title, orders } in stages {
        let observer = Observer::start();
        let rows = runner.measure(&orders)?;
        let comparison = Comparison::new(workload, title, rows, observer.conditions());
        progress.suspend(|| show(&comparison))?;
        report.workloads.push(comparison);
    }
    progress.finish_and_clear();
    Ok(report)
}

fn footer(Report { cores, versions, notes, .. }: &Report) -> String {
    let versions: Vec<String> =
        versions.iter().map(|(peer, version)| format!("{peer} {version}")).collect();
    let notes: String = notes.iter().map(|note| format!("\n- {note}.")).collect();
    format!("- {}\n- Cores: {cores}.\n- Versions: {}.{notes}", table::LEGEND, versions.join(", "))
}

fn main() -> ExitCode {
    let args: Args = match Args::try_parse() {
        Ok(args) => args,
        Err(help) if !help.use_stderr() => help.exit(),
        Err(error) => {
            let text: String = error.to_string();
            let lines: Vec<&str> =
                text.lines().map(str::trim).take_while(|line| !line.is_empty()).collect();
            eprintln!("{}", lines.join(" "));
            return ExitCode::from(2);
        }
    };
    match run(&args) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error)
            if error.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
