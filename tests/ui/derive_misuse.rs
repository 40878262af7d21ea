//! Types whose pointers the derive macro could not find.

use quiesce_gc::{Gc, Trace};

#[derive(Trace)]
union Untagged<'gc> {
    pointer: Gc<'gc, u8>,
    number: usize,
}

#[derive(Trace)]
struct TwoBrands<'a, 'b>(Gc<'a, u8>, Gc<'b, u8>);

#[derive(Trace)]
enum SkippedVariant<'gc> {
    #[trace(skip)]
    Hidden(Gc<'gc, u8>),
}

#[derive(Trace)]
struct UnknownOption(#[trace(ignore)] u8);

fn main() {}
