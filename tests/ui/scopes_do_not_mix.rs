//! A cell or a slot that pointed into another collector would dangle when that one collects.

use quiesce_gc::{Mutator, Scope};

fn a_handle_in_another_scope(s: &mut Scope, other: &Mutator) {
    let held = s.hold(1_u8);
    s.outside(|| other.scope(|inner| held.take(inner)));
}

fn a_pointer_in_a_nested_scope(s: &mut Scope, other: &Mutator) {
    let cell = s.cx().alloc(1_u8);
    other.scope(|inner| drop(inner.hold(cell)));
}

fn a_pointer_on_another_thread(s: &mut Scope, other: Mutator) {
    let cell = s.cx().alloc(1_u8);
    std::thread::scope(|threads| {
        threads.spawn(move || other.scope(|inner| _ = inner.cx().alloc(cell)));
    });
}

fn two_scopes_swapped(s: &mut Scope, other: &Mutator) {
    other.scope(|inner| std::mem::swap(s, inner));
}

fn main() {}
