//! How a collector is set to mark.

use std::fmt;

use super::dispatch::Detection;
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
pub(crate) struct Settings {
    pub(crate) detection: Detection,
    pub(crate) dispatch: Dispatch,
    pub(crate) sender_wait: SenderWait,
    pub(crate) batch_size: usize,
    pub(crate) serial_cells: usize,
    pub(crate) verify: bool,
    pub(crate) scarce_memory: bool,
    #[cfg(feature = "__stress")]
    pub(crate) always_stage: bool,
    pub(crate) jitter: Jitter,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            detection: Detection::built_in(DetectorKind::default()),
            dispatch: Dispatch::default(),
            sender_wait: SenderWait::default(),
            batch_size: 512,
            serial_cells: 16_384,
            verify: false,
            scarce_memory: false,
            #[cfg(feature = "__stress")]
            always_stage: false,
            jitter: Jitter::off(),
        }
    }
}
