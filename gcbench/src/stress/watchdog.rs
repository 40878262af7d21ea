//! Turns a hang or a panic into an error.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};

/// The wait is counted in ticks, so that a suspended process does not look hung when it resumes.
const TICK: Duration = Duration::from_millis(100);

/// Runs `work` on a thread, and fails if `pulse` stays the same for as long as `patience`.
/// The thread is then left behind, so the process should exit.
pub fn watch<T: Send + 'static>(
    pulse: &AtomicU64,
    patience: Duration,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let (alive, finished): (Sender<()>, Receiver<()>) = channel();
    let worker: JoinHandle<Result<T>> = thread::Builder::new()
        .spawn(move || {
            let _alive: Sender<()> = alive;
            work()
        })
        .context("cannot start a thread")?;
    let (mut last, mut silence): (u64, Duration) = (pulse.load(Relaxed), Duration::ZERO);
    while finished.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
        let now: u64 = pulse.load(Relaxed);
        silence = if now == last { silence + TICK } else { Duration::ZERO };
        last = now;
        ensure!(silence < patience, "hang: no collection has ended for {patience:?}");
    }
    joined(worker.join())
}

/// A thread's result, with its panic as an error.
pub(super) fn joined<T>(outcome: thread::Result<Result<T>>) -> Result<T> {
    outcome.unwrap_or_else(|panic| {
        let message: &str = (panic.downcast_ref::<String>().map(String::as_str))
            .or_else(|| panic.downcast_ref::<&str>().copied())
            .unwrap_or("no message");
        Err(anyhow!("panic: {message}"))
    })
}
