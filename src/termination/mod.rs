//! Termination detection for job systems. Nothing here knows of heaps.
//!
//! Workers send each other jobs, and a job may send more. The system has *terminated* when every
//! worker is asleep and every queue is empty. A [`Detector`] finds that moment:
//!
//! | Detector | Shared writes per job | Source |
//! |---|---|---|
//! | [`Optimal`] | at most one, usually none | Leung and Ting, section 3.1 |
//! | [`Abg`] | at most one, usually none | Leung and Ting, section 2.1 |
//! | [`LockedCounter`] | two, under a lock | Crammond's counter, as Leung and Ting describe it |
//! | [`AtomicCounter`] | two read-modify-writes | the same with an atomic |
//!
//! [`JobSystem`] joins a detector to queues and sleeping threads, and is the place to start.
//! [`Barrier`] does the detector's part for work stealing, where jobs are taken and not sent.
//!
//! The paper is Leung and Ting, *An Optimal Algorithm for Global Termination Detection in
//! Shared-Memory Asynchronous Multiprocessor Systems*, 1997. `docs/termination.md` maps it to the
//! code and gives the memory-ordering argument.
#![forbid(unsafe_code)]

/// Whether the running model check has removed the named step. In any other build, `false`.
macro_rules! mutant {
    ($name:ident) => {{
        #[cfg(all(test, any(quiesce_loom, quiesce_shuttle)))]
        let removed: bool = $crate::termination::model::Mutant::$name.is_active();
        #[cfg(not(all(test, any(quiesce_loom, quiesce_shuttle))))]
        let removed: bool = false;
        removed
    }};
}
pub(crate) use mutant;

mod abg;
mod atomic_counter;
mod backoff;
mod barrier;
mod detector;
mod jitter;
mod job_system;
mod kind;
mod locked_counter;
#[cfg(all(test, any(quiesce_loom, quiesce_shuttle)))]
pub(crate) mod model;
mod monitor;
mod optimal;
mod parker;
#[cfg(not(all(test, any(quiesce_loom, quiesce_shuttle))))]
mod queue;
mod worker;

#[cfg(all(test, any(quiesce_loom, quiesce_shuttle)))]
use model::Queue;
#[cfg(not(all(test, any(quiesce_loom, quiesce_shuttle))))]
use queue::Queue;

pub use abg::Abg;
pub use atomic_counter::AtomicCounter;
pub use barrier::Barrier;
pub use detector::{Detector, Queues, Sleep, Tally};
pub use jitter::Jitter;
pub use job_system::JobSystem;
pub use kind::{DetectorKind, ParseDetectorError};
pub use locked_counter::LockedCounter;
pub use monitor::{Monitor, Query, Verdict};
pub use optimal::Optimal;
pub use worker::{SenderWait, Worker};
