//! Another crate's data in a cell.

use std::fmt;
use std::ops::{Deref, DerefMut};

use crate::Trace;

/// Lets any `Send + 'static` value live in a cell or a container, such as a big integer from another
/// crate. Such a value can hide no pointer.
///
/// The collector does not see the memory that the value owns. If that can be large, put an
/// [`ExternalBytes`](crate::ExternalBytes) beside it.
///
/// ```
/// use std::net::Ipv4Addr;
/// use quiesce_gc::{Collector, Foreign};
///
/// Collector::new().attach().mutate(|cx| {
///     let hosts = cx.alloc(vec![Foreign(Ipv4Addr::LOCALHOST)]);
///     assert!(hosts[0].is_loopback());
/// });
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Trace)]
#[trace(crate = crate)]
#[repr(transparent)]
pub struct Foreign<T>(#[trace(skip)] pub T);

impl<T> Deref for Foreign<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Foreign<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T> From<T> for Foreign<T> {
    fn from(value: T) -> Self {
        Self(value)
    }
}

impl<T: fmt::Display> fmt::Display for Foreign<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
