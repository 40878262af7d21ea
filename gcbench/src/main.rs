//! The `gcbench` program: the library's command line, with an allocator that fails clearly.
#![deny(unsafe_code)]

#[allow(unsafe_code)]
mod allocator;

use std::process::ExitCode;

fn main() -> ExitCode {
    allocator::prepare();
    gcbench::run(std::env::args_os().skip(1))
}
