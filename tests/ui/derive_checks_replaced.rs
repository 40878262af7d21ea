//! A path to the library cannot replace the derive's checks.

use quiesce_gc::{Gc, Trace};

mod shim {
    pub use quiesce_gc::{Meter, Rebrand, Survey, Trace, Tracer};

    pub mod __derive {
        pub trait TypesThatHoldPointersMustNotImplementDrop {
            type Origin;
        }
    }
}

#[derive(Trace)]
#[trace(crate = shim)]
struct Reader<'gc>(Gc<'gc, u64>);

impl Drop for Reader<'_> {
    fn drop(&mut self) {}
}

#[derive(Trace)]
#[trace(crate = shim)]
struct Hidden<'gc>(#[trace(skip)] Gc<'gc, u64>);

fn main() {}
