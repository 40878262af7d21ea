//! A map's hasher is not traced.

use std::collections::HashMap;

use quiesce_gc::{Context, Gc};

fn hide<'gc>(cx: Context<'gc>, holder: HashMap<u8, u8, Gc<'gc, u8>>) {
    cx.alloc(holder);
}

fn main() {}
