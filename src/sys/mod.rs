//! Every call that is particular to an operating system or a processor, each with a portable fallback.

pub(crate) mod memory;
pub(crate) mod prefetch;
pub(crate) mod process;
pub(crate) mod scheduling;
pub(crate) mod signals;
pub(crate) mod time;
