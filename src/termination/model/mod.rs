//! Model checks of the shipping protocols. Run them with `scripts/model-check`.

#[cfg(quiesce_loom)]
mod crossed_wave;
#[cfg(quiesce_loom)]
mod erased_send;
#[cfg(quiesce_loom)]
mod exhaustive;
#[cfg(quiesce_loom)]
mod fixed_queues;
mod mutant;
#[cfg(quiesce_loom)]
mod publication;
mod queue;
#[cfg(not(quiesce_loom))]
mod randomised;
mod scenario;
#[cfg(not(quiesce_loom))]
mod stalls;

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

#[cfg(quiesce_loom)]
pub(crate) use exhaustive::{DEADLOCK, RACE, checks, explore};
pub(crate) use mutant::{Mutant, check};
pub(super) use queue::Queue;

/// Chooses by the depth that `scripts/model-check` was asked for.
fn by_depth<T>(quick: T, long: T) -> T {
    if std::env::var("QUIESCE_MODEL").is_ok_and(|depth| depth == "long") { long } else { quick }
}

/// Fails if a search does not end. The checkers themselves report a protocol that hangs.
pub(crate) fn watchdog(search: impl FnOnce() + Send + 'static) {
    let (alive, finished) = channel::<()>();
    let runner = std::thread::spawn(move || {
        let _alive = alive;
        search();
    });
    let outcome = finished.recv_timeout(Duration::from_secs(by_depth(600, 6 * 3600)));
    assert_ne!(outcome, Err(RecvTimeoutError::Timeout), "the search did not end");
    runner.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
}
