//! The handle that carries any value from one `mutate` call to another.

use std::fmt;

use crate::{Context, Lock, OutOfMemory, Rebrand, Root, Trace};

/// A value that outlives `mutate`, with all the cells that it reaches: an enum, a `Vec` of arguments,
/// or an error that carries a value. Make one with [`Context::keep`].
///
/// Where a [`Root`] shares a cell, this owns its value, so it can give it up again. It can go to
/// another thread if the value is `Send`. It takes one cell.
///
/// ```
/// use quiesce_gc::{Collector, Gc, Kept, Str, Trace};
///
/// #[derive(Trace)]
/// enum Error<'gc> {
///     Thrown(Gc<'gc, Str>),
/// }
///
/// let mutator = Collector::new().attach();
/// let error: Kept<Error> = mutator.mutate(|cx| cx.keep(Error::Thrown(cx.alloc_str("oops"))));
/// mutator.collect();
/// mutator.mutate(|cx| {
///     let Error::Thrown(message) = error.take(cx);
///     assert_eq!(message.as_str(), "oops");
/// });
/// ```
pub struct Kept<T>(Root<Lock<Option<T>>>);

const IS_FULL: &str = "only `take` empties the cell";

impl<'gc> Context<'gc> {
    /// Moves `value` into a handle that can leave `mutate`. It panics where [`alloc`](Self::alloc) would.
    #[track_caller]
    pub fn keep<T: Trace<'gc> + Rebrand<'gc, 'static>>(self, value: T) -> Kept<T::Output> {
        Kept(self.root(self.alloc(Lock::new(Some(value)))))
    }

    /// Moves `value` into a handle that can leave `mutate`, or drops it if there is no room.
    pub fn try_keep<T>(self, value: T) -> Result<Kept<T::Output>, OutOfMemory>
    where
        T: Trace<'gc> + Rebrand<'gc, 'static>,
    {
        Ok(Kept(self.root(self.try_alloc(Lock::new(Some(value)))?)))
    }
}

/// Each method panics if the value belongs to another collector.
impl<T> Kept<T> {
    /// A clone of the value.
    #[track_caller]
    pub fn get<'gc>(&self, cx: Context<'gc>) -> T::Output
    where
        T: Rebrand<'static, 'gc, Output: Clone>,
    {
        self.0.get(cx).hold(cx).clone().expect(IS_FULL)
    }

    /// Lends the value to `change`.
    #[track_caller]
    pub fn update<'gc, R>(
        &mut self,
        cx: Context<'gc>,
        change: impl FnOnce(&mut T::Output) -> R,
    ) -> R
    where
        T: Rebrand<'static, 'gc, Output: Trace<'gc>>,
    {
        change(self.0.get(cx).lock(cx).as_mut().expect(IS_FULL))
    }

    /// Unwraps the value.
    #[track_caller]
    pub fn take<'gc>(self, cx: Context<'gc>) -> T::Output
    where
        T: Rebrand<'static, 'gc, Output: Trace<'gc>>,
    {
        self.0.get(cx).lock(cx).take().expect(IS_FULL)
    }
}

impl<T> fmt::Debug for Kept<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Kept").finish_non_exhaustive()
    }
}
