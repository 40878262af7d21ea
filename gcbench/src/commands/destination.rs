//! An output file that is claimed before a long measurement and written after it.

use std::io::Write;
use std::path::Path;

use anyhow::{Error, Result, bail, ensure};

use crate::graph::GraphArgs;
use crate::output;

/// Writes the text that `produce` returns, whole or not at all. A path that cannot be written is
/// refused before `produce` runs, and an error of `produce` is not blamed on the path.
pub fn write(path: &Path, produce: impl FnOnce() -> Result<String>) -> Result<()> {
    stream(path, produce, |text, out| Ok(out.write_all(text.as_bytes())?))
}

/// Like [`write`], for a result that `render` writes piece by piece.
pub fn stream<T>(
    path: &Path,
    produce: impl FnOnce() -> Result<T>,
    render: impl FnOnce(T, &mut dyn Write) -> Result<()>,
) -> Result<()> {
    let mut failure: Option<Error> = None;
    let written: Result<()> = output::write_file(path, |out| match produce() {
        Ok(result) => render(result, out),
        Err(error) => {
            failure = Some(error);
            bail!("nothing to write")
        }
    });
    failure.map_or(written, Err)
}

/// Refuses an output, named by `flag`, that is the file which `graph` loads.
pub fn spare_input(flag: &str, path: &Path, graph: &GraphArgs) -> Result<()> {
    graph.graph.iter().try_for_each(|input| spare(flag, path, "the graph", input))
}

/// The same for any `input`, which holds `what`.
pub fn spare(flag: &str, path: &Path, what: &str, input: &Path) -> Result<()> {
    let is_dash = |path: &Path| path == Path::new("-");
    let file = |path: &Path| path.canonicalize().ok().filter(|path| path.is_file());
    // The shell may have put a file behind standard input.
    let input = file(if is_dash(input) { Path::new("/dev/stdin") } else { input });
    ensure!(
        input.is_none() || is_dash(path) || input != file(path),
        "{flag} would overwrite {what}, {}",
        path.display()
    );
    Ok(())
}
