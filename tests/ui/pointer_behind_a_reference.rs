//! A reference is not traced, even one from `Box::leak`.

use quiesce_gc::{Context, Gc};

fn hide<'gc>(cx: Context<'gc>, holder: &'gc Gc<'gc, u8>) {
    cx.alloc(holder);
}

fn main() {}
