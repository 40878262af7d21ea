//! Racing a serial chain of tasks.
//!
//! Each task of a chain needs the result of the one before, so threads cannot share the work.
//! They can still repeat it: every worker runs the first unfinished task, the first finisher
//! publishes its result, and a loser skips to the new head of the chain. A worker that is slow,
//! stalled or dead then holds nobody up. The method is from Baudet, Brent and Kung, "Parallel
//! Execution of a Sequence of Tasks on an Asynchronous Multiprocessor" (1980).
//!
//! | Method | In the paper | Keeps | Shared state |
//! |---|---|---|---|
//! | [`Race::keep_all`] | Program A | every result | no critical section |
//! | [`Race::keep_last`] | Program B | the last result, in constant space | one critical section |
//!
//! Racing pays only when the time of a task varies from one attempt to the next, and k workers
//! use up to k processors for the whole race.
//!
//! ```
//! use quiesce_gc::race::Race;
//!
//! // Six steps of Newton's method for the square root of 2.
//! let root: f64 = Race::new(6, 1.0, |_, x: &f64| (x + 2.0 / x) / 2.0).workers(3).keep_last()?;
//! assert!((root - 2f64.sqrt()).abs() < 1e-12);
//! # Ok::<(), quiesce_gc::race::RaceError>(())
//! ```
#![forbid(unsafe_code)]

mod crew;
mod error;
mod program_a;
mod program_b;

use std::fmt;
use std::sync::Arc;

use crew::{Task, TaskMaker};
pub use error::RaceError;
use program_a::ProgramA;
use program_b::ProgramB;

const DEFAULT_WORKERS: usize = 2;
const MAX_WORKERS: usize = 1024;

/// A chain of tasks, and the settings to race it with.
///
/// A task may run once on every worker, at the same time, and any one of its results may be the
/// one that counts. Its side effects must be safe to repeat.
///
/// The race returns as soon as the last result is published. Losers finish their current task
/// in the background and then exit, which is why tasks and results are `'static`, and why results
/// are cloned for the caller. Put a result that is costly to clone in an [`Arc`].
///
/// A worker that panics drops out. The chain completes while any one worker survives.
///
/// On Unix, tasks run with the asynchronous signals blocked, and a thread or process that a task
/// starts inherits that. Where there are no threads, the error is [`RaceError::NoSurvivor`].
#[must_use = "a race does nothing until `keep_all` or `keep_last` runs it"]
pub struct Race<T> {
    tasks: usize,
    workers: usize,
    initial: T,
    make_task: TaskMaker<T>,
}

impl<T: Clone + Send + Sync + 'static> Race<T> {
    /// A chain of `tasks` tasks. `task(index, input)` computes the result of task `index`, counted
    /// from 0, from the result of the task before it. The input of task 0 is `initial`.
    pub fn new(
        tasks: usize,
        initial: T,
        task: impl Fn(usize, &T) -> T + Send + Sync + 'static,
    ) -> Self {
        Self::with_state(tasks, initial, |_| (), move |(), index, input| task(index, input))
    }

    /// Like [`Race::new`], with private state for each worker.
    ///
    /// Each worker calls `start` with its number, counted from 0, and passes the state to every
    /// task that it runs. The state never leaves the worker's thread, so it need not be [`Send`].
    ///
    /// ```
    /// use quiesce_gc::race::Race;
    ///
    /// // Each worker reuses one buffer to count the digits of a growing number.
    /// let task = |buffer: &mut String, _: usize, x: &usize| {
    ///     buffer.clear();
    ///     buffer.push_str(&x.to_string());
    ///     x + buffer.len()
    /// };
    /// assert_eq!(Race::with_state(4, 8, |_| String::new(), task).keep_all()?, [9, 10, 12, 14]);
    /// # Ok::<(), quiesce_gc::race::RaceError>(())
    /// ```
    pub fn with_state<S: 'static>(
        tasks: usize,
        initial: T,
        start: impl Fn(usize) -> S + Send + Sync + 'static,
        task: impl Fn(&mut S, usize, &T) -> T + Send + Sync + 'static,
    ) -> Self {
        type Shared<S, T> = Arc<dyn Fn(&mut S, usize, &T) -> T + Send + Sync>;
        let task: Shared<S, T> = Arc::new(task);
        let make_task: TaskMaker<T> = Box::new(move |worker: usize| -> Task<T> {
            let mut state: S = start(worker);
            let task: Shared<S, T> = Arc::clone(&task);
            Box::new(move |index: usize, input: &T| task(&mut state, index, input))
        });
        Self { tasks, workers: DEFAULT_WORKERS, initial, make_task }
    }

    /// Sets the number of worker threads, from 1 to 1,024. The default is 2.
    pub fn workers(mut self, workers: usize) -> Self {
        self.workers = workers;
        self
    }

    /// Runs Program A, and returns the result of every task in order.
    ///
    /// No worker ever waits for another, even one that stalls while it publishes.
    ///
    /// ```
    /// use quiesce_gc::race::Race;
    ///
    /// let factorials: Vec<usize> = Race::new(5, 1, |index, x| x * (index + 1)).keep_all()?;
    /// assert_eq!(factorials, [1, 2, 6, 24, 120]);
    /// # Ok::<(), quiesce_gc::race::RaceError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the number of workers is out of range, the table of results does not fit in memory, or
    /// no worker survives.
    pub fn keep_all(self) -> Result<Vec<T>, RaceError> {
        self.check_workers()?;
        let program: Arc<ProgramA<T>> =
            Arc::new(ProgramA::new(self.tasks, self.workers, self.initial)?);
        crew::run(&program, self.workers, self.make_task)?;
        Ok(program.results())
    }

    /// Runs Program B, and returns the result of the last task, or `initial` if there are none.
    ///
    /// Space does not grow with the chain: at most three results for each worker, and one more,
    /// are alive at a time. The critical section swaps a pointer. No task, clone or destructor runs
    /// in it, so only the operating system can stall a worker there.
    ///
    /// # Errors
    ///
    /// If the number of workers is out of range, or no worker survives.
    pub fn keep_last(self) -> Result<T, RaceError> {
        self.check_workers()?;
        let program: Arc<ProgramB<T>> = Arc::new(ProgramB::new(self.tasks, self.initial));
        crew::run(&program, self.workers, self.make_task)?;
        Ok(program.result())
    }

    fn check_workers(&self) -> Result<(), RaceError> {
        match self.workers {
            1..=MAX_WORKERS => Ok(()),
            workers => Err(RaceError::WorkerCount { workers }),
        }
    }
}

impl<T> fmt::Debug for Race<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Race")
            .field("tasks", &self.tasks)
            .field("workers", &self.workers)
            .finish_non_exhaustive()
    }
}
