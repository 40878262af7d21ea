//! One module for each subcommand, each with its `Args` and its `run`.

pub mod compare;
pub mod completions;
mod destination;
pub mod diff;
mod given;
pub mod graph;
mod out;
pub mod queries;
pub mod race;
pub mod report;
pub mod run;
pub mod scale;
pub mod stress;
pub mod sweep;
mod with_file;

pub use out::Out;
pub use with_file::WithFile;
