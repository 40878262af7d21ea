//! The command line that the example interpreters share.

mod snapshot;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process;
use std::time::Duration;

use quiesce_gc::{Builder, Collector};

/// The exit code for a bad command line, as in `sysexits.h`.
const EXIT_USAGE: i32 = 64;
const EXIT_IO_ERROR: u8 = 74;

const HELP: &str = "\
Runs FILE, or reads from standard input if there is none.

Options:
  --generational        make most collections minor, which suits much live data
  --pause-target TIME   cut collections into slices of about this length, such as 0.5ms or 500us
  --gc-stress           collect at every chance
  --gc-stats            print the collector's totals to standard error at the end
  --heap-snapshot FILE  write the cells that are live at the end, for Chrome's DevTools or gcbench
  --heap-limit SIZE     limit the heap to SIZE bytes; K, M and G multiply by powers of 1024
  -h, --help            print this help";

/// What the command line asks for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Options {
    /// The program to run. Without one, start the REPL.
    pub file: Option<PathBuf>,
    pub generational: bool,
    pub pause_target: Option<Duration>,
    pub stress: bool,
    pub stats: bool,
    pub heap_limit: Option<usize>,
    pub heap_snapshot: Option<PathBuf>,
}

impl Options {
    /// Reads the process's arguments. Exits after `--help`, or with code 64 on bad usage.
    pub fn from_args(program: &str) -> Self {
        let can_write =
            |options: &Self| options.heap_snapshot.as_deref().map_or(Ok(()), snapshot::check);
        match Self::parse(std::env::args_os().skip(1)) {
            // A long run should not be lost to a mistyped path.
            Ok(Some(options)) => match can_write(&options) {
                Ok(()) => options,
                Err(message) => {
                    let _ = writeln!(io::stderr(), "{program}: {message}");
                    process::exit(EXIT_IO_ERROR.into())
                }
            },
            Ok(None) => {
                let _ = writeln!(io::stdout(), "Usage: {program} [OPTIONS] [FILE]\n\n{HELP}");
                process::exit(0)
            }
            Err(message) => {
                let _ = writeln!(io::stderr(), "{program}: {message} (try --help)");
                process::exit(EXIT_USAGE)
            }
        }
    }

    /// Parses the arguments after the program's name. `None` means that they ask for help.
    pub fn parse(args: impl IntoIterator<Item = OsString>) -> Result<Option<Self>, String> {
        let mut options: Self = Self::default();
        let mut flags_ended: bool = false;
        let mut args = args.into_iter();
        while let Some(arg) = args.next() {
            let text: String = arg.to_string_lossy().into_owned();
            match text.as_str() {
                _ if flags_ended || !text.starts_with('-') => {
                    if options.file.replace(arg.into()).is_some() {
                        return Err(format!("expected one file, but {text:?} is a second"));
                    }
                }
                "--" => flags_ended = true,
                "-h" | "--help" => return Ok(None),
                "--generational" => options.generational = true,
                "--gc-stress" => options.stress = true,
                "--gc-stats" => options.stats = true,
                "--pause-target" => {
                    let time: OsString = args.next().ok_or("--pause-target needs a time")?;
                    options.pause_target = Some(parse_time(&time.to_string_lossy())?);
                }
                "--heap-limit" => {
                    let size: OsString = args.next().ok_or("--heap-limit needs a size")?;
                    options.heap_limit = Some(parse_size(&size.to_string_lossy())?);
                }
                "--heap-snapshot" => options.heap_snapshot = Some(snapshot_path(args.next())?),
                _ => match text.split_once('=') {
                    Some(("--pause-target", time)) => {
                        options.pause_target = Some(parse_time(time)?)
                    }
                    Some(("--heap-limit", size)) => options.heap_limit = Some(parse_size(size)?),
                    Some(("--heap-snapshot", path)) if arg.to_str().is_some() => {
                        options.heap_snapshot = Some(snapshot_path(Some(path.into()))?);
                    }
                    _ => return Err(format!("unknown option {text:?}")),
                },
            }
        }
        Ok(Some(options))
    }

    /// The collector's settings. Call `build` on them.
    pub fn builder(&self) -> Builder {
        let builder: Builder = Collector::builder()
            .fail_when_thrashing(true)
            .generational(self.generational)
            .stress(self.stress)
            .heap_limit(self.heap_limit.unwrap_or(usize::MAX));
        self.pause_target.into_iter().fold(builder, Builder::pause_target)
    }

    /// Prints the totals and writes the snapshot, if they were asked for. Returns the exit code, which
    /// is the program's `code` unless only the snapshot failed.
    pub fn finish(&self, collector: &Collector, code: u8) -> u8 {
        if self.stats {
            let _ = writeln!(io::stderr(), "gc: {}", collector.stats());
        }
        let Some(Err(message)) =
            self.heap_snapshot.as_deref().map(|path| snapshot::save(collector, path))
        else {
            return code;
        };
        let _ = writeln!(io::stderr(), "{message}");
        if code == 0 { EXIT_IO_ERROR } else { code }
    }
}

fn snapshot_path(value: Option<OsString>) -> Result<PathBuf, &'static str> {
    value.filter(|path| !path.is_empty()).map(PathBuf::from).ok_or("--heap-snapshot needs a file")
}

/// Parses `0.5ms` or `500us`.
fn parse_time(text: &str) -> Result<Duration, String> {
    [("ns", 1.0), ("us", 1e3), ("µs", 1e3), ("ms", 1e6), ("s", 1e9)]
        .into_iter()
        .find_map(|(unit, nanos)| Some(text.strip_suffix(unit)?.parse::<f64>().ok()? * nanos))
        .filter(|nanos| (1.0..=3600e9).contains(nanos))
        .map(|nanos| Duration::from_nanos(nanos.round() as u64))
        .ok_or_else(|| {
            format!("--pause-target needs a time from 1ns to 3600s, such as 0.5ms, not {text:?}")
        })
}

/// Parses `4096`, `64K`, `16m` or `1GB`.
fn parse_size(text: &str) -> Result<usize, String> {
    let invalid = || format!("--heap-limit needs a size such as 65536, 512K or 16M, not {text:?}");
    let digits: &str = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit: usize = match text[digits.len()..].to_ascii_uppercase().as_str() {
        "" | "B" => 1,
        "K" | "KB" | "KIB" => 1 << 10,
        "M" | "MB" | "MIB" => 1 << 20,
        "G" | "GB" | "GIB" => 1 << 30,
        _ => return Err(invalid()),
    };
    digits.parse::<usize>().ok().and_then(|count| count.checked_mul(unit)).ok_or_else(invalid)
}
