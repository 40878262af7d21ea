//! The threads of a race: starting them, counting the survivors, and waking the caller.

use std::any::Any;
use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle, Thread};

use super::RaceError;
use crate::sys::signals::spawn_masked;

/// One worker's copy of the task: from an index and an input to a result.
pub(super) type Task<T> = Box<dyn FnMut(usize, &T) -> T>;

/// Makes a worker's [`Task`] from its number, on its own thread.
pub(super) type TaskMaker<T> = Box<dyn Fn(usize) -> Task<T> + Send + Sync>;

/// The shared state of a race, and the loop that each worker runs on it.
pub(super) trait Program<T>: Send + Sync + 'static {
    /// How many tasks have a published result.
    fn completed(&self) -> usize;

    /// Whether the last task has a published result. Never waits for a worker.
    fn is_complete(&self) -> bool;

    /// Runs tasks until the chain is complete. Unparks `caller` on publishing the last result or
    /// finding it published, since its publisher may have stalled before doing so.
    fn work(&self, worker: usize, task: &mut Task<T>, caller: &Thread);
}

struct Crew<T> {
    make_task: TaskMaker<T>,
    caller: Thread,
    /// Workers that have not exited, including those not yet started.
    remaining: AtomicUsize,
    /// Only a failed worker touches this, so waiting on it delays no survivor.
    first_failure: OnceLock<String>,
}

/// One worker's place in the crew. Dropping it counts the worker out, however it ended.
struct Place<T>(Arc<Crew<T>>);

impl<T> Drop for Place<T> {
    fn drop(&mut self) {
        // Release: a caller that reads 0 sees all that every worker published.
        self.0.remaining.fetch_sub(1, Ordering::Release);
        self.0.caller.unpark();
    }
}

/// Races `program` on `workers` detached threads, and returns once its chain is complete.
pub(super) fn run<T: 'static, P: Program<T>>(
    program: &Arc<P>,
    workers: usize,
    make_task: TaskMaker<T>,
) -> Result<(), RaceError> {
    if program.is_complete() {
        return Ok(());
    }
    let crew: Arc<Crew<T>> = Arc::new(Crew {
        make_task,
        caller: thread::current(),
        remaining: AtomicUsize::new(workers),
        first_failure: OnceLock::new(),
    });
    for worker in 0..workers {
        if let Err(error) = spawn(Arc::clone(program), worker, Place(Arc::clone(&crew))) {
            crew.first_failure.get_or_init(|| format!("cannot start worker {worker}: {error}"));
        }
    }
    loop {
        // Acquire: pairs with `Place::drop`. Read before the chain, because the last worker may
        // complete it and exit between the two reads.
        let all_exited: bool = crew.remaining.load(Ordering::Acquire) == 0;
        if program.is_complete() {
            return Ok(());
        }
        if all_exited {
            let cause: String = crew.first_failure.get().cloned().unwrap_or_default();
            return Err(RaceError::NoSurvivor { completed: program.completed(), cause });
        }
        thread::park();
    }
}

fn spawn<T: 'static, P: Program<T>>(
    program: Arc<P>,
    worker: usize,
    place: Place<T>,
) -> io::Result<JoinHandle<()>> {
    // A loser outlives the race, and could take a signal that the program blocks afterwards.
    spawn_masked(thread::Builder::new().name(format!("quiesce-race-{worker}")), move || {
        let crew: &Crew<T> = &place.0;
        // Unwind safety: a program publishes whole results, and the worker's state dies with it.
        let outcome: thread::Result<()> = panic::catch_unwind(AssertUnwindSafe(|| {
            program.work(worker, &mut (crew.make_task)(worker), &crew.caller);
        }));
        if let Err(payload) = outcome {
            crew.first_failure
                .get_or_init(|| format!("worker {worker} panicked: {}", message(&*payload)));
        }
    })
}

fn message(payload: &(dyn Any + Send)) -> &str {
    (payload.downcast_ref::<&str>().copied())
        .or_else(|| payload.downcast_ref::<String>().map(String::as_str))
        .unwrap_or("no message")
}
