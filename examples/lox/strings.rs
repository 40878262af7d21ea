//! Interns strings in a weak table, which forgets those that the program drops.

use quiesce_gc::{Context, Gc, OutOfMemory, Slice, Trace, WeakSet};

use crate::value::Text;

#[derive(Clone, Copy, Trace)]
pub struct Strings<'gc>(Gc<'gc, WeakSet<'gc, Slice<u8>>>);

impl<'gc> Strings<'gc> {
    pub fn new(cx: Context<'gc>) -> Result<Self, OutOfMemory> {
        WeakSet::try_new(cx).map(Self)
    }

    pub fn intern(self, cx: Context<'gc>, bytes: &[u8]) -> Result<Text<'gc>, OutOfMemory> {
        match self.0.get(cx, bytes) {
            Some(known) => Ok(known),
            None => self.insert(cx, cx.try_alloc_slice(bytes)?),
        }
    }

    /// Builds the result in its cell, so the heap limit refuses it before any byte is copied.
    pub fn concatenate(
        self,
        cx: Context<'gc>,
        left: &[u8],
        right: &[u8],
    ) -> Result<Text<'gc>, OutOfMemory> {
        let joined: Text = cx.try_alloc_slice_with(left.len() + right.len(), |index| {
            if index < left.len() { left[index] } else { right[index - left.len()] }
        })?;
        self.insert(cx, joined)
    }

    fn insert(self, cx: Context<'gc>, text: Text<'gc>) -> Result<Text<'gc>, OutOfMemory> {
        let kept: Text = self.0.insert(cx, text);
        // The set's own table grows outside the heap, with no allocation that could fail.
        cx.check_limit().map(|()| kept)
    }
}
