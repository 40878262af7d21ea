//! A native function that captures pointers.

use std::fmt;

use crate::{Context, Gc, OutOfMemory, Rebrand, Survey, Trace, Tracer};

/// A closure in a cell, which takes a slice of `V` and returns `R`. It is `Copy`.
///
/// The collector cannot see into a Rust closure. So the pointers that it needs are given apart, as
/// its *captures*, and it gets them back on each call. A function with no captures needs no cell: a
/// field can be a plain `fn`.
///
/// ```
/// use quiesce_gc::{Callback, Collector, GcCell, Trace};
///
/// #[derive(Clone, Copy, Trace)]
/// enum Value<'gc> {
///     Number(i64),
///     Native(Callback<'gc, Value<'gc>>),
/// }
///
/// let mutator = Collector::new().attach();
/// let counter = mutator.mutate(|cx| {
///     let count = cx.alloc(GcCell::new(0));
///     cx.keep(Value::Native(Callback::new(cx, count, |count, cx, _arguments| {
///         count.set(cx, count.get() + 1);
///         Value::Number(count.get())
///     })))
/// });
/// mutator.collect();
/// mutator.mutate(|cx| {
///     let Value::Native(next) = counter.get(cx) else { unreachable!() };
///     assert!(matches!(next.call(cx, &[]), Value::Number(1)));
/// });
/// ```
///
/// It stays on one thread. For another signature, or one that is `Sync`, write a trait of your own and
/// use [`Gc::unsize`].
pub struct Callback<'gc, V, R = V>(Gc<'gc, dyn Invoke<'gc, V, R> + 'gc>);

trait Invoke<'gc, V, R> {
    fn invoke(&self, cx: Context<'gc>, arguments: &[V]) -> R;
}

#[derive(Trace)]
#[trace(crate = crate)]
struct Closure<C, F> {
    captures: C,
    #[trace(skip)]
    function: F,
}

impl<'gc, V, R, C, F: Fn(&C, Context<'gc>, &[V]) -> R> Invoke<'gc, V, R> for Closure<C, F> {
    fn invoke(&self, cx: Context<'gc>, arguments: &[V]) -> R {
        (self.function)(&self.captures, cx, arguments)
    }
}

impl<'gc, V, R> Callback<'gc, V, R> {
    /// Moves `captures` and `function` into a new cell. It panics where [`Context::alloc`] would.
    #[track_caller]
    pub fn new<C: Trace<'gc> + 'gc>(
        cx: Context<'gc>,
        captures: C,
        function: impl Fn(&C, Context<'gc>, &[V]) -> R + Send + 'static,
    ) -> Self {
        super::context::or_panic(Self::try_new(cx, captures, function))
    }

    /// Moves `captures` and `function` into a new cell, or drops them if there is no room.
    pub fn try_new<C: Trace<'gc> + 'gc>(
        cx: Context<'gc>,
        captures: C,
        function: impl Fn(&C, Context<'gc>, &[V]) -> R + Send + 'static,
    ) -> Result<Self, OutOfMemory> {
        let closure = cx.try_alloc(Closure { captures, function })?;
        Ok(Self(Gc::unsize(closure, |closure| closure as &(dyn Invoke<'gc, V, R> + 'gc))))
    }

    /// Calls the function with its captures.
    #[inline]
    pub fn call(self, cx: Context<'gc>, arguments: &[V]) -> R {
        self.0.invoke(cx, arguments)
    }
}

// SAFETY: the pointer is traced.
unsafe impl<'gc, V, R> Trace<'gc> for Callback<'gc, V, R> {
    #[inline(always)]
    fn trace(&self, tracer: &mut Tracer) {
        self.0.trace(tracer);
    }

    #[inline(always)]
    fn survey_parts(&self, _: &mut Survey) {}
}

// SAFETY: only the brands change. The function is `'static`, so it has kept nothing of the old one.
unsafe impl<'from, 'to, V: Rebrand<'from, 'to>, R: Rebrand<'from, 'to>> Rebrand<'from, 'to>
    for Callback<'from, V, R>
{
    type Output = Callback<'to, V::Output, R::Output>;
}

impl<V, R> Copy for Callback<'_, V, R> {}

impl<V, R> Clone for Callback<'_, V, R> {
    fn clone(&self) -> Self {
        *self
    }
}

/// By identity.
impl<V, R> PartialEq for Callback<'_, V, R> {
    fn eq(&self, other: &Self) -> bool {
        Gc::ptr_eq(self.0, other.0)
    }
}

impl<V, R> Eq for Callback<'_, V, R> {}

impl<V, R> fmt::Debug for Callback<'_, V, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Callback({:p})", self.0)
    }
}
