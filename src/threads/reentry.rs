//! Refuses the calls with which a thread would wait for itself.

use std::cell::Cell;

/// Where a thread is, as far as any collector is concerned.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    Outside,
    Mutate,
    Collection,
}

thread_local! {
    static PLACE: Cell<Place> = const { Cell::new(Place::Outside) };
}

/// Restores the thread's earlier place when dropped.
pub(crate) struct Guard(Place);

#[inline]
pub(crate) fn occupy(place: Place) -> Guard {
    Guard(PLACE.replace(place))
}

impl Drop for Guard {
    #[inline]
    fn drop(&mut self) {
        PLACE.set(self.0);
    }
}

pub(crate) fn is_outside() -> bool {
    PLACE.get() == Place::Outside
}

/// Panics unless the thread is outside `mutate` and outside a collection.
#[inline]
#[track_caller]
pub(crate) fn require_outside(call: &str) {
    if PLACE.get() != Place::Outside {
        refuse(call);
    }
}

#[cold]
#[track_caller]
fn refuse(call: &str) -> ! {
    match PLACE.get() {
        Place::Mutate => panic!(
            "`{call}` was called inside `mutate`, which cannot be nested: \
             pass the `Context` down, or root what you need and return first; \
             in a scope, use `Scope::outside`"
        ),
        _ => panic!(
            "`{call}` was called during a collection, from a destructor, `trace` or a callback"
        ),
    }
}
