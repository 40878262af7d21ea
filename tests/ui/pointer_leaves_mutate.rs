//! A pointer, a reference or a guard that left `mutate` would be in use during a collection.

use quiesce_gc::{Gc, Lock, Mutator};

fn pointer(mutator: &Mutator) {
    mutator.mutate(|cx| cx.alloc(1_u8));
}

fn reference(mutator: &Mutator) {
    let mut kept = None;
    mutator.mutate(|cx| kept = Some(Gc::to_ref(cx.alloc(1_u8))));
}

fn guard(mutator: &Mutator, lock: &'static Lock<u8>) {
    let mut kept = None;
    mutator.mutate(|cx| kept = Some(lock.lock(cx)));
}

fn main() {}
