//! The derive reads `u64`, to which a reference to the real field would coerce.

use quiesce_gc::{Gc, Trace};

#[derive(Trace)]
#[retype::behind_pointers]
struct Traced<'gc>(u64, Gc<'gc, u8>);

#[derive(Trace)]
#[retype::behind_pointers]
struct Skipped<'gc>(#[trace(skip)] u64, Gc<'gc, u8>);

fn main() {}
