//! The collector sees only a callback's captures.

use quiesce_gc::{Callback, Context, Foreign, Gc};

fn in_the_closure<'gc>(cx: Context<'gc>, hidden: Gc<'gc, u8>) {
    Callback::<u8>::new(cx, (), move |_, _, _| *hidden);
}

fn as_foreign_data<'gc>(cx: Context<'gc>, hidden: Gc<'gc, u8>) {
    cx.alloc(Foreign(hidden));
}

fn main() {}
