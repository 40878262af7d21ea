//! Changing the brand of a type, which is how a root outlives `mutate`.

/// Names this type with its brand `'from` replaced by `'to`. `#[derive(Trace)]` implements it.
///
/// A [`Root`](crate::Root) holds a `Node<'gc>` as a `Node<'static>`, and gives it the brand of each
/// later `mutate` call. You only meet this trait in the bounds of generic code.
///
/// # Safety
///
/// `Output` is `Self` with `'to` in the place of every brand, and with no other change.
pub unsafe trait Rebrand<'from, 'to> {
    /// The same type under the brand `'to`.
    type Output;
}
