//! A collector's settings.

use std::fmt;

use crate::heap::pacer::Pacing;
use crate::termination::{DetectorKind, Jitter, SenderWait};

/// How marking work moves between workers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dispatch {
    /// The paper's scenario: every pointer into another heap is a job on its owner's queue.
    Eager,
    /// Owner routing, tuned. Marking starts serial, pointers travel in batches, and blocks are lent
    /// to the workers that have none.
    #[default]
    Batched,
    /// Work stealing with atomic marks. A [`Barrier`](crate::termination::Barrier) takes the
    /// detector's place.
    Steal,
}

impl Dispatch {
    /// Every mode.
    pub const ALL: &'static [Self] = &[Self::Eager, Self::Batched, Self::Steal];

    /// The mode's name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Eager => "eager",
            Self::Batched => "batched",
            Self::Steal => "steal",
        }
    }
}

impl fmt::Display for Dispatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// [`Builder`](crate::Builder) documents each field.
#[derive(Debug)]
pub(crate) struct Config {
    pub(crate) threads: Option<usize>,
    pub(crate) detector: DetectorKind,
    pub(crate) dispatch: Dispatch,
    pub(crate) sender_wait: SenderWait,
    pub(crate) batch_size: usize,
    pub(crate) serial_cells: usize,
    pub(crate) pacing: Pacing,
    pub(crate) generational: bool,
    pub(crate) stress: bool,
    pub(crate) verify: bool,
    pub(crate) scarce_memory: bool,
    pub(crate) always_stage: bool,
    pub(crate) timeline: bool,
    pub(crate) jitter: Jitter,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            threads: None,
            detector: DetectorKind::default(),
            dispatch: Dispatch::default(),
            sender_wait: SenderWait::default(),
            batch_size: 512,
            serial_cells: 16_384,
            pacing: Pacing {
                automatic: true,
                limit: usize::MAX,
                min_budget: 16 << 20,
                growth_percent: 100,
            },
            generational: false,
            stress: false,
            verify: false,
            scarce_memory: false,
            always_stage: false,
            timeline: false,
            jitter: Jitter::off(),
        }
    }
}
