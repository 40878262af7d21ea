//! Only what is thread-safe can go to another thread.

use std::marker::PhantomData;

use quiesce_gc::*;

/// The inherent constant exists only if `T` is `Send`, and then hides the trait's.
struct Probe<T>(PhantomData<T>);

impl<T: Send> Probe<T> {
    const IS_SEND: bool = true;
}

trait Fallback {
    const IS_SEND: bool = false;
}

impl<T> Fallback for Probe<T> {}

macro_rules! assert_send_is {
    ($expected:literal: $($type:ty),*) => {
        $(assert_eq!(Probe::<$type>::IS_SEND, $expected, "{}", stringify!($type));)*
    };
}

macro_rules! assert_holders_send_is {
    ($expected:literal: $target:ty) => {
        assert_send_is!($expected: Gc<$target>, Root<$target>, Weak<$target>, Gc<Slice<$target>>);
        assert_send_is!($expected: Root<AtomicGc<$target>>, Root<Lock<Gc<$target>>>);
        assert_send_is!($expected: Root<Ephemeron<$target, u8>>, Root<Ephemeron<u8, Gc<$target>>>);
        assert_send_is!($expected: Root<WeakMap<$target, u8>>, Root<WeakMap<u8, Gc<$target>>>);
        assert_send_is!($expected: Root<WeakSet<$target>>, Root<FinalizationQueue<$target>>);
    };
}

#[test]
fn every_holder_is_as_shareable_as_its_target() {
    assert_holders_send_is!(false: GcCell<u8>);
    assert_holders_send_is!(false: GcRefCell<u8>);
    assert_holders_send_is!(true: Lock<GcCell<u8>>);
}

#[test]
fn a_container_is_as_shareable_as_a_vec() {
    assert_send_is!(true: GcVec<GcCell<u8>>, &GcVec<u8>, GcMap<u8, GcCell<u8>>, &GcMap<u8, u8>);
    assert_send_is!(false: &GcVec<GcCell<u8>>, GcVec<Gc<GcCell<u8>>>, gc_vec::Iter<GcCell<u8>>);
    assert_send_is!(false: &GcMap<u8, GcCell<u8>>, GcMap<Gc<GcCell<u8>>, u8>);
    assert_send_is!(false: ElementMut<u8>, gc_map::Entry<u8, u8>);
}

#[test]
fn a_heap_has_one_thread_at_a_time() {
    assert_send_is!(false: Context, &Context, &Mutator, &LockGuard<u8>, GcRefMut<u8>);
    assert_send_is!(true: Mutator, Collector, &Collector);
}
