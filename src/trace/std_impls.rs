//! `Trace` and `Rebrand` for the standard library's types.
//!
//! `Rc` is absent because a cell may be dropped on another thread. Types that share their contents,
//! or hide them from the tracer, may only hold `'static` data, which can contain no `Gc`.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell, RefCell};
use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};
use std::ffi::{CString, OsString};
use std::marker::PhantomData;
use std::num::{NonZero, Wrapping};
use std::ops::{Range, RangeInclusive};
use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex, OnceLock, RwLock, atomic, mpsc};
use std::time::{Duration, Instant, SystemTime};

use super::containers::{containers, maps, rebrands, trace_all};
use super::{Meter, Rebrand, Survey, Trace, Tracer};

/// Types that hold no `Gc`, with the bytes that they own.
macro_rules! leaves {
    ($([$($generics:tt)*] $type:ty $(=> |$this:ident| $bytes:expr)?;)*) => {$(
        // SAFETY: the type is `Send + 'static`, or empty, so it holds no `Gc`.
        #[diagnostic::do_not_recommend]
        unsafe impl<'gc, $($generics)*> Trace<'gc> for $type {
            #[inline(always)]
            fn trace(&self, _: &mut Tracer) {}

            #[inline(always)]
            fn survey_parts(&self, _: &mut Survey) {}

            #[inline(always)]
            fn is_leaf() -> bool {
                true
            }
            $(
                #[inline]
                fn measure(&self, meter: &mut Meter) {
                    let $this: &Self = self;
                    meter.add($bytes);
                }
            )?
        }
        // SAFETY: the type has no brand.
        unsafe impl<'from, 'to, $($generics)*> Rebrand<'from, 'to> for $type {
            type Output = Self;
        }
    )*};
    ($($type:ty),* $(,)?) => { leaves! { $([] $type;)* } };
}

