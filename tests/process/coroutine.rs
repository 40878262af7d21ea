//! A stackful coroutine cannot leave two stays inside `mutate` on one thread.

use std::os::unix::process::ExitStatusExt;
use std::process::Command;
use std::rc::Rc;

use corosensei::Coroutine;
use quiesce_gc::Collector;

#[test]
fn a_coroutine_left_inside_mutate_aborts_the_pause_around_it() {
    if std::env::var_os(crate::CASE).is_some() {
        let mutator = Rc::new(Collector::new().attach());
        let shared = Rc::clone(&mutator);
        let mut coroutine =
            Coroutine::<(), (), ()>::new(move |yielder, ()| shared.mutate(|_| yielder.suspend(())));
        return mutator.scope(|s| s.outside(|| _ = coroutine.resume(())));
    }
    let mut child = Command::new(std::env::current_exe().unwrap());
    let output = child.args(["coroutine::", "--nocapture"]).env(crate::CASE, "0").output().unwrap();
    assert_eq!(output.status.signal(), Some(libc::SIGABRT), "{output:?}");
    assert!(String::from_utf8_lossy(&output.stderr).contains("a coroutine is inside `mutate`"));
}
