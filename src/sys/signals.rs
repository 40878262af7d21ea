//! Starting threads that take none of the program's asynchronous signals.
//!
//! The system gives a signal to any thread that does not block it. A program that blocks one in all
//! of its own threads, to receive it by `sigwait`, would otherwise die of it in one of ours.

use std::io;
use std::thread::{Builder, JoinHandle};

/// Spawns a thread with the asynchronous signals blocked, and leaves the caller's mask as it was.
pub(crate) fn spawn_masked(
    builder: Builder,
    body: impl FnOnce() + Send + 'static,
) -> io::Result<JoinHandle<()>> {
    // The thread inherits the mask. If it set its own, a signal could arrive first.
    #[cfg(all(unix, not(miri)))]
    let _blocked = unix::Blocked::new();
    builder.spawn(body)
}

#[cfg(all(unix, not(miri)))]
mod unix {
    use std::{mem, ptr};

    /// The signals that a thread's own instruction raises. Blocking them would bypass their
    /// handlers, such as the one that reports a stack overflow.
    const SYNCHRONOUS: [libc::c_int; 6] =
        [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGTRAP, libc::SIGSYS];

    /// Blocks this thread's asynchronous signals until it is dropped.
    pub(super) struct Blocked {
        previous: libc::sigset_t,
    }

    impl Blocked {
        /// `None` means that the system refused, and the mask is unchanged.
        pub(super) fn new() -> Option<Self> {
            // SAFETY: a signal set is plain integers, and each call is given valid ones.
            unsafe {
                let (mut blocked, mut previous) = (mem::zeroed(), mem::zeroed());
                libc::sigfillset(&mut blocked);
                for signal in SYNCHRONOUS {
                    libc::sigdelset(&mut blocked, signal);
                }
                let status = libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut previous);
                (status == 0).then(|| Self { previous })
            }
        }
    }

    impl Drop for Blocked {
        fn drop(&mut self) {
            // SAFETY: `previous` is a valid set, and the old mask need not be asked for.
            unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.previous, ptr::null_mut()) };
        }
    }
}
