//! Deliberately broken protocols, which show that the checks can fail.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A step that `mutant!` can take out of a protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mutant {
    /// No second emptiness test after α := 0.
    NoSecondTest,
    /// The sender does not wait for α = 1 or an empty queue.
    NoSenderWait,
    /// A sender that has put off its wait never comes back to it.
    NoLateWait,
    /// The sender does not write γ.
    NoGammaWrite,
    /// No fence S, after the enqueue.
    NoSendFence,
    /// No fence A, after α := 0.
    NoSleepFence,
    /// No fence W, after β := 1.
    NoWakeFence,
    /// No fence R, after γ := 0.
    NoResetFence,
    /// The four-counter monitor trusts one wave.
    NoSecondWave,
    /// A thief steals before it declares itself active.
    StealBeforeActive,
    /// A collection does not wait for the mutators to leave.
    NoWaitForMutators,
    /// A mutator leaves without a release.
    RelaxedLeave,
    /// A collection lets the mutators in again without a release.
    RelaxedResume,
    /// A mutator announces that it has left without taking the lock.
    NoLockBeforeNotify,
}

thread_local! {
    // Both checkers run all the threads of a model on the calling thread.
    static ACTIVE: Cell<Option<Mutant>> = const { Cell::new(None) };
}

/// A mutant, and the messages of which one must be in its failure.
pub(crate) type Catch = (Mutant, &'static [&'static str]);

/// Asserts that `search` passes on the real protocol, and fails on each of the `mutants`.
///
/// Nothing else can switch a mutant on. So whatever catches one also runs on the real protocol, and
/// fails if the step is deleted from the source.
pub(crate) fn check(search: impl Fn(), mutants: &[Catch]) {
    search();
    for &(mutant, symptoms) in mutants {
        mutant.assert_caught(symptoms, &search);
    }
}

impl Mutant {
    pub(crate) fn is_active(self) -> bool {
        ACTIVE.get() == Some(self)
    }

    /// Asserts that, with this step removed, `check` fails with one of the `symptoms`.
    fn assert_caught(self, symptoms: &[&str], check: impl FnOnce()) {
        ACTIVE.set(Some(self));
        let outcome = catch_unwind(AssertUnwindSafe(check));
        ACTIVE.set(None);
        let Err(panic) = outcome else { panic!("the mutant {self:?} survived") };
        let message = (panic.downcast_ref::<String>().map(String::as_str))
            .or_else(|| panic.downcast_ref::<&str>().copied())
            .unwrap_or("no message");
        let symptom = symptoms.iter().find(|&symptom| message.contains(symptom));
        let symptom = symptom.unwrap_or_else(|| panic!("{self:?} failed otherwise: {message}"));
        println!("model: mutant {self:?} caught: {symptom}");
    }
}
