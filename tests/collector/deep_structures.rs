//! Neither marking nor sweeping recurses.

use quiesce_gc::{Gc, Trace};

use crate::support::{
    Drops, KB, Mode, Token, assert_list, counts, manual, rooted_list, watchdog_with_stack,
};

#[test]
fn a_list_of_ten_million_cells_needs_little_stack() {
    watchdog_with_stack(128 * KB, || {
        let len = 10_000_000;
        for mode in Mode::each_dispatch() {
            let mutator = mode.builder(2).build().attach();
            let head = rooted_list(&mutator, len);
            assert_eq!(counts(mutator.collect()), (len, 0));
            mutator.mutate(|cx| assert_list(head.get(cx), len));
            drop(head);
            assert_eq!(counts(mutator.collect()), (0, len));
        }
    });
}

#[test]
fn a_long_chain_of_destructors_needs_little_stack() {
    #[derive(Trace)]
    struct Chain<'gc>(Token, Vec<Gc<'gc, Chain<'gc>>>);

    watchdog_with_stack(128 * KB, || {
        let (len, mutator) = (100_000, manual().verify(true).build().attach());
        let drops = Drops::new(len);
        let head = mutator.mutate(|cx| {
            let link = |next, id| Some(cx.alloc(Chain(drops.token(id), Vec::from_iter(next))));
            cx.root((0..len).fold(None, link).unwrap())
        });
        assert_eq!(counts(mutator.collect()), (len, 0));
        drop(head);
        mutator.collect();
        drops.assert_dropped(|_| true);
    });
}
