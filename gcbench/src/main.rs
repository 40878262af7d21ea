//! The `gcbench` command line.
#![deny(unsafe_code)]

#[allow(unsafe_code)]
mod allocator;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};
use gcbench::commands::{WithFile, compare};
use gcbench::output;
use gcbench::statistics::Observer;

/// Measures the quiesce-gc collector and its termination detectors.
///
/// With no command, it runs `compare`.
#[derive(Parser)]
#[command(version, args_conflicts_with_subcommands = true, after_help = compare::EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    compare: compare::Args,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Collect one graph under each detector, check the result and compare the times
    #[command(after_help = compare::EXAMPLES)]
    Compare(Box<WithFile<compare::Args>>),
    Sweep(Box<WithFile<gcbench::commands::sweep::Args>>),
    Report(gcbench::commands::report::Args),
    /// Export a generated or loaded graph as an edge list or as Graphviz DOT
    Graph(Box<WithFile<gcbench::commands::graph::Args>>),
    Run(gcbench::commands::run::Args),
    Queries(gcbench::commands::queries::Args),
    Scale(gcbench::commands::scale::Args),
    Race(gcbench::commands::race::Args),
    Stress(gcbench::commands::stress::Args),
    Completions(gcbench::commands::completions::Args),
}

fn run(cli: Cli) -> anyhow::Result<()> {
    match cli.command {
        Some(Command::Graph(args)) => gcbench::commands::graph::run(&args.0),
        Some(Command::Queries(args)) => gcbench::commands::queries::run(&args),
        Some(Command::Scale(args)) => gcbench::commands::scale::run(&args),
        Some(Command::Race(args)) => timing(|| gcbench::commands::race::run(&args)),
        Some(Command::Run(args)) => timing(|| gcbench::commands::run::run(&args)),
        Some(Command::Report(args)) => timing(|| gcbench::commands::report::run(&args)),
        Some(Command::Sweep(args)) => timing(|| gcbench::commands::sweep::run(&args.0)),
        Some(Command::Compare(args)) => timing(|| compare::run(&args.0)),
        None => timing(|| compare::run(&cli.compare)),
        Some(Command::Stress(args)) => gcbench::commands::stress::run(&args),
        Some(Command::Completions(args)) => {
            gcbench::commands::completions::run(&args, Cli::command())
        }
    }
}

/// Runs a command that prints times, and tells a person at a terminal if the machine was busy.
fn timing(command: impl FnOnce() -> anyhow::Result<()>) -> anyhow::Result<()> {
    let observer = io::stderr().is_terminal().then(Observer::start);
    command()?;
    if let Some(warning) = observer.and_then(|observer| observer.conditions().warning()) {
        output::remark(warning);
    }
    Ok(())
}

fn main() -> ExitCode {
    allocator::prepare();
    let cli: Cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error)
            if matches!(error.kind(), ErrorKind::DisplayHelp | ErrorKind::DisplayVersion) =>
        {
            error.exit()
        }
        Err(error) => {
            output::remark(usage_error_line(&error));
            return ExitCode::from(2);
        }
    };
    match run(cli) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) if is_refusal(&error) => {
            output::remark(format_args!("error: {error:#}{}", allocator::limits()));
            ExitCode::FAILURE
        }
        Err(error) => {
            output::remark(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        }
    }
}

/// Clap's message and tips on one line, without the usage text.
fn usage_error_line(error: &clap::Error) -> String {
    let text: String = error.to_string();
    let lines: Vec<&str> = (text.lines().map(str::trim))
        .take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more information"))
        .filter(|line| !line.is_empty())
        .collect();
    lines.join(" ")
}

/// Whether the system refused memory, or a thread, whose stack is memory too.
fn is_refusal(error: &anyhow::Error) -> bool {
    let kinds = [io::ErrorKind::OutOfMemory, io::ErrorKind::WouldBlock];
    error.chain().any(|cause| {
        cause.is::<quiesce_gc::OutOfMemory>()
            || cause.downcast_ref::<io::Error>().is_some_and(|cause| kinds.contains(&cause.kind()))
    })
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    (error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>()))
        .any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}
