//! The machine and the build that a measurement came from.

use std::fmt;

use anyhow::Result;
use indicatif::HumanBytes;
use serde::Serialize;
use sysinfo::{CpuRefreshKind, MemoryRefreshKind, RefreshKind, System};

/// The version of gcbench and of the collector.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// It holds no host or user name, since results are meant to be shared.
#[derive(Clone, Debug, Serialize)]
pub struct Machine {
    pub cpu: String,
    /// The cores that this process may use.
    pub cores: usize,
    pub memory_bytes: u64,
    pub os: &'static str,
    pub arch: &'static str,
    /// `release` or `debug`.
    pub build: &'static str,
}

impl Machine {
    pub fn this() -> Self {
        let wanted: RefreshKind = RefreshKind::nothing()
            .with_cpu(CpuRefreshKind::nothing())
            .with_memory(MemoryRefreshKind::nothing().with_ram());
        let system: System = System::new_with_specifics(wanted);
        let brand: Option<&str> = system.cpus().first().map(|cpu| cpu.brand().trim());
        Self {
            cpu: brand.filter(|brand| !brand.is_empty()).unwrap_or("unknown processor").to_owned(),
            cores: crate::cores(),
            memory_bytes: system.total_memory(),
            os: std::env::consts::OS,
            arch: std::env::consts::ARCH,
            build: if cfg!(debug_assertions) { "debug" } else { "release" },
        }
    }

    /// The line that says where a result came from.
    pub fn provenance(&self, seed: u64) -> String {
        format!("gcbench {VERSION} ({} build), seed {seed}, on {self}", self.build)
    }
}

/// `result` as one JSON object, with the version and the machine that it came from.
pub fn stamped_json(result: &impl Serialize) -> Result<String> {
    #[derive(Serialize)]
    struct Stamped<T> {
        version: &'static str,
        machine: Machine,
        #[serde(flatten)]
        result: T,
    }
    let stamped = Stamped { version: VERSION, machine: Machine::this(), result };
    Ok(serde_json::to_string_pretty(&stamped)? + "\n")
}

impl fmt::Display for Machine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { cpu, cores, memory_bytes, os, arch, .. } = self;
        let plural: &str = if *cores == 1 { "" } else { "s" };
        write!(formatter, "{cpu}, {cores} core{plural}, {}, {os} {arch}", HumanBytes(*memory_bytes))
    }
}
