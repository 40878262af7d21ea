//! A cell may be dropped on any thread, so it cannot share an `Rc` with its own.

use quiesce_gc::Trace;

#[derive(Trace)]
struct Counted(#[trace(skip)] std::rc::Rc<u8>);

fn main() {}
