//! Panics that are caught so that work can finish, and are resumed after it.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub(crate) type Panic = Box<dyn Any + Send>;

/// Keeps the first of several panics, and drops the others.
pub(crate) fn keep_first(first: &mut Option<Panic>, panic: Panic) {
    if first.is_none() {
        *first = Some(panic);
    } else if let Err(again) = catch_unwind(AssertUnwindSafe(|| drop(panic))) {
        // Its payload panicked when dropped, and the new one might too.
        std::mem::forget(again);
    }
}
