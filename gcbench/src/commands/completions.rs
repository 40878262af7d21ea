//! `gcbench completions`: a completion script for a shell.

use std::path::PathBuf;

use anyhow::Result;
use clap_complete::Shell;

use super::destination;

const EXAMPLES: &str = "\
Examples:
  source <(gcbench completions bash)                                    for this session
  gcbench completions zsh > ~/.zfunc/_gcbench                           with ~/.zfunc in fpath
  gcbench completions fish > ~/.config/fish/completions/gcbench.fish";

/// Print a script that completes gcbench's subcommands and flags in a shell
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The shell that will read the script
    shell: Shell,
    /// File to write, whole or not at all; - is standard output
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    out: PathBuf,
}

/// Writes the script for `command`, the whole command line.
pub fn run(args: &Args, mut command: clap::Command) -> Result<()> {
    // The generator panics if a write fails, as one to a closed pipe does.
    let mut script: Vec<u8> = Vec::new();
    clap_complete::generate(args.shell, &mut command, "gcbench", &mut script);
    destination::write(&args.out, || Ok(String::from_utf8(script)?.trim_end().to_owned() + "\n"))
}
