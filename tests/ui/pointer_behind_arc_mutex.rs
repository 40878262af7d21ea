//! Tracing through `Arc<Mutex<_>>` would take a lock, and would miss the other owners.

use std::sync::{Arc, Mutex};

use quiesce_gc::{Context, Gc};

fn hide<'gc>(cx: Context<'gc>, holder: Arc<Mutex<Gc<'gc, u8>>>) {
    cx.alloc(holder);
}

fn main() {}
