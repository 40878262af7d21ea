//! Makes a cycle, keeps it through one collection, and lets the next one free it.
#![forbid(unsafe_code)]

use quiesce_gc::{Collector, Gc, GcCell, Root, Trace};

#[derive(Trace)]
struct Node<'gc> {
    name: String,
    next: GcCell<Option<Gc<'gc, Node<'gc>>>>,
}

fn main() {
    let mutator = Collector::new().attach();

    // Pointers live inside `mutate`. A root carries one out.
    let ring: Root<Node> = mutator.mutate(|cx| {
        let a = cx.alloc(Node { name: "a".into(), next: GcCell::new(None) });
        let b = cx.alloc(Node { name: "b".into(), next: GcCell::new(Some(a)) });
        a.next.set(cx, Some(b));
        cx.root(a)
    });

    // Collection is automatic. These calls only make it visible.
    println!("{} cells live", mutator.collect().live_cells);
    mutator.mutate(|cx| println!("after a comes {}", ring.get(cx).next.get().unwrap().name));
    drop(ring);
    println!("{} cells freed", mutator.collect().freed_cells);
}
