//! An output file that is claimed before a long measurement and written after it.

use std::io::ErrorKind;
use std::path::{Path, is_separator};

use anyhow::{Context, Error, Result, bail, ensure};

use crate::output;

/// Writes the text that `produce` returns, whole or not at all. A path that cannot be written is
/// refused before `produce` runs, and an error of `produce` is not blamed on the path.
pub fn write(path: &Path, produce: impl FnOnce() -> Result<String>) -> Result<()> {
    check_name(path).with_context(|| format!("cannot write {}", path.display()))?;
    let mut failure: Option<Error> = None;
    let written: Result<()> = output::write_file(path, |out| match produce() {
        Ok(text) => Ok(out.write_all(text.as_bytes())?),
        Err(error) => {
            failure = Some(error);
            bail!("nothing to write")
        }
    });
    failure.map_or(written, Err)
}

/// Refuses the names that only the final rename would trip over.
fn check_name(path: &Path) -> Result<()> {
    ensure!(!path.to_string_lossy().ends_with(is_separator), "it names a directory");
    match path.metadata() {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error.into()),
        _ => Ok(()),
    }
}
