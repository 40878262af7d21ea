//! A scope's slots and its heap belong to one thread.

use quiesce_gc::{Held, Scope};

fn a_scope(s: &Scope) {
    std::thread::scope(|threads| _ = threads.spawn(|| drop(s.hold(1_u8))));
}

fn a_handle(held: Held<u8>) {
    std::thread::scope(|threads| _ = threads.spawn(|| drop(held)));
}

fn main() {}
