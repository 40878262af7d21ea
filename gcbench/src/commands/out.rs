//! `--out`, whose name can choose the format.

use std::ffi::OsStr;
use std::path::PathBuf;

use anyhow::Result;
use clap::ValueEnum;
use serde::Serialize;

use super::destination;
use super::given::Given;
use crate::machine::stamped_json;
use crate::output::{self, Format};
use crate::present::{self, Presentable};

/// The extensions of files that are expected to hold a text table.
const TEXT: [&str; 4] = ["txt", "text", "log", "out"];

/// It must come before the command's `format` field, for the reason that [`Given`] gives.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct Out {
    #[command(flatten)]
    given: Given,
    /// File to write, whole or not at all; - is standard output. Without --format, an extension that
    /// names a format chooses it
    #[arg(id = "out", long = "out", short = 'o', value_name = "FILE", default_value = "-")]
    pub path: PathBuf,
}

impl Out {
    /// The format to use, where `flag` is the value of `--format`.
    pub fn format<F: ValueEnum>(&self, flag: F) -> F {
        self.extension().and_then(|end| F::from_str(end, true).ok()).unwrap_or(flag)
    }

    /// Unless `--format` overrules it.
    fn extension(&self) -> Option<&str> {
        self.path.extension().and_then(OsStr::to_str).filter(|_| !self.given.has("format"))
    }

    /// Writes what `produce` returns, as JSON or as `table` lays it out, and returns it. A path that
    /// cannot be written is refused before `produce` runs.
    pub fn write<T: Serialize>(
        &self,
        flag: Format,
        produce: impl FnOnce() -> Result<T>,
        table: impl FnOnce(&T) -> String,
    ) -> Result<T> {
        self.write_as(flag, produce, |result, format| match format {
            Format::Table => Ok(table(result) + "\n"),
            Format::Json => stamped_json(result),
        })
    }

    /// The same, for a result that has charts and records too.
    pub fn present<T: Presentable>(
        &self,
        flag: present::Format,
        produce: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        self.write_as(flag, produce, T::render)
    }

    /// The same, for a command with formats of its own.
    pub fn write_as<T, F: ValueEnum>(
        &self,
        flag: F,
        produce: impl FnOnce() -> Result<T>,
        render: impl FnOnce(&T, F) -> Result<String>,
    ) -> Result<T> {
        let mut written = None;
        destination::write(&self.path, || {
            self.warn_of_unknown_extension::<F>();
            render(written.insert(produce()?), self.format(flag))
        })?;
        Ok(written.expect("a write that succeeds has produced its result"))
    }

    fn warn_of_unknown_extension<F: ValueEnum>(&self) {
        let is_known = |end: &&str| {
            F::from_str(end, true).is_ok() || TEXT.iter().any(|text| text.eq_ignore_ascii_case(end))
        };
        if let Some(end) = self.extension().filter(|end| !is_known(end)) {
            let formats = F::value_variants().iter().filter_map(F::to_possible_value);
            let names = Vec::from_iter(formats.map(|format| format.get_name().to_owned()));
            output::remark(format_args!(
                "warning: this command writes no .{end}, so {} gets a text table; its formats are {}",
                self.path.display(),
                output::list(&names)
            ));
        }
    }
}
