//! A skipped field is not traced, whether its type is spelt out or is a parameter.

use quiesce_gc::{Context, Gc, Trace};

#[derive(Trace)]
struct Direct<'gc>(#[trace(skip)] Gc<'gc, u8>);

#[derive(Trace)]
struct Generic<T>(#[trace(skip)] T);

fn hide<'gc>(cx: Context<'gc>, pointer: Gc<'gc, u8>) {
    cx.alloc(Generic(pointer));
}

fn main() {}
