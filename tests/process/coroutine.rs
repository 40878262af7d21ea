//! A stackful coroutine cannot leave two stays inside `mutate` on one thread.

use std::os::unix::process::ExitStatusExt;
use std::process::Command;
use std::rc::Rc;

use corosensei::Coroutine;
use quiesce_gc::{Collector, Scope, Trace};

/// In a child, `program` gets a scope, and a call that leaves a coroutine inside `mutate`.
fn assert_aborts(program: fn(&mut Scope<'_>, &mut dyn FnMut())) {
    if std::env::var_os(crate::CASE).is_some() {
        let mutator = Rc::new(Collector::builder().stress(true).build().attach());
        let shared = Rc::clone(&mutator);
        let mut coroutine =
            Coroutine::<(), (), ()>::new(move |yielder, ()| shared.mutate(|_| yielder.suspend(())));
        return mutator.scope(|s| program(s, &mut || _ = coroutine.resume(())));
    }
    let test = std::thread::current().name().unwrap().to_owned();
    let mut child = Command::new(std::env::current_exe().unwrap());
    let output = child.args([&test, "--nocapture"]).env(crate::CASE, "0").output().unwrap();
    assert_eq!(output.status.signal(), Some(libc::SIGABRT), "{output:?}");
    assert!(String::from_utf8_lossy(&output.stderr).contains("a coroutine is inside `mutate`"));
}

#[test]
fn a_coroutine_left_inside_mutate_aborts_the_pause_around_it() {
    assert_aborts(|s, enter| s.outside(enter));
}

#[derive(Trace)]
struct Bomb;

impl Drop for Bomb {
    fn drop(&mut self) {
        panic!("bomb");
    }
}

struct OnDrop<'a>(&'a mut dyn FnMut());

impl Drop for OnDrop<'_> {
    fn drop(&mut self) {
        (self.0)();
    }
}

#[test]
fn so_does_one_left_by_a_result_that_a_panicking_collection_drops() {
    assert_aborts(|s, enter| {
        s.cx().alloc(Bomb);
        s.outside(|| OnDrop(enter));
    });
}
