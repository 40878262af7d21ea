//! Which flags were typed, as opposed to left at their defaults.

use clap::parser::ValueSource;
use clap::{ArgMatches, Command, Error, FromArgMatches, Id};

/// Flattened into a command's `Args`, it adds no flag and records those that were given.
///
/// It sees only the fields after it, because clap removes each flag as it fills in its field.
#[derive(Debug)]
pub struct Given(Vec<String>);

impl Given {
    /// `flag` has no leading dashes.
    pub fn has(&self, flag: &str) -> bool {
        self.0.iter().any(|given| given == flag)
    }
}

impl FromArgMatches for Given {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let is_typed = |id: &&str| matches.value_source(id) == Some(ValueSource::CommandLine);
        let typed = matches.ids().map(Id::as_str).filter(is_typed);
        Ok(Self(typed.map(|id| id.replace('_', "-")).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        Self::from_arg_matches(matches).map(|given| *self = given)
    }
}

impl clap::Args for Given {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}
