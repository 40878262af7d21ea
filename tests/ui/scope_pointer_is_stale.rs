//! A safepoint may free the cell of a pointer that was not held.

use quiesce_gc::{Gc, GcRefCell, Scope};

fn after_a_safepoint(s: &mut Scope) -> u8 {
    let cell = s.cx().alloc(1_u8);
    s.safepoint();
    *cell
}

fn within_outside(s: &mut Scope) -> u8 {
    let cell = s.cx().alloc(1_u8);
    s.outside(|| *cell)
}

fn as_a_reference(s: &mut Scope) -> u8 {
    let value = Gc::to_ref(s.cx().alloc(1_u8));
    s.safepoint();
    *value
}

fn behind_a_guard(s: &mut Scope) {
    let cell = s.cx().alloc(GcRefCell::new(1_u8));
    let _guard = cell.borrow_mut(s.cx());
    s.safepoint();
}

fn the_context_itself(s: &mut Scope) {
    let cx = s.cx();
    s.outside(|| _ = cx.alloc(1_u8));
}

fn out_of_a_retry(s: &mut Scope) {
    _ = s.with_retry(|s| s.cx().try_alloc(1_u8));
}

fn main() {}
