//! The memory managers, one file each. The top of each file says how it is used.

mod boa;
mod boehm;
mod boehm_cache;
mod boehm_forest;
mod boxed;
mod bump;
mod dumpster;
mod gc;
mod gc_arena;
mod gc_arena_cache;
mod gc_arena_forest;
mod handle_cache;
mod handle_forest;
mod handle_nodes;
mod handles;
mod libgc;
pub mod ocaml;
mod quiesce;
mod sandpit;
mod sandpit_forest;

use std::fmt;
use std::time::Duration;

use ::gc_arena::metrics::Pacing;
use anyhow::{Result, bail};
use clap::ValueEnum;
use quiesce_gc::Collector;
use serde::Serialize;

use crate::job::{Job, Sample, Workload};

const PAUSE_TARGET: Duration = Duration::from_micros(500);

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Peer {
    #[value(alias = "quiesce")]
    QuiesceGc,
    QuiesceGcGen,
    QuiesceGcSliced,
    QuiesceGcGenSliced,
    QuiesceGcNoThp,
    Boehm,
    BoehmMany,
    BoehmSized,
    Sandpit,
    GcArena,
    GcArenaDefault,
    #[value(name = "boa_gc", alias = "boa-gc")]
    #[serde(rename = "boa_gc")]
    BoaGc,
    Gc,
    Dumpster,
    Ocaml,
    Box,
    Bumpalo,
}

impl fmt::Display for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}

impl Peer {
    /// Does `job` in this process, which must do nothing else with the peer.
    pub fn run(self, job: &Job, heap_bytes: Option<u64>) -> Result<Sample> {
        let ours = |generational: bool| Collector::builder().generational(generational);
        match self {
            Self::QuiesceGc | Self::QuiesceGcNoThp => quiesce::run(job, ours(false)),
            Self::QuiesceGcGen => quiesce::run(job, ours(true)),
            Self::QuiesceGcSliced => quiesce::run(job, ours(false).pause_target(PAUSE_TARGET)),
            Self::QuiesceGcGenSliced => quiesce::run(job, ours(true).pause_target(PAUSE_TARGET)),
            Self::Boehm => boehm::run::<false>(job, None),
            Self::BoehmMany | Self::BoehmSized => boehm::run::<true>(job, heap_bytes),
            Self::Sandpit => sandpit::run(job),
            Self::GcArena => gc_arena::run(job, Pacing::STOP_THE_WORLD),
            Self::GcArenaDefault => gc_arena::run(job, Pacing::DEFAULT),
            Self::BoaGc => boa::run(job),
            Self::Gc => gc::run(job),
            Self::Dumpster => dumpster::run(job),
            Self::Ocaml => bail!("OCaml has a program of its own"),
            Self::Box => boxed::run(job),
            Self::Bumpalo => bump::run(job),
        }
    }

    /// `Box` and bumpalo have no collection to time or to rely on, and every Boehm has the same one. Only on
    /// Linux can the harness read peak memory or turn huge pages off. The peers that are here for their
    /// short pauses need rounds to show them, and sandpit runs no destructors.
    pub fn takes_part_in(self, workload: Workload) -> bool {
        match self {
            Self::QuiesceGcNoThp => cfg!(target_os = "linux"),
            Self::BoehmSized => cfg!(target_os = "linux") && !workload.is_collection(),
            Self::BoehmMany => !workload.is_collection(),
            Self::Box | Self::Bumpalo => !workload.is_collection() && !workload.has_rounds(),
            Self::QuiesceGcSliced
            | Self::QuiesceGcGenSliced
            | Self::GcArenaDefault
            | Self::Ocaml => workload.has_rounds(),
            Self::Sandpit => workload != Workload::Cache,
            _ => true,
        }
    }

    pub fn is_ours(self) -> bool {
        matches!(
            self,
            Self::QuiesceGc
                | Self::QuiesceGcGen
                | Self::QuiesceGcSliced
                | Self::QuiesceGcGenSliced
                | Self::QuiesceGcNoThp
        )
    }

