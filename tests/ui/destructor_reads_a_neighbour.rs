//! A destructor could follow a pointer to a cell that has been dropped already.

use quiesce_gc::{Gc, Trace};

#[derive(Trace)]
struct Branded<'gc>(Gc<'gc, String>);

impl Drop for Branded<'_> {
    fn drop(&mut self) {}
}

#[derive(Trace)]
struct Generic<T>(T);

impl<T> Drop for Generic<T> {
    fn drop(&mut self) {}
}

fn main() {}
