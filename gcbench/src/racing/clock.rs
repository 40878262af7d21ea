//! Processor time.

use std::time::Duration;

/// The processor time that this thread has used, where the system reports it.
#[cfg(any(target_os = "linux", target_os = "macos"))]
pub fn thread_time() -> Option<Duration> {
    use rustix::time::{ClockId, clock_gettime};
    clock_gettime(ClockId::ThreadCPUTime).try_into().ok()
}

/// The processor time that this thread has used, where the system reports it.
#[cfg(not(any(target_os = "linux", target_os = "macos")))]
pub fn thread_time() -> Option<Duration> {
    None
}
