//! OCaml, whose collector is generational and incremental.
//!
//! `ocaml/` has the workloads with rounds, with the same sizes, random numbers and checksums. They are
//! compiled to native code, and run with the collector's default settings. They print the time of
//! every round, so the figures are computed as for any other peer.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use gcbench::workloads::stopwatch::{Gaps, Timing};
use serde::Deserialize;

use crate::job::{CacheJob, ForestJob, Job, Sample};

/// Each uses only those before it.
const SOURCES: [(&str, &str); 6] = [
    ("numbers.ml", include_str!("../../ocaml/numbers.ml")),
    ("stopwatch.ml", include_str!("../../ocaml/stopwatch.ml")),
    ("steady.ml", include_str!("../../ocaml/steady.ml")),
    ("splay.ml", include_str!("../../ocaml/splay.ml")),
    ("cache.ml", include_str!("../../ocaml/cache.ml")),
    ("main.ml", include_str!("../../ocaml/main.ml")),
];

pub fn version() -> String {
    match Command::new("ocamlopt").arg("-version").output() {
        Ok(it) => format!("{} (default settings)", String::from_utf8_lossy(&it.stdout).trim()),
        Err(_) => "not installed".to_owned(),
    }
}

/// Builds the program in `folder`. `None` if there is no compiler.
pub fn compile(folder: &Path) -> Result<Option<PathBuf>> {
    for (name, text) in SOURCES {
        fs::write(folder.join(name), text).with_context(|| format!("cannot write {name}"))?;
    }
    let program = folder.join("ocaml-workloads");
    let mut compiler = Command::new("ocamlopt");
    compiler.current_dir(folder).args(["-O3", "-inline", "200", "-I", "+unix", "unix.cmxa"]);
    let output = match compiler.args(SOURCES.map(|(name, _)| name)).arg("-o").arg(&program).output()
    {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        result => result.context("cannot run ocamlopt")?,
    };
    let errors = String::from_utf8_lossy(&output.stderr).replace('\n', " ");
    ensure!(output.status.success(), "ocamlopt failed, so leave ocaml out of --peer: {errors}");
    Ok(Some(program))
}

pub fn command(program: &Path, job: &Job) -> Result<Command> {
    let (name, sizes): (&str, &[u64]) = match *job {
        Job::Forest(ForestJob::Steady { depth, pace }) => {
            ("steady", &[depth.into(), pace.trees, pace.rounds])
        }
        Job::Forest(ForestJob::Splay { entries, rounds }) => ("splay", &[entries, rounds]),
        Job::Cache(CacheJob { entries, rounds }) => ("cache", &[entries, rounds]),
        _ => bail!("OCaml takes no part in this workload"),
    };
    let mut command = Command::new(program);
    command.arg(name).args(sizes.iter().map(u64::to_string));
    command.env_remove("OCAMLRUNPARAM").env_remove("CAMLRUNPARAM");
    Ok(command)
}

/// Reads what the program printed.
pub fn sample(report: &str) -> Result<Sample> {
    #[derive(Deserialize)]
    struct Report {
        checksum: u64,
        peak_bytes: Option<u64>,
        time_ns: u64,
        setup_longest_ns: u64,
        rounds_ns: Vec<u64>,
    }
    let report: Report = serde_json::from_str(report)?;
    let times = Vec::from_iter(report.rounds_ns.into_iter().map(Duration::from_nanos));
    let gaps = Gaps::of(&times, Some(Duration::from_nanos(report.setup_longest_ns)));
    let timing = Timing { time: Duration::from_nanos(report.time_ns), gaps };
    Ok(Sample { peak_bytes: report.peak_bytes, ..Sample::new(timing, report.checksum) })
}
