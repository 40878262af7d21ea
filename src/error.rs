//! The error of a fallible allocation.

use std::fmt;

/// An allocation passed the [heap limit](crate::Builder::heap_limit), or the system refused it.
///
/// Nothing is collected inside `mutate`, so garbage may be the cause. Leave `mutate`, drop the roots
/// that you can spare, and try again: the next `mutate` collects first.
/// [`mutate_with_retry`](crate::Mutator::mutate_with_retry) does that for you.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory {
    requested: usize,
    limit: Option<usize>,
}

impl OutOfMemory {
    pub(crate) fn over_limit(requested: usize, limit: usize) -> Self {
        Self { requested, limit: Some(limit) }
    }

    pub(crate) fn system(requested: usize) -> Self {
        Self { requested, limit: None }
    }

    /// The bytes that the heap needed, or `usize::MAX` if that number overflows.
    pub fn requested(&self) -> usize {
        self.requested
    }

    /// The heap limit, if that is what refused the allocation.
    pub fn limit(&self) -> Option<usize> {
        self.limit
    }
}

impl fmt::Display for OutOfMemory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.requested, self.limit) {
            (usize::MAX, _) => write!(f, "out of memory: the size exceeds the address space"),
            (bytes, None) => write!(f, "out of memory: the system refused {bytes} bytes"),
            (bytes, Some(limit)) => {
                write!(
                    f,
                    "out of memory: {bytes} more bytes would pass the heap limit of {limit} bytes"
                )
            }
        }
    }
}

impl std::error::Error for OutOfMemory {}
