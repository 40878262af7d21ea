//! A small Scheme whose threads share one collector. Try
//! `cargo run --release --example lisp -- examples/lisp/programs/parallel.lisp`.
//!
//! [`read`] turns text into syntax, [`compile`] turns that into a tree of cells, and [`eval`] walks
//! the tree. Start with [`value`] and [`eval`] to see how the collector is used.
#![forbid(unsafe_code)]

mod builtins;
#[path = "../common/mod.rs"]
mod common;
mod compile;
mod error;
mod eval;
mod number;
mod print;
mod read;
mod session;
#[cfg(test)]
mod tests;
mod threads;
mod value;

use std::fs::File;
use std::io::{self, BufReader, IsTerminal, Write};
use std::process::ExitCode;

use common::Options;
use session::{Console, Mode};

const EXIT_NO_INPUT: u8 = 66;

fn main() -> ExitCode {
    let options = Options::from_args("lisp");
    let (input, mode): (Box<dyn io::Read + Send>, Mode) = match &options.file {
        None => (Box::new(io::stdin()), Mode::Repl { prompt: io::stdin().is_terminal() }),
        Some(path) => match File::open(path) {
            Ok(file) => (Box::new(file), Mode::File),
            Err(error) => {
                let _ = writeln!(io::stderr(), "lisp: cannot open {}: {error}", path.display());
                return EXIT_NO_INPUT.into();
            }
        },
    };
    let collector = options.builder().build();
    let console = Console::new(io::stdout(), io::stderr());
    let (code, _globals) =
        session::run(&collector, options.stress, BufReader::new(input), mode, console);
    options.finish(&collector, code).into()
}
