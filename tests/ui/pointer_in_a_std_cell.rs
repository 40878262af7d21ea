//! The standard library's cells are not traced.

use std::cell::RefCell;

use quiesce_gc::{Context, Gc};

fn hide<'gc>(cx: Context<'gc>, holder: RefCell<Gc<'gc, u8>>) {
    cx.alloc(holder);
}

fn main() {}
