//! The `gcbench` command line.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, FromArgMatches, Parser};

use crate::commands::{self, WithFile, compare};
use crate::graph::limits::Ulimit;
use crate::output;
use crate::statistics::Observer;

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
    Sweep(Box<WithFile<commands::sweep::Args>>),
    Report(commands::report::Args),
    /// Export a generated or loaded graph as an edge list or as Graphviz DOT
    Graph(Box<WithFile<commands::graph::Args>>),
    Run(commands::run::Args),
    Queries(commands::queries::Args),
    Scale(Box<WithFile<commands::scale::Args>>),
    Diff(commands::diff::Args),
    Race(commands::race::Args),
    Stress(commands::stress::Args),
    Completions(commands::completions::Args),
}

/// With a command, the flags of plain `gcbench` are not read: clap copies its global ones among them.
fn parse(args: impl Iterator<Item = OsString>) -> Result<Command, clap::Error> {
    let matches =
        Cli::command().try_get_matches_from(std::iter::once("gcbench".into()).chain(args))?;
    if matches.subcommand().is_some() {
        return Command::from_arg_matches(&matches);
    }
    Ok(Command::Compare(Box::new(WithFile(compare::Args::from_arg_matches(&matches)?))))
}

fn dispatch(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Graph(args) => commands::graph::run(&args.0),
        Command::Queries(args) => commands::queries::run(&args),
        Command::Scale(args) => commands::scale::run(&args.0),
        Command::Diff(args) => commands::diff::run(&args),
        Command::Race(args) => timing(|| commands::race::run(&args)),
        Command::Run(args) => timing(|| commands::run::run(&args)),
        Command::Report(args) => timing(|| commands::report::run(&args)),
        Command::Sweep(args) => timing(|| commands::sweep::run(&args.0)),
        Command::Compare(args) => timing(|| compare::run(&args.0)),
        Command::Stress(args) => commands::stress::run(&args),
        Command::Completions(args) => commands::completions::run(&args, Cli::command()),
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

/// Does what `gcbench` does with `args`, which leave out the program's name. An error goes to standard
/// error, on one line.
pub fn run(args: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
    let command: Command = match parse(args.into_iter().map(Into::into)) {
        Ok(command) => command,
        Err(error)
            if matches!(error.kind(), ErrorKind::DisplayHelp | ErrorKind::DisplayVersion) =>
        {
            _ = error.print();
            return ExitCode::SUCCESS;
        }
        Err(error) => {
            output::remark(usage_error_line(&error));
            return ExitCode::from(2);
        }
    };
    match dispatch(command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) if is_refusal(&error) => {
            output::remark(format_args!("error: {error:#}{}", Ulimit::in_force()));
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
