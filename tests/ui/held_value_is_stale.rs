//! A collection reads a held value, and keeps only the cells that it points to then.

use quiesce_gc::{Gc, Held, Scope};

fn taken<'s>(s: &mut Scope<'s>, held: Held<'s, Gc<'static, u8>>) -> u8 {
    let cell = held.take(s);
    s.safepoint();
    *cell
}

fn borrowed<'s>(s: &mut Scope<'s>, held: Held<'s, u8>) -> u8 {
    let value = held.get(s);
    s.safepoint();
    *value
}

fn changed_during_a_pause<'s>(s: &mut Scope<'s>, mut held: Held<'s, Vec<u8>>) {
    let bytes = held.get_mut(s);
    s.outside(|| bytes.clear());
}

fn read_after_its_drop<'s>(s: &Scope<'s>, held: Held<'s, u8>) -> u8 {
    let value = held.get(s);
    drop(held);
    *value
}

fn main() {}
