//! Termination detection for job systems. Nothing here knows of heaps.
//!
//! Workers send each other jobs, and a job may send more. The system has *terminated* when every
//! worker is asleep and every queue is empty. A [`Detector`] finds that moment:
//!
//! | Detector | Shared writes | Source |
//! |---|---|---|
//! | [`Optimal`] | four for each sleep, and γ when the monitor has reset it | Leung and Ting, section 3.1 |
//! | [`Abg`] | the same | Leung and Ting, section 2.1 |
//! | [`LockedCounter`] | two for each job, under a lock | Crammond's counter, as Leung and Ting describe it |
//! | [`AtomicCounter`] | two read-modify-writes for each job | the same with an atomic |
//! | [`CreditCounter`] | two read-modify-writes for each sleep | credit distribution |
//! | [`FourCounter`] | three for each sleep | the four-counter method |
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

mod backoff;
mod barrier;
mod detector;
mod detectors;
mod jitter;
mod job_system;
#[cfg(all(test, any(quiesce_loom, quiesce_shuttle)))]
pub(crate) mod model;
mod monitor;
mod parker;
mod private;
#[cfg(not(all(test, any(quiesce_loom, quiesce_shuttle))))]
mod queue;
#[cfg(not(all(test, any(quiesce_loom, quiesce_shuttle))))]
mod ring;
mod worker;

#[cfg(all(test, any(quiesce_loom, quiesce_shuttle)))]
use model::Queue;
#[cfg(not(all(test, any(quiesce_loom, quiesce_shuttle))))]
use queue::Queue;

pub use barrier::Barrier;
pub use detector::{Detector, Queues, Sleep, Tally};
pub use detectors::*;
pub use jitter::Jitter;
pub use job_system::JobSystem;
pub use monitor::{Monitor, Query, Verdict};
pub use worker::{SenderWait, Worker};
