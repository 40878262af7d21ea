//! The slots behind [`Held`](crate::Held) handles: values outside the heap that are roots.
//!
//! A slab belongs to one scope. The scope's thread uses it while inside `mutate`. While the scope is
//! *paused*, a collection may use it instead, so that thread then touches only `is_paused` and
//! `abandoned`, which no collection does, and reads the `slab` of a chunk that has a value, which
//! `shrink` keeps. The handshake orders the two.

use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::NonNull;

use crate::handshake::Stopped;
use crate::threads::panics::keep_first;
use crate::trace::{Meter, Trace, Tracer};

/// A chunk is aligned to its size, so a slot's address leads to its slab.
const CHUNK_BYTES: usize = 4096;
const CHUNK_SLOTS: usize = CHUNK_BYTES / size_of::<Slot>() - 1;

#[repr(C, align(16))]
pub(crate) struct Slot {
    /// The value, a `Box` of one that does not fit, or the next free slot.
    value: MaybeUninit<[u64; 7]>,
    /// `None` while the slot is free.
    kind: Option<&'static Kind>,
}

#[repr(C, align(4096))]
struct Chunk {
    slots: [Slot; CHUNK_SLOTS],
    slab: *const HeldSlab,
}
const _: () = assert!(size_of::<Chunk>() == CHUNK_BYTES && align_of::<Chunk>() == CHUNK_BYTES);

/// What a collection needs for one type of value. Each takes a slot that holds that type.
struct Kind {
    name: fn() -> &'static str,
    trace: unsafe fn(NonNull<Slot>, &mut Tracer),
    measure: unsafe fn(NonNull<Slot>, &mut Meter),
}

/// A slot whose handle was dropped during a pause, and the function that drops its value.
type Abandoned = (NonNull<Slot>, unsafe fn(&HeldSlab, NonNull<Slot>));

/// It must not move once it has a value, nor be dropped while a handle can be used.
#[derive(Default)]
pub(crate) struct HeldSlab {
    free: Cell<Option<NonNull<Slot>>>,
    is_paused: Cell<bool>,
    chunks: RefCell<Vec<NonNull<Chunk>>>,
    abandoned: RefCell<Vec<Abandoned>>,
}

/// One held value, while the world is stopped.
#[derive(Clone, Copy)]
pub(crate) struct HeldValue<'a>(NonNull<Slot>, &'static Kind, PhantomData<&'a Stopped<'a>>);

impl HeldValue<'_> {
    pub(crate) const SLOT_BYTES: usize = size_of::<Slot>();

    pub(crate) fn type_name(self) -> &'static str {
        (self.1.name)()
    }

    pub(crate) fn trace(self, tracer: &mut Tracer) {
        // SAFETY: the slot holds a value of this kind, and nothing changes it while the world is stopped.
        unsafe { (self.1.trace)(self.0, tracer) }
    }

    pub(crate) fn measure(self, meter: &mut Meter) {
        // SAFETY: as for `trace`.
        unsafe { (self.1.measure)(self.0, meter) }
    }
}

const fn fits<T>() -> bool {
    size_of::<T>() <= size_of::<[u64; 7]>() && align_of::<T>() <= align_of::<Slot>()
}

/// # Safety
/// `slot` holds a `T`, under any brand.
#[inline(always)]
pub(crate) unsafe fn value_in<T>(slot: NonNull<Slot>) -> NonNull<T> {
    // SAFETY: a value that does not fit is behind a pointer.
    if fits::<T>() { slot.cast() } else { unsafe { slot.cast().read() } }
}

fn slots_of(chunk: NonNull<Chunk>) -> impl DoubleEndedIterator<Item = NonNull<Slot>> {
    // SAFETY: a chunk starts with this many slots.
    (0..CHUNK_SLOTS).map(move |index| unsafe { chunk.cast::<Slot>().add(index) })
}

impl HeldSlab {
    /// Takes a free slot for `value`. The scope is not paused.
    #[inline(always)]
    pub(crate) fn insert<'gc, T: Trace<'gc>>(&self, value: T) -> NonNull<Slot> {
        let kind = const {
            &Kind {
                name: std::any::type_name::<T>,
                // SAFETY: the caller passes a slot that holds a `T`.
                trace: |slot, tracer| unsafe { value_in::<T>(slot).as_ref() }.trace(tracer),
                // SAFETY: the same.
                measure: |slot, meter| meter.visit(unsafe { value_in::<T>(slot).as_ref() }),
            }
        };
        let slot = self.free.get().unwrap_or_else(|| self.grow());
        // SAFETY: the slot is free, so it holds the next free one. What is written fits it.
        unsafe {
            self.free.set(slot.cast().read());
            if fits::<T>() {
                slot.cast().write(value);
            } else {
                slot.cast().write(Box::into_raw(Box::new(value)));
            }
            (*slot.as_ptr()).kind = Some(kind);
        }
        slot
    }

    #[cold]
    #[inline(never)]
    fn grow(&self) -> NonNull<Slot> {
        let chunk = NonNull::from(Box::leak(Box::<Chunk>::new_uninit())).cast::<Chunk>();
        // SAFETY: the chunk is new, and this writes all of it but the bytes of its values.
        unsafe {
            (&raw mut (*chunk.as_ptr()).slab).write(self);
            slots_of(chunk).rev().for_each(|slot| self.release(slot));
        }
        self.chunks.borrow_mut().push(chunk);
        chunk.cast()
    }