    pub fn is_collector(self) -> bool {
        !matches!(self, Self::Box | Self::Bumpalo)
    }

    /// Whether it is a collector other than ours.
    pub fn is_rival(self) -> bool {
        self.is_collector() && !self.is_ours()
    }

    pub fn is_rust_rival(self) -> bool {
        self.is_rival() && !self.is_boehm() && self != Self::Ocaml
    }

    fn is_boehm(self) -> bool {
        matches!(self, Self::Boehm | Self::BoehmMany | Self::BoehmSized)
    }

    /// Whether it traces by recursion, so that a graph needs a huge stack.
    pub fn is_recursive(self) -> bool {
        matches!(self, Self::Gc | Self::Dumpster)
    }

    /// What a reader must know to compare its figure with the others.
    pub fn caveat(self, workload: Workload) -> Option<&'static str> {
        match (self, workload) {
            (Self::Boehm, _) if workload.is_collection() => Some("after its mark stack has grown"),
            (Self::QuiesceGcGen, _) => Some("generational"),
            (Self::QuiesceGcNoThp, _) => Some("huge pages off"),
            (Self::QuiesceGcSliced, _) => Some("pause target"),
            (Self::QuiesceGcGenSliced, _) => Some("generational, pause target"),
            (_, Workload::Cache) if self.is_boehm() || self == Self::Ocaml => {
                Some("strings in its own heap, with no destructor")
            }
            _ if self.is_boehm() => None,
            (Self::QuiesceGc | Self::Box, _) => None,
            (_, Workload::TwoMutators) => Some("a heap per thread"),
            (Self::Sandpit, _) if workload.is_collection() && !sandpit::IS_PARALLEL => {
                Some("one tracer; `--features sandpit-parallel` has more")
            }
            (Self::Dumpster, _) if workload.is_collection() => {
                Some("after a root's clone is dropped")
            }
            _ => None,
        }
    }

    /// Its version, and the settings that matter.
    pub fn version(self) -> String {
        let locked = || -> &str { locked_version(&self.to_string()).unwrap_or("unknown") };
        let libgc = |allocator: &str| -> String {
            format!("{} ({allocator}, {} markers)", libgc::version(), libgc::markers())
        };
        match self {
            Self::Boehm => libgc("GC_malloc"),
            Self::BoehmMany => libgc("GC_malloc_many"),
            Self::BoehmSized => libgc("GC_malloc_many, a heap of our peak memory"),
            Self::QuiesceGcGen => format!("{} (generational)", Self::QuiesceGc.version()),
            Self::QuiesceGcSliced | Self::QuiesceGcGenSliced => {
                format!("{} (pause target of {PAUSE_TARGET:?})", Self::QuiesceGc.version())
            }
            Self::QuiesceGcNoThp => format!("{} (huge pages off)", Self::QuiesceGc.version()),
            Self::Sandpit => {
                let collector = if sandpit::IS_PARALLEL { "parallel" } else { "serial" };
                format!("{} ({collector}, major collections put off)", locked())
            }
            Self::GcArena => format!("{} (stop-the-world pacing)", locked()),
            Self::GcArenaDefault => {
                format!("{} (default pacing)", locked_version("gc-arena").unwrap_or("unknown"))
            }
            Self::Ocaml => ocaml::version(),
            Self::Dumpster => format!("{} (unsync)", locked()),
            Self::Box => "std (system allocator)".to_owned(),
            Self::Bumpalo => format!("{} (reset by hand)", locked()),
            Self::QuiesceGc | Self::BoaGc | Self::Gc => locked().to_owned(),
        }
    }
}

fn locked_version(package: &str) -> Option<&'static str> {
    let name: String = format!("name = \"{package}\"");
    let lock: &str = include_str!("../../Cargo.lock");
    lock.lines().skip_while(|line| *line != name).nth(1)?.split('"').nth(1)
}
