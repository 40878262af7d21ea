//! A handle's slot goes with its scope, and a pointer must not get the brand `'static`.

use quiesce_gc::{Context, Mutator, Scope};

fn a_handle(mutator: &Mutator) {
    let _held = mutator.scope(|s| s.hold(1_u8));
}

fn a_pointer(mutator: &Mutator) {
    let _cell = mutator.scope(|s| s.cx().alloc(1_u8));
}

fn a_lasting_brand(s: &Scope) -> Context<'static> {
    s.cx()
}

fn main() {}
