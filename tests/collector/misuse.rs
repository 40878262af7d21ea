//! Calls that would deadlock or make no sense get a clear panic.

use std::sync::mpsc::{Sender, channel};

use quiesce_gc::{Builder, Collector, Gc, Trace};

use crate::support::{assert_list, assert_panics, counts, list, manual, verified, watchdog};

#[test]
fn nothing_that_waits_for_mutators_can_be_called_inside_mutate() {
    watchdog(|| {
        let mutator = verified();
        let (collector, foreign) = (mutator.collector(), verified());
        let sibling = collector.attach();
        mutator.mutate(|cx| {
            let unrooted = list(cx, 3);
            for nested in [&mutator, &sibling, &foreign] {
                assert_panics("`mutate` was called inside `mutate`", || nested.mutate(|_| ()));
            }
            assert_panics("`collect` was called inside `mutate`", || collector.collect());
            assert_panics("`attach` was called inside `mutate`", || collector.attach());
            assert_panics("`survivors` was called inside `mutate`", || collector.survivors());
            assert_list(unrooted, 3);
        });
        assert_eq!(counts(mutator.collect()), (0, 3));
    });
}

#[test]
fn a_destructor_can_read_statistics_but_not_collect() {
    #[derive(Trace)]
    struct Meddler(#[trace(skip)] Collector, Sender<u64>);
    impl Drop for Meddler {
        fn drop(&mut self) {
            self.1.send(self.0.stats().collections).unwrap();
            self.0.collect();
        }
    }

    watchdog(|| {
        let (mutator, (sender, receiver)) = (verified(), channel());
        mutator.mutate(|cx| _ = cx.alloc(Meddler(mutator.collector().clone(), sender)));
        assert_panics("`collect` was called during a collection", || mutator.collect());
        assert_eq!(receiver.try_recv(), Ok(0));
        assert_eq!(counts(mutator.collect()), (0, 0));
    });
}

#[test]
fn a_callback_cannot_attach() {
    watchdog(|| {
        let (sender, receiver) = channel::<Collector>();
        let collector = manual().on_cycle(move |_| _ = receiver.recv().unwrap().attach()).build();
        sender.send(collector.clone()).unwrap();
        assert_panics("`attach` was called during a collection", || collector.collect());
    });
}

#[test]
fn unsize_refuses_a_pointer_that_is_not_to_the_cell() {
    verified().mutate(|cx| {
        assert_panics("same cell", || Gc::unsize(cx.alloc([1_u8, 2]), |pair| &pair[1..]));
        assert_panics("same cell", || Gc::unsize(cx.alloc(vec![1_u8]), |bytes| bytes.as_slice()));
    });
}

#[test]
fn impossible_settings_are_refused() {
    assert_panics("threads must be from 1", || manual().threads(0));
    assert_panics("threads must be from 1", || manual().threads(Builder::MAX_THREADS + 1));
    assert_panics("at least 1", || manual().batch_size(0));
}
