//! A flag for each cost of the model.

use std::collections::BTreeMap;

use clap::{Arg, ArgMatches, Command, value_parser};

use crate::simulator::timed::Cost;

/// The costs that were given, in nanoseconds.
#[derive(Debug, Default)]
pub struct CostFlags(pub BTreeMap<Cost, f64>);

impl clap::Args for CostFlags {
    fn augment_args(command: Command) -> Command {
        command.args(Cost::ALL.map(|cost| {
            Arg::new(cost.flag())
                .long(cost.flag())
                .value_name("NS")
                .value_parser(value_parser!(f64))
                .allow_hyphen_values(true)
                .help(cost.meaning())
                .help_heading("Costs, each probed unless given")
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for CostFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut flags = Self::default();
        flags.update_from_arg_matches(matches)?;
        Ok(flags)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        let given = |cost: Cost| Some((cost, *matches.get_one::<f64>(cost.flag())?));
        self.0.extend(Cost::ALL.into_iter().filter_map(given));
        Ok(())
    }
}
