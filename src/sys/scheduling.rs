//! Keeping a thread of ours out of the program's way.

/// Lets any other thread take this one's core. It does nothing where that is not available.
pub(crate) fn run_only_when_idle() {
    #[cfg(all(target_os = "linux", not(miri)))]
    // SAFETY: the parameters are plain integers, and the policy needs them to be zero.
    unsafe {
        libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_IDLE, &std::mem::zeroed());
    }
    std::thread::yield_now();
}
