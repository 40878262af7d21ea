//! A cell that pointed into another collector would dangle when that one collects.

use quiesce_gc::{Context, Gc};

fn store<'gc, 'other: 'gc>(cx: Context<'gc>, foreign: Gc<'other, u8>) {
    cx.alloc(foreign);
}

fn main() {}
