//! The flags that fill in [`RivalArgs`].

use clap::{ArgMatches, Args, Command, Error, FromArgMatches};

use super::{DispatchName, RivalArgs, WaitName};
use crate::detectors::DetectorName;
use crate::flags::{Choice, count, with_commas};

// `RivalArgs` as it is typed, where a list may have `all`.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
struct Flags {
    /// Detectors to compare, separated by commas
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "all")]
    #[arg(help_heading = "Collector")]
    detector: Vec<Choice<DetectorName>>,
    /// Dispatch modes to compare, separated by commas
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "all")]
    #[arg(help_heading = "Collector")]
    dispatch: Vec<Choice<DispatchName>>,
    /// Marking threads, or a list of counts to compare; one for each core unless given
    #[arg(long, value_name = "N", value_delimiter = ',')]
    #[arg(default_value = with_commas(&RivalArgs::default().threads))]
    #[arg(allow_negative_numbers = true, help_heading = "Collector")]
    #[arg(value_parser = count::<usize>)]
    threads: Vec<usize>,
    /// When optimal and abg wait for a job's receiver to wake
    #[arg(long, value_enum, value_name = "WAIT", default_value_t, help_heading = "Collector")]
    sender_wait: WaitName,
    /// Pointers in a full batch; the collector's own size unless given
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = "Collector")]
    #[arg(value_parser = count::<usize>)]
    batch_size: Option<usize>,
    /// Timed rounds, after one warm-up; without it, rounds go on until the intervals are tight or
    /// the time is up: about 8 seconds for compare, and 20 for sweep
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = "Collector")]
    #[arg(value_parser = count::<usize>)]
    repeat: Option<usize>,
}

impl Args for RivalArgs {
    fn augment_args(command: Command) -> Command {
        Flags::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Flags::augment_args_for_update(command)
    }
}

impl FromArgMatches for RivalArgs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let Flags { detector, dispatch, threads, sender_wait, batch_size, repeat } =
            Flags::from_arg_matches(matches)?;
        let detector = Choice::named(&detector).unwrap_or_default();
        let dispatch = Choice::named(&dispatch).unwrap_or_default();
        Ok(Self { detector, dispatch, threads, sender_wait, batch_size, repeat })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        Self::from_arg_matches(matches).map(|args| *self = args)
    }
}
