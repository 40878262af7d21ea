//! Injected delays, for stress tests.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use crate::sys::time::sleep;

/// Seeded random delays and spurious wake-ups, which widen the race windows of a protocol.
///
/// Clones share one stream of random numbers. The seed fixes the stream, but the scheduler still
/// decides which thread draws which number. The default is [`Jitter::off`].
///
/// ```
/// use quiesce_gc::termination::{Jitter, JobSystem, Optimal};
///
/// let system = JobSystem::<u32, Optimal>::new(1).with_jitter(Jitter::new(7));
/// assert_eq!(system.worker(0).next_job(), None);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Jitter {
    state: Option<Arc<AtomicU64>>,
}

impl Jitter {
    /// Delays drawn from `seed`.
    pub fn new(seed: u64) -> Self {
        Self { state: Some(Arc::new(AtomicU64::new(seed))) }
    }

    /// No delays. Each call costs one predictable branch.
    pub const fn off() -> Self {
        Self { state: None }
    }

    /// Marks a protocol step: may spin, yield or sleep for some microseconds.
    #[inline]
    pub fn step(&self) {
        if let Some(state) = &self.state {
            delay(state);
        }
    }

    /// Whether a thread that is about to park should act as if it had woken for no reason.
    #[inline]
    pub fn spurious(&self) -> bool {
        self.state.as_ref().is_some_and(|state| draw(state).is_multiple_of(4))
    }
}

#[cold]
fn delay(state: &AtomicU64) {
    let random: u64 = draw(state);
    let length: u64 = random >> 32;
    match random % 512 {
        0 => sleep(Duration::from_micros(1 + length % 50)),
        1..=16 => std::thread::yield_now(),
        17..=128 => (0..length % 64).for_each(|_| std::hint::spin_loop()),
        _ => {}
    }
}

/// The next number of a SplitMix64 sequence.
fn draw(state: &AtomicU64) -> u64 {
    // Relaxed, and no read-modify-write: that would act as a fence on x86 and hide the races
    // being hunted. Threads that collide here merely repeat a number.
    let mut bits: u64 = state.load(Ordering::Relaxed).wrapping_add(0x9E37_79B9_7F4A_7C15);
    state.store(bits, Ordering::Relaxed);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ (bits >> 31)
}
