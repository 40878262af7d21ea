//! How a value shows the collector its pointers and the memory it owns.

mod address;
mod containers;
mod crate_impls;
#[allow(missing_docs)]
pub mod derive_support;
mod function_impls;
mod meter;
mod rebrand;
mod span;
mod std_impls;
mod survey;
mod tracer;
mod weak_cell;

pub(crate) use address::CellAddress;
pub use meter::Meter;
pub(crate) use meter::{Look, Reading};
pub use rebrand::Rebrand;
pub(crate) use span::{Cards, Part, Span, card_elements};
pub use survey::Survey;
pub(crate) use survey::{Surveyed, is_inert};
pub(crate) use tracer::Findings;
pub use tracer::Tracer;
pub(crate) use weak_cell::{WeakCell, WeakCellRef, WeakEntry};

/// A type that can live in a cell. Derive it with [`#[derive(Trace)]`](macro@crate::Trace).
///
/// `'gc` is the brand of the [`mutate`](crate::Mutator::mutate) call whose pointers the value may
/// hold. A trait with `Trace<'gc>` as a supertrait can be boxed inside a cell.
///
/// # Safety
///
/// A hand-written implementation must ensure all of these:
///
/// - `trace` visits every [`Gc`](crate::Gc) that the value holds, and all of them have the brand
///   `'gc`. The value borrows nothing that is not `'static`.
/// - `is_leaf` is true only if the type can hold no `Gc`.
/// - `trace` and `measure` take no lock, and keep nothing that they are given.
/// - The destructor follows no `Gc` and stores none, since its neighbours may be dead already.
/// - The value may be traced, measured and dropped on any thread while its own thread runs outside
///   `mutate`. So it shares nothing like an `Rc` with that thread.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot live in a cell, since it does not implement `Trace`",
    label = "the collector cannot trace this",
    note = "for a type of your own, add `#[derive(Trace)]`",
    note = "for `Rc<T>`, use `Gc<'gc, T>`, or `Arc<T>` if it holds no pointer",
    note = "for a `RefCell`, `Cell` or `Mutex` around a pointer, use `GcRefCell`, `GcCell` or `Lock`",
    note = "for another crate's `Send + 'static` type, wrap it in `Foreign`, or give the field `#[trace(skip)]`",
    note = "for a `Held`, store the value that `take` gives",
    note = "for hashbrown, indexmap or smallvec, turn on the feature of that name"
)]
pub unsafe trait Trace<'gc> {
    /// Calls `trace` on every part that may hold a pointer.
    fn trace(&self, tracer: &mut Tracer);

    /// Reports the memory that the value owns outside the collector's heap, such as a `Vec`'s
    /// buffer. It is only called on types that have a destructor.
    #[inline]
    fn measure(&self, meter: &mut Meter) {
        let _ = meter;
    }

    /// Lets a collector with [generations](crate::Builder::generational) or a
    /// [pause target](crate::Builder::pause_target) skip a cell that has not been written since its
    /// last scan. The default is always right: a cell with such a part is scanned again in the pause that
    /// ends each marking.
    ///
    /// An implementation may override it only if it passes to `survey` every part that `trace` or
    /// `measure` visits, and if through `&self` nothing changes those parts but their own methods. So
    /// a type that keeps pointers in a `Cell`, in an `UnsafeCell` or behind a raw pointer keeps the
    /// default. Like the rules of the trait, this is a condition of safety.
    #[inline]
    fn survey_parts(&self, survey: &mut Survey) {
        survey.is_unprotected = true;
    }

    /// Whether no value of this type holds a pointer. Such cells are marked without being read.
    #[inline]
    fn is_leaf() -> bool
    where
        Self: Sized,
    {
        false
    }
}
