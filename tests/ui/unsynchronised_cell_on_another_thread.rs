//! Two threads could write the cell at once.

use quiesce_gc::{GcCell, Root};

fn send(_: impl Send) {}

fn share(root: Root<GcCell<u8>>) {
    send(root);
}

fn main() {}
