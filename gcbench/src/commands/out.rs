//! `--out`, for a command whose result is a table or JSON.

use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;

use super::destination;
use super::given::Given;
use crate::output::Format;

/// It must come before the command's `format` field, for the reason that [`Given`] gives.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct Out {
    #[command(flatten)]
    given: Given,
    /// File to write, whole or not at all; - is standard output. A name in .json implies
    /// --format json
    #[arg(id = "out", long = "out", short = 'o', value_name = "FILE", default_value = "-")]
    pub path: PathBuf,
}

impl Out {
    /// The format to use, where `flag` is the value of `--format`.
    pub fn format(&self, flag: Format) -> Format {
        let is_json = self.path.extension().is_some_and(|end| end.eq_ignore_ascii_case("json"));
        if is_json && !self.given.has("format") { Format::Json } else { flag }
    }

    /// Writes what `produce` returns, as JSON or as `table` lays it out, and returns it. A path that
    /// cannot be written is refused before `produce` runs.
    pub fn write<T: Serialize>(
        &self,
        flag: Format,
        produce: impl FnOnce() -> Result<T>,
        table: impl FnOnce(&T) -> String,
    ) -> Result<T> {
        let mut written = None;
        destination::write(&self.path, || {
            let result = written.insert(produce()?);
            let text = match self.format(flag) {
                Format::Table => table(result),
                Format::Json => serde_json::to_string_pretty(result)?,
            };
            Ok(text + "\n")
        })?;
        Ok(written.expect("a write that succeeds has produced its result"))
    }
}
