//! The error of a fallible allocation.

use std::fmt;

/// An allocation passed the [heap limit](crate::Builder::heap_limit), or the system refused it.
///
/// Nothing is collected inside `mutate`, so garbage may be the cause. Leave `mutate`, drop the roots
/// that you can spare, and try again: the next `mutate` collects first.
/// [`mutate_with_retry`](crate::Mutator::mutate_with_retry) does that for you, and so does
/// [`Scope::with_retry`](crate::Scope::with_retry).
#[derive(Clone, Copy, Debug, Eq)]
pub struct OutOfMemory {
    requested: usize,
    limit: Option<usize>,
    overdue: usize,
    cause: Option<Cause>,
}

/// Why the limit is likely to have been met, other than by live data. Shares are percent of the limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    Thrashing,
    /// Lie between live cells.
    Gaps(u8),
    /// Were kept by a minor collection without a look.
    OldCells(u8),
}

/// Less garbage than this is no likely cause of a failure.
const NOTABLE_OVERDUE_BYTES: usize = 128 << 10;

/// The same request was refused for the same reason.
impl PartialEq for OutOfMemory {
    fn eq(&self, other: &Self) -> bool {
        (self.requested, self.limit) == (other.requested, other.limit)
    }
}

impl OutOfMemory {
    pub(super) fn over_limit(requested: usize, limit: usize, cause: Option<Cause>) -> Self {
        Self { requested, limit: Some(limit), overdue: 0, cause }
    }

    pub(crate) fn system(requested: usize) -> Self {
        Self { requested, limit: None, overdue: 0, cause: None }
    }

    pub(crate) fn overdue_by(self, overdue: usize) -> Self {
        Self { overdue, ..self }
    }

    /// The bytes that the heap needed, or `usize::MAX` if that number overflows.
    pub fn requested(&self) -> usize {
        self.requested
    }

    /// The heap limit, if that is what refused the allocation.
    pub fn limit(&self) -> Option<usize> {
        self.limit
    }

    /// The bytes allocated since a collection fell due. If they are many, the program needs a
    /// [safepoint](crate::Scope::safepoint) more than it needs memory.
    pub fn overdue_bytes(&self) -> usize {
        self.overdue
    }
}

impl fmt::Display for OutOfMemory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.requested, self.limit) {
            (usize::MAX, _) => {
                return write!(f, "out of memory: the size exceeds the address space");
            }
            (bytes, None) => write!(f, "out of memory: the system refused {bytes} bytes"),
            (_, Some(limit)) if self.cause == Some(Cause::Thrashing) => write!(
                f,
                "out of memory: the heap limit of {limit} bytes is so near that collections free \
                 almost nothing"
            ),
            (bytes, Some(limit)) => {
                write!(
                    f,
                    "out of memory: {bytes} more bytes would pass the heap limit of {limit} bytes"
                )
            }
        }?;
        match self.cause {
            Some(Cause::Gaps(percent)) => write!(
                f,
                "; the heap is fragmented: {percent}% of the limit lies in gaps between live cells, \
                 which only cells of the same type and heap can fill"
            )?,
            Some(Cause::OldCells(percent)) => write!(
                f,
                "; old cells take {percent}% of the limit, and may be garbage that only the next \
                 full collection frees"
            )?,
            Some(Cause::Thrashing) | None => {}
        }
        if self.overdue >= NOTABLE_OVERDUE_BYTES {
            write!(
                f,
                "; a collection is due, but has waited for a safepoint or the end of `mutate` \
                 through the last {} bytes",
                self.overdue
            )?;
        }
        Ok(())
    }
}

impl std::error::Error for OutOfMemory {}
