//! A covariant slot could be given a short-lived target, and then be read as a long-lived one.

use quiesce_gc::{AtomicGc, Root};

fn slot<'a, 'gc>(slot: AtomicGc<'gc, &'static str>) -> AtomicGc<'gc, &'a str> {
    slot
}

fn root<'a>(root: Root<&'static str>) -> Root<&'a str> {
    root
}

fn main() {}
