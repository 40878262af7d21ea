//! A bare `FILE` in place of `--graph FILE`.

use std::path::PathBuf;

use clap::{Arg, ArgMatches, Args, Command, Error, FromArgMatches, value_parser};

use crate::graph::{GENERATOR_FLAGS, GraphArgs};

const ID: &str = "file";

/// The flags of `A`, and the graph's file as a bare argument.
///
/// That argument is not among [`GraphArgs`], because plain `gcbench` has those too, and would take
/// a mistyped subcommand for a file.
#[derive(Debug)]
pub struct WithFile<A>(pub A);

impl<A: Args + AsMut<GraphArgs>> Args for WithFile<A> {
    fn augment_args(command: Command) -> Command {
        A::augment_args(command).arg(file())
    }

    fn augment_args_for_update(command: Command) -> Command {
        A::augment_args_for_update(command).arg(file())
    }
}

fn file() -> Arg {
    Arg::new(ID)
        .value_name("FILE")
        .value_parser(value_parser!(PathBuf))
        .help("The graph to load, as with --graph")
        // This also satisfies the flags that require --graph: in clap a conflict waives that.
        .conflicts_with("graph")
        .conflicts_with_all(GENERATOR_FLAGS)
}

impl<A: AsMut<GraphArgs>> WithFile<A> {
    fn take_file(&mut self, matches: &ArgMatches) {
        if let Some(file) = matches.get_one::<PathBuf>(ID) {
            self.0.as_mut().graph = Some(file.clone());
        }
    }
}

impl<A: FromArgMatches + AsMut<GraphArgs>> FromArgMatches for WithFile<A> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let mut args = Self(A::from_arg_matches(matches)?);
        args.take_file(matches);
        Ok(args)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        self.0.update_from_arg_matches(matches)?;
        self.take_file(matches);
        Ok(())
    }
}