leaves!((), bool, char, f32, f64, Ordering, Duration, Instant, SystemTime, Condvar, std::fs::File);
leaves!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);
leaves!(NonZero<u8>, NonZero<u16>, NonZero<u32>, NonZero<u64>, NonZero<u128>, NonZero<usize>);
leaves!(NonZero<i8>, NonZero<i16>, NonZero<i32>, NonZero<i64>, NonZero<i128>, NonZero<isize>);
leaves!(atomic::AtomicU8, atomic::AtomicU16, atomic::AtomicU32, atomic::AtomicU64);
leaves!(atomic::AtomicI8, atomic::AtomicI16, atomic::AtomicI32, atomic::AtomicI64);
leaves!(atomic::AtomicBool, atomic::AtomicUsize, atomic::AtomicIsize);
leaves! {
    [] String => |text| text.capacity();
    [] OsString => |text| text.capacity();
    [] PathBuf => |path| path.capacity();
    [] CString => |text| text.as_bytes_with_nul().len();
    [] Box<str> => |text| text.len();
    [] Cow<'static, str> => |text| if let Cow::Owned(owned) = text { owned.capacity() } else { 0 };
    [T: ?Sized + Sync + 'static] &'static T;
    [T: ?Sized + Send + Sync + 'static] std::sync::Weak<T>;
    [T: Send + 'static] Cell<T>;
    [T: Send + 'static] RefCell<T>;
    [T: Send + 'static] OnceCell<T>;
    [T: Send + 'static] Mutex<T>;
    [T: Send + 'static] RwLock<T>;
    [T: Send + 'static] OnceLock<T>;
    [T: Send + 'static] Range<T>;
    [T: Send + 'static] RangeInclusive<T>;
    [T: Send + 'static] Wrapping<T>;
    [T: Send + 'static] mpsc::Sender<T>;
    [T: Send + 'static] mpsc::SyncSender<T>;
    [T: Send + 'static] mpsc::Receiver<T>;
}

// SAFETY: the type is `Send + 'static`, so it holds no `Gc`.
unsafe impl<'gc, T: ?Sized + Send + Sync + 'static> Trace<'gc> for Arc<T> {
    #[inline(always)]
    fn trace(&self, _: &mut Tracer) {}

    #[inline(always)]
    fn survey_parts(&self, _: &mut Survey) {}

    #[inline]
    fn measure(&self, meter: &mut Meter) {
        meter.add_shared(size_of_val::<T>(self), Arc::strong_count(self));
    }

    #[inline(always)]
    fn is_leaf() -> bool {
        true
    }
}

// SAFETY: the type has no brand.
unsafe impl<T: ?Sized + Send + Sync + 'static> Rebrand<'_, '_> for Arc<T> {
    type Output = Self;
}

// SAFETY: it is empty. `Send` respects a marker that ties its type to one thread.
unsafe impl<'gc, T: ?Sized + Send> Trace<'gc> for PhantomData<T> {
    #[inline(always)]
    fn trace(&self, _: &mut Tracer) {}

    #[inline(always)]
    fn survey_parts(&self, _: &mut Survey) {}

    #[inline(always)]
    fn is_leaf() -> bool {
        true
    }
}

containers! {
    [] [T] => |_inline| 0, add_sequence;
    [] Vec<T> => |vector| vector.capacity(), add_sequence;
    [] VecDeque<T> => |deque| deque.capacity(), add_sequence;
    [] BinaryHeap<T> => |heap| heap.capacity(), add_sequence;
    [] LinkedList<T> => |list| list.len(), add_elements;
    [] BTreeSet<T> => |set| set.len(), add_elements;
    [S: Send + 'static] HashSet<T, S> => |set| set.capacity(), add_elements, enter_table;
}

// SAFETY: every element is traced.
unsafe impl<'gc, T: Trace<'gc>, const N: usize> Trace<'gc> for [T; N] {
    #[inline]
    fn trace(&self, tracer: &mut Tracer) {
        trace_all(self, tracer);
    }

    #[inline]
    fn survey_parts(&self, survey: &mut Survey) {
        survey.elements(self);
    }

    #[inline]
    fn measure(&self, meter: &mut Meter) {
        meter.add_sequence(self);
    }

    #[inline]
    fn is_leaf() -> bool {
        T::is_leaf()
    }
}

maps! {
    [] BTreeMap<K, V> => len;
    [S: Send + 'static] HashMap<K, V, S> => capacity, enter_table;
}

// SAFETY: the contents are traced.
unsafe impl<'gc, T: Trace<'gc> + ?Sized> Trace<'gc> for Box<T> {
    #[inline]
    fn trace(&self, tracer: &mut Tracer) {
        T::trace(self, tracer);
    }

    #[inline]
    fn survey_parts(&self, survey: &mut Survey) {
        T::survey_parts(self, survey);
    }

    #[inline]
    fn measure(&self, meter: &mut Meter) {
        meter.add(size_of_val::<T>(self));
        meter.add_elements([&**self]);
    }
}

/// Types that hold their parts inline, with the pattern of each variant.
macro_rules! inline_parts {
    ($($type:ty [$($param:ident)*] { $($pattern:pat => [$($part:ident)*],)* })*) => {$(
        // SAFETY: every part is traced.
        unsafe impl<'gc, $($param: Trace<'gc>),*> Trace<'gc> for $type {
            #[inline(always)]
            fn trace(&self, tracer: &mut Tracer) {
                match self { $($pattern => { $($part.trace(tracer);)* })* }
            }

            #[inline(always)]
            fn survey_parts(&self, survey: &mut Survey) {
                match self { $($pattern => { $(survey.part($part);)* })* }
            }

            #[inline]
            fn measure(&self, meter: &mut Meter) {
                match self { $($pattern => { $($part.measure(meter);)* })* }
            }

            #[inline]
            fn is_leaf() -> bool {
                $($param::is_leaf())&&*
            }
        }
    )*};
}

inline_parts! {
    Option<T> [T] { Some(value) => [value], None => [], }
    Result<T, E> [T E] { Ok(value) => [value], Err(error) => [error], }
    Reverse<T> [T] { Reverse(value) => [value], }
}

rebrands! {
    [T] [] Option<T> => Option<T::Output>;
    [T E] [] Result<T, E> => Result<T::Output, E::Output>;
    [T] [] Reverse<T> => Reverse<T::Output>;
    [T] [] PhantomData<T> => PhantomData<T::Output>;
    [T] [] Box<T> => Box<T::Output>;
    [T] [] Box<[T]> => Box<[T::Output]>;
    [T] [const N: usize] [T; N] => [T::Output; N];
    [T] [] Vec<T> => Vec<T::Output>;
    [T] [] VecDeque<T> => VecDeque<T::Output>;
    [T] [] BinaryHeap<T> => BinaryHeap<T::Output>;
    [T] [] LinkedList<T> => LinkedList<T::Output>;
    [T] [] BTreeSet<T> => BTreeSet<T::Output>;
    [T] [S: 'static] HashSet<T, S> => HashSet<T::Output, S>;
    [K V] [] BTreeMap<K, V> => BTreeMap<K::Output, V::Output>;
    [K V] [S: 'static] HashMap<K, V, S> => HashMap<K::Output, V::Output, S>;
}

macro_rules! tuples {
    () => {};
    ($First:ident $first:ident $($Rest:ident $rest:ident)*) => {
        inline_parts! {
            ($First, $($Rest,)*) [$First $($Rest)*] { ($first, $($rest,)*) => [$first $($rest)*], }
        }
        rebrands! {
            [$First $($Rest)*] [] ($First, $($Rest,)*) => ($First::Output, $($Rest::Output,)*);
        }
        tuples!($($Rest $rest)*);
    };
}

tuples!(A a B b C c D d E e F f G g H h I i J j K k L l);
