//! Changing the brand of a type, which is how a root outlives `mutate`.

/// Names this type with its brand `'from` replaced by `'to`. `#[derive(Trace)]` implements it.
///
/// A [`Root`](crate::Root) holds a `Node<'gc>` as a `Node<'static>`, and gives it the brand of each
/// later `mutate` call. You only meet this trait in the bounds of generic code.
///
/// # Safety
///
/// - Every brand in `Self` is `'from`. So write `impl<'from, 'to> Rebrand<'from, 'to> for Node<'from>`,
///   and not `for Node<'_>`: [`AnyGc::downcast`](crate::AnyGc::downcast) could then name any brand.
/// - `Output` is `Self` with `'to` in the place of every brand, and with no other change.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be rooted, held or kept, since it does not implement `Rebrand`",
    note = "`#[derive(Trace)]` implements it: add that, or wrap the value in a struct that has it",
    note = "a type parameter that only supplies associated types can be declared `'static` instead"
)]
pub unsafe trait Rebrand<'from, 'to> {
    /// The same type under the brand `'to`.
    type Output;
}
