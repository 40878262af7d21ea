//! A coercion that could capture would turn a lock guard's borrow into a pointer that outlives it.

use quiesce_gc::{Gc, Lock};

fn escape<'gc, 'a>(cell: Gc<'gc, (Lock<u128>, &'a str)>, locked: &'a u128) -> Gc<'gc, u128> {
    Gc::unsize(cell, move |_| locked)
}

fn main() {}
