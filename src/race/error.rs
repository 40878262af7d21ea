//! Why a race has no result.

use std::error::Error;
use std::fmt;

use super::MAX_WORKERS;

/// Why a [`Race`](super::Race) has no result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RaceError {
    /// The number of workers is out of range.
    #[non_exhaustive]
    WorkerCount {
        /// The number asked for.
        workers: usize,
    },
    /// The table that Program A keeps, with an entry for each task, does not fit in memory.
    #[non_exhaustive]
    TooManyTasks {
        /// The number asked for.
        tasks: usize,
    },
    /// Every worker panicked, or could not be started, before the end of the chain.
    #[non_exhaustive]
    NoSurvivor {
        /// How many tasks were completed, which is also the index of the first that was not.
        completed: usize,
        /// What ended the first worker to fail.
        cause: String,
    },
}

impl fmt::Display for RaceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::WorkerCount { workers } => {
                write!(f, "a race needs 1 to {MAX_WORKERS} workers, not {workers}")
            }
            Self::TooManyTasks { tasks } => {
                write!(f, "not enough memory to keep the results of {tasks} tasks")
            }
            Self::NoSurvivor { completed, cause } => {
                write!(f, "no worker survived to complete task {completed}: {cause}")
            }
        }
    }
}

impl Error for RaceError {}