    /// # Safety
    /// `slot` is this slab's, and has no value or handle.
    #[inline(always)]
    unsafe fn release(&self, slot: NonNull<Slot>) {
        // SAFETY: by this function's contract.
        unsafe {
            (&raw mut (*slot.as_ptr()).kind).write(None);
            slot.cast().write(self.free.replace(Some(slot)));
        }
    }

    /// Frees `slot`, and returns its value.
    ///
    /// # Safety
    /// The scope is not paused. `slot` is this slab's, holds a `T`, and is not used again.
    #[inline(always)]
    pub(crate) unsafe fn remove<T>(&self, slot: NonNull<Slot>) -> T {
        // SAFETY: by this function's contract.
        unsafe {
            let value = value_in::<T>(slot);
            let value = if fits::<T>() { value.read() } else { *Box::from_raw(value.as_ptr()) };
            self.release(slot);
            value
        }
    }

    /// Drops the value in `slot`: now, or when the pause ends, since a collection may be reading it.
    ///
    /// # Safety
    /// This is the scope's thread. `slot` holds a `T`, and is not used again.
    #[inline(always)]
    pub(crate) unsafe fn discard<T>(slot: NonNull<Slot>) {
        let chunk = slot.as_ptr().map_addr(|address| address & !(CHUNK_BYTES - 1)).cast::<Chunk>();
        // SAFETY: the slot lies in a chunk, whose slab outlives every handle.
        let slab = unsafe { &*(*chunk).slab };
        if slab.is_paused.get() {
            // SAFETY: `resume` calls it once, when the pause is over.
            slab.abandon((slot, |slab, slot| drop(unsafe { slab.remove::<T>(slot) })));
        } else {
            // SAFETY: by this function's contract.
            drop(unsafe { slab.remove::<T>(slot) });
        }
    }

    #[cold]
    #[inline(never)]
    fn abandon(&self, slot: Abandoned) {
        self.abandoned.borrow_mut().push(slot);
    }

    /// Call it before leaving `mutate`.
    pub(crate) fn pause(&self) {
        self.is_paused.set(true);
    }

    /// # Safety
    /// The scope's thread is inside `mutate` again.
    pub(crate) unsafe fn resume(&self) {
        self.is_paused.set(false);
        let (next, mut first_panic) = (|| self.abandoned.borrow_mut().pop(), None);
        while let Some((slot, drop_value)) = next() {
            // SAFETY: `discard` left this slot with the function for its value.
            if let Err(panic) = catch_unwind(AssertUnwindSafe(|| unsafe { drop_value(self, slot) }))
            {
                keep_first(&mut first_panic, panic);
            }
        }
        if let Some(panic) = first_panic.filter(|_| !std::thread::panicking()) {
            resume_unwind(panic);
        }
    }

    pub(super) fn for_each<'a>(&self, _: &'a Stopped<'_>, mut visit: impl FnMut(HeldValue<'a>)) {
        for slot in self.chunks.borrow().iter().copied().flat_map(slots_of) {
            // SAFETY: the scope is paused, so nothing writes the slot.
            if let Some(kind) = unsafe { (*slot.as_ptr()).kind } {
                visit(HeldValue(slot, kind, PhantomData));
            }
        }
    }

    /// Frees the chunks with no value, so that a pause takes time in what is held now, and not in
    /// what was held once.
    pub(super) fn shrink(&self, _: &Stopped<'_>) {
        self.free.set(None);
        self.chunks.borrow_mut().retain(|&chunk| {
            // SAFETY: the scope is paused, and a slot without a kind has no handle. The free list is
            // made anew, from the chunks that stay.
            unsafe {
                let is_free = |slot: &NonNull<Slot>| (*slot.as_ptr()).kind.is_none();
                let is_used = !slots_of(chunk).all(|slot| is_free(&slot));
                if is_used {
                    slots_of(chunk).rev().filter(is_free).for_each(|slot| self.release(slot));
                } else {
                    free(chunk);
                }
                is_used
            }
        });
    }
}

/// # Safety
/// `chunk` came from `grow`, and is not used again.
unsafe fn free(chunk: NonNull<Chunk>) {
    // SAFETY: by this function's contract.
    drop(unsafe { Box::from_raw(chunk.cast::<MaybeUninit<Chunk>>().as_ptr()) });
}

impl Drop for HeldSlab {
    /// The value of a handle that was forgotten is leaked.
    fn drop(&mut self) {
        // SAFETY: no handle can be used any more.
        self.chunks.get_mut().drain(..).for_each(|chunk| unsafe { free(chunk) });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::handshake::Handshake;
    use crate::termination::Jitter;

    #[test]
    fn a_pause_frees_the_chunks_of_dropped_values() {
        let (slab, handshake) = (HeldSlab::default(), Handshake::new(Jitter::off()));
        let slots = Vec::from_iter((0..1000_u64).map(|value| slab.insert(value)));
        // SAFETY: each slot holds a `u64`, and is removed once.
        let remove = |&slot| unsafe { slab.remove::<u64>(slot) };
        assert!(slots[..999].iter().map(remove).eq(0..999));
        slab.shrink(&handshake.take_turn().stop(Vec::new()));
        let refill = Vec::from_iter((1..CHUNK_SLOTS as u64).map(|value| slab.insert(value)));
        assert_eq!((slab.chunks.borrow().len(), remove(&slots[999])), (1, 999));
        assert!(refill.iter().map(remove).eq(1..CHUNK_SLOTS as u64));
    }
}
