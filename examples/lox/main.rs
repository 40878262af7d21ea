//! A bytecode virtual machine for Lox, the language of Robert Nystrom's *Crafting Interpreters*.
//!
//! ```text
//! cargo run --release --example lox -- examples/lox/programs/trees.lox --gc-stats
//! ```
//!
//! Output, error messages, limits and exit codes follow the book's clox. Two errors are new: "Too
//! much nesting." at compile time, and running out of memory under `--heap-limit`.
//!
//! To see how the collector is embedded, read these in order:
//!
//! | Module | Shows |
//! |---|---|
//! | [`value`] | cells, and `#[derive(Trace)]` |
//! | [`machine`] | all of a VM's state behind one root |
//! | [`vm`] | the loop around `mutate` |
//! | [`interpreter`] | polling `should_yield`, and retrying after `OutOfMemory` |
//! | [`strings`] | interning in a `WeakSet` |
//! | [`table`] | a growing container made of cells |

#![forbid(unsafe_code)]

mod bytecode;
#[path = "../common/mod.rs"]
mod common;
mod compiler;
mod console;
mod interpreter;
mod machine;
mod number;
mod strings;
mod table;
#[cfg(test)]
mod tests;
mod value;
mod vm;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use quiesce_gc::Collector;

use common::Options;
use console::Console;

fn main() -> ExitCode {
    let options: Options = Options::from_args("lox");
    let collector: Collector = options.builder().build();
    let mut console: Console = Console {
        out: &mut io::stdout(),
        err: &mut io::stderr(),
        line_buffered: io::stdout().is_terminal(),
        vm: None,
    };
    let code: u8 = match &options.file {
        Some(path) => console.run_file(&collector, path),
        None => console.repl(&collector, &mut io::stdin().lock()),
    };
    options.finish(&collector, code).into()
}
