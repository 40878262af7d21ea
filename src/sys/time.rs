//! Measuring time and sleeping, also on WebAssembly without a host interface, where both trap.

use std::time::{Duration, Instant};

pub(crate) const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

/// Measures the time since its start, which stays zero where there is no clock.
#[derive(Clone, Copy)]
pub(crate) struct Stopwatch(Option<Instant>);

impl Stopwatch {
    pub(crate) fn start() -> Self {
        Self(HAS_CLOCK.then(Instant::now))
    }

    pub(crate) fn elapsed(self) -> Duration {
        self.0.map_or(Duration::ZERO, |start| start.elapsed())
    }
}

/// Returns at once where there is no clock.
pub(crate) fn sleep(duration: Duration) {
    if HAS_CLOCK {
        std::thread::sleep(duration);
    }
}
