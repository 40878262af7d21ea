//! The library's threads take none of the program's asynchronous signals.
//!
//! It is a single test, so that no other test's thread holds a lock of the runtime's at the fork.
#![cfg(unix)]

use std::collections::BTreeSet;
use std::panic::catch_unwind;
use std::{mem, ptr};

use libc::{SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP, SIGUSR1, SIGUSR2, c_int};
use quiesce_gc::Collector;
use quiesce_gc::race::Race;

/// Blocks `signals` on this thread, and returns its whole mask.
fn block(signals: &[c_int]) -> libc::sigset_t {
    // SAFETY: a signal set is plain integers, and each call is given valid ones.
    unsafe {
        let mut set = mem::zeroed();
        libc::sigemptyset(&mut set);
        for &signal in signals {
            libc::sigaddset(&mut set, signal);
        }
        assert_eq!(libc::pthread_sigmask(libc::SIG_BLOCK, &set, ptr::null_mut()), 0);
        assert_eq!(libc::pthread_sigmask(libc::SIG_BLOCK, ptr::null(), &mut set), 0);
        set
    }
}

fn blocked() -> BTreeSet<c_int> {
    let mask = block(&[]);
    // SAFETY: the set is valid. A number that is no signal gives an error.
    (1..=64).filter(|&signal| unsafe { libc::sigismember(&mask, signal) } == 1).collect()
}

fn a_race_blocks_only_asynchronous_signals() {
    let before = blocked();
    let in_task = Race::new(1, BTreeSet::new(), |_, _| blocked()).keep_last().unwrap();
    assert_eq!(blocked(), before);
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGCHLD, libc::SIGALRM, libc::SIGHUP] {
        assert!(in_task.contains(&signal), "{signal} is deliverable");
    }
    for signal in [SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS] {
        assert!(!in_task.contains(&signal), "{signal} is blocked");
    }
}

/// If a worker could take the signal, the process would die of it.
fn a_signal_blocked_after_the_workers_start_waits_for_the_program() {
    let before = blocked();
    let mutator = Collector::builder().threads(3).serial_cells(0).build().attach();
    let _cells = mutator.mutate(|cx| cx.root(cx.alloc_slice_with(5000, |id| cx.alloc(id))));
    assert_eq!(mutator.collect().workers, 3);
    assert_eq!(blocked(), before);

    let (mask, mut received) = (block(&[SIGUSR1]), 0);
    // SAFETY: the set is valid, and `received` can be written.
    unsafe {
        libc::kill(libc::getpid(), SIGUSR1);
        libc::sigwait(&mask, &mut received);
    }
    assert_eq!(received, SIGUSR1);
}

#[test]
fn the_programs_signals_stay_its_own() {
    // SAFETY: the harness's thread only waits. The child is rid of it, since it blocks no signal.
    let child = unsafe { libc::fork() };
    assert!(child >= 0, "fork failed");
    if child == 0 {
        // SAFETY: `alarm` has no preconditions. It is the watchdog.
        unsafe { libc::alarm(300) };
        let outcome = catch_unwind(|| {
            // The caller's mask must be restored, not merely emptied.
            block(&[SIGUSR2]);
            a_signal_blocked_after_the_workers_start_waits_for_the_program();
            a_race_blocks_only_asynchronous_signals();
        });
        // SAFETY: `_exit` has no preconditions. The child must not return to the test harness.
        unsafe { libc::_exit(outcome.is_err().into()) };
    }
    let mut status = 0;
    // SAFETY: `status` can be written.
    assert_eq!(unsafe { libc::waitpid(child, &mut status, 0) }, child);
    assert_eq!(status, 0, "the child failed, hung or died of a signal");
}
