//! An element may move or be dropped in any write, and its cell may be freed after `mutate`.

use quiesce_gc::{Collector, GcVec};

fn main() {
    let mutator = Collector::new().attach();
    mutator.mutate(|cx| {
        let mut vector = GcVec::from_iter(cx, [String::new()]);
        let first = &vector[0];
        vector.pop(cx);
        println!("{first}");
    });
    mutator.mutate(|cx| GcVec::from_iter(cx, [1_u8]));
}
