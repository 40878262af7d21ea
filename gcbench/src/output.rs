//! Standard output, tables, progress bars and output files.

use std::fmt::Display;
use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf, is_separator};

use anyhow::{Context, Result, bail, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use tempfile::NamedTempFile;

const MAX_LINKS: usize = 64;
const LINE_COLUMNS: usize = 100;

/// How a command prints its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Aligned columns, for people
    Table,
    /// One JSON object
    Json,
}

/// Prints `text` and a newline. Unlike `println!`, a closed pipe is an error and not a panic.
pub fn print(text: &str) -> Result<()> {
    writeln!(io::stdout().lock(), "{text}").context("cannot write to standard output")
}

/// Prints lines on standard error. Unlike `eprintln!`, it does not panic if that is closed.
pub fn remark(text: impl Display) {
    for line in text.to_string().lines() {
        _ = writeln!(io::stderr(), "{}", plain(line));
    }
}

/// A name from a file, without the characters that a terminal would obey or XML refuse.
pub fn plain(name: &str) -> String {
    name.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "?")
}

/// "a, b and c".
pub fn list(items: &[String]) -> String {
    match items {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => items.concat(),
    }
}

/// The `parts` that are not empty, with a blank line between them.
pub fn paragraphs(parts: impl IntoIterator<Item = String>) -> String {
    Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join("\n\n")
}

/// Rows under a header, whose first `labels` columns are names and the rest figures.
pub struct Table {
    pub header: Vec<String>,
    pub labels: usize,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(header: &[&str], labels: usize, rows: Vec<Vec<String>>) -> Self {
        Self { header: header.iter().map(|&title| title.to_owned()).collect(), labels, rows }
    }

    pub fn text(&self) -> String {
        table(&Vec::from_iter(self.header.iter().map(String::as_str)), self.labels, &self.rows)
    }
}

/// Prints `value` as one JSON object.
pub fn print_json(value: &impl Serialize) -> Result<()> {
    print(&serde_json::to_string_pretty(value)?)
}

/// Lays out `rows` under `header`. The first `labels` columns align left, the rest right. Cells
/// beyond the header's are left out.
pub fn table(header: &[&str], labels: usize, rows: &[Vec<String>]) -> String {
    let header: Vec<String> = header.iter().map(|&title| title.to_owned()).collect();
    let lines = || std::iter::once(&header).chain(rows);
    let widths: Vec<usize> = (0..header.len())
        .map(|column| lines().map(|line| line[column].chars().count()).max().unwrap_or(0))
        .collect();
    let lay_out = |line: &Vec<String>| -> String {
        let cells: Vec<String> = (line.iter().zip(&widths).enumerate())
            .map(|(column, (cell, &width))| match column < labels {
                true => format!("{cell:<width$}"),
                false => format!("{cell:>width$}"),
            })
            .collect();
        cells.join("  ").trim_end().to_owned()
    };
    lines().map(lay_out).collect::<Vec<String>>().join("\n")
}

/// Starts each paragraph on a line of its own, and breaks it at spaces to fit a terminal.
pub fn wrap(paragraphs: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut lines: Vec<String> = Vec::new();
    for paragraph in paragraphs {
        let mut words = paragraph.as_ref().split(' ');
        let mut line = words.next().unwrap_or_default().to_owned();
        for word in words {
            if line.chars().count() + word.chars().count() < LINE_COLUMNS {
                line = line + " " + word;
            } else {
                lines.push(std::mem::replace(&mut line, format!("  {word}")));
            }
        }
        lines.push(line);
    }
    lines.join("\n")
}

/// Three significant digits, or the whole number if that has more.
pub fn rounded(value: f64) -> String {
    let decimals: usize = [100.0, 10.0, 1.0].iter().filter(|&&bound| value < bound).count();
    format!("{value:.decimals$}")
}

/// A bar of `steps` steps on standard error, hidden unless that is a terminal. Without a number, it
/// shows the time taken.
pub fn progress(steps: impl Into<Option<u64>>) -> ProgressBar {
    if !io::stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    let (bar, template) = match steps.into() {
        Some(steps) => (ProgressBar::new(steps), "{bar:30} {pos}/{len} {wide_msg}"),
        None => (ProgressBar::no_length(), "{spinner} {elapsed} {wide_msg}"),
    };
    let style = ProgressStyle::with_template(template).expect("the template is valid");
    bar.with_style(style).with_finish(indicatif::ProgressFinish::AndClear)
}

/// Gives `path` everything that `write` writes, or leaves it as it was.
///
/// `-` is standard output. That, a descriptor, a pipe or a device is written directly. A path that
/// cannot be written fails before `write` is called.
pub fn write_file(path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    if is_standard_output(path) {
        return buffered(io::stdout().lock(), write).context("cannot write to standard output");
    }
    replace(path, write).with_context(|| format!("cannot write {}", path.display()))
}

/// Whether `path` is a name for standard output.
pub fn is_standard_output(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].map(Path::new).contains(&path)
}

/// Whether writing `a` and `b` would replace one file twice, whether or not it is there yet.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    let place = |path: &Path| {
        let is_direct = is_standard_output(path) || path.exists() && !path.is_file();
        let path = follow_links(path).ok().filter(|_| !is_direct)?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    place(a).is_some_and(|a| Some(a) == place(b))
}

/// Where `path` leads through symbolic links, whether or not a file is there yet.
fn follow_links(path: &Path) -> Result<PathBuf> {
    let mut path: PathBuf = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    bail!("too many symbolic links")
}

fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    ensure!(!path.to_string_lossy().ends_with(is_separator), "it names a directory");
    let old: Option<Metadata> = match fs::metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        found => Some(found?),
    };
    if let Some(old) = &old {
        // A file behind a descriptor is the shell's, and may hold a log.
        let is_descriptor: bool =
            ["/dev/stderr", "/dev/fd", "/proc/self/fd"].iter().any(|name| path.starts_with(name));
        let file: File = File::options().write(true).append(is_descriptor).open(path)?;
        if is_descriptor || !old.is_file() {
            return buffered(file, write);
        }
    }
    // Replace what a symbolic link points to, not the link.
    let path: PathBuf = follow_links(path)?;
    let folder: &Path = path.parent().context("not a file name")?;

    // The slow part goes to a file with no name, so that an interrupt leaves nothing behind.
    let mut draft: File = tempfile::tempfile_in(folder)?;
    buffered(&mut draft, write)?;
    draft.rewind()?;
    let mut whole: NamedTempFile =
        tempfile::Builder::new().make_in(folder, |name| File::create_new(name))?;
    if let Some(old) = old {
        whole.as_file().set_permissions(old.permissions())?;
    }
    io::copy(&mut draft, whole.as_file_mut())?;
    whole.as_file().sync_all()?;
    whole.persist(&path).map_err(|failure| failure.error)?;
    Ok(())
}

fn buffered(sink: impl Write, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut sink: BufWriter<_> = BufWriter::with_capacity(1 << 16, sink);
    write(&mut sink)?;
    Ok(sink.flush()?)
}
