//! A host object and a callback's captures may be unsynchronised.

use quiesce_gc::{AnyGc, Callback};

fn send(_: impl Send) {}

fn both<'gc>(object: AnyGc<'gc>, callback: Callback<'gc, u8>) {
    send(object);
    send(callback);
}

fn main() {}
