//! A sequence in chunks of one block. All of the containers' raw pointers and barriers are here.
//!
//! A chunk is a slice cell with room to spare. Its length says which elements the collector scans
//! and drops, so an element belongs either to one chunk or to the caller, and never to both.

use std::mem::{MaybeUninit, needs_drop};
use std::ops::Range;
use std::{ptr, slice};

use crate::api::growth::note;
use crate::heap::BLOCK_BYTES;
use crate::trace::card_elements;
use crate::{Context, Gc, GcCell, Meter, OutOfMemory, Slice, Trace};

/// The cell that a sequence starts with, unless one element needs more.
const SMALLEST_CHUNK_BYTES: usize = 64;
/// The most room that a sequence may have. Times the room of a chunk, it fits in 64 bits.
const MOST_ELEMENTS: u64 = if usize::BITS < 64 { usize::MAX as u64 } else { 1 << 50 };
/// The pointers that a directory copies to its successor for each chunk that it gains.
const DIRECTORY_STEP: usize = 256;

#[derive(Trace)]
#[trace(crate = crate)]
struct Chunk<'gc, T>(Gc<'gc, Slice<GcCell<T>>>);

impl<T> Copy for Chunk<'_, T> {}

impl<T> Clone for Chunk<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Chunk<'_, T> {
    const HEADER_BYTES: usize = size_of::<Slice<GcCell<T>>>();
    /// Empty elements count too, since each may have a destructor.
    const ELEMENT_BYTES: usize = if size_of::<T>() == 0 { 1 } else { size_of::<T>() };
    /// The elements in a full-sized chunk.
    const FULL: usize = Self::room_in(BLOCK_BYTES);

    /// The elements that fit in a cell of `bytes`, but at least one.
    const fn room_in(bytes: usize) -> usize {
        let room: usize = bytes.saturating_sub(Self::HEADER_BYTES) / Self::ELEMENT_BYTES;
        if room == 0 { 1 } else { room }
    }

    /// The room in the next larger cell whose size is a power of two.
    fn room_after(room: usize) -> usize {
        let bytes: usize = Self::HEADER_BYTES + (room + 1) * Self::ELEMENT_BYTES;
        Self::room_in(bytes.next_power_of_two().max(SMALLEST_CHUNK_BYTES))
    }

    #[inline(always)]
    fn slot(self, index: usize) -> *mut T {
        let first: usize = Gc::address(self.0) + Self::HEADER_BYTES;
        ptr::with_exposed_provenance_mut::<T>(first).wrapping_add(index)
    }

    #[inline(always)]
    fn len(self) -> usize {
        // SAFETY: a slice starts with its length.
        unsafe { ptr::with_exposed_provenance::<usize>(Gc::address(self.0)).read() }
    }

    /// # Safety
    /// The caller has the chunk to itself, and the first `len` elements are there and are the chunk's.
    #[inline(always)]
    unsafe fn set_len(self, len: usize) {
        // SAFETY: a slice starts with its length, which nobody else is reading.
        unsafe { ptr::with_exposed_provenance_mut::<usize>(Gc::address(self.0)).write(len) };
    }
}

impl<'gc, T: Trace<'gc>> Chunk<'gc, T> {
    fn try_new(cx: Context<'gc>, room: usize) -> Result<Self, OutOfMemory> {
        Slice::try_with_capacity(cx, room).map(Self)
    }

    /// A slot that has had its barrier.
    ///
    /// # Safety
    /// The slot is within the chunk's room, and nothing borrows it.
    #[inline(always)]
    unsafe fn open(self, cx: Context<'gc>, index: usize) -> *mut T {
        // SAFETY: by this function's contract.
        let slot: &MaybeUninit<T> = unsafe { &*self.slot(index).cast() };
        cx.write_barrier_for::<T>(slot);
        self.slot(index)
    }

    /// The same for several.
    ///
    /// # Safety
    /// As for `open`.
    unsafe fn open_run(self, cx: Context<'gc>, run: Range<usize>) -> *mut [T] {
        let first: *mut T = self.slot(run.start);
        // SAFETY: by this function's contract.
        let slots: &[MaybeUninit<T>] = unsafe { slice::from_raw_parts(first.cast(), run.len()) };
        for slot in slots.iter().step_by(card_elements::<T>()).chain(slots.last()) {
            cx.write_barrier_for::<T>(slot);
        }
        ptr::slice_from_raw_parts_mut(first, run.len())
    }

    /// # Safety
    /// The caller has the chunk to itself. It has `len` elements, and room for more.
    #[inline(always)]
    unsafe fn append(self, cx: Context<'gc>, len: usize, value: T) {
        // SAFETY: by this function's contract.
        unsafe {
            self.open(cx, len).write(value);
            self.set_len(len + 1);
        }
    }
}

/// A list of full-sized chunks. It doubles without a long copy, by filling its successor beforehand.
#[derive(Trace)]
#[trace(crate = crate)]
struct Directory<'gc, T> {
    list: Chunk<'gc, Chunk<'gc, T>>,
    room: usize,
    /// It has the next larger room, and starts as `list` does.
    successor: Option<Chunk<'gc, Chunk<'gc, T>>>,
}

impl<'gc, T> Directory<'gc, T> {
    /// # Safety
    /// The list has more than `number` chunks.
    #[inline(always)]
    unsafe fn chunk(&self, number: usize) -> Chunk<'gc, T> {
        // SAFETY: by this function's contract.
        unsafe { self.list.slot(number).read() }
    }

    fn truncate(&mut self, len: usize) {
        for list in [Some(self.list), self.successor].into_iter().flatten() {
            // SAFETY: the lists are this directory's alone, and only get shorter.
            unsafe { list.set_len(list.len().min(len)) };
        }
    }
}

impl<'gc, T: Trace<'gc>> Directory<'gc, T> {
    fn try_new(cx: Context<'gc>, chunks: [Chunk<'gc, T>; 2]) -> Result<Self, OutOfMemory> {
        let room: usize = Chunk::<Chunk<T>>::room_after(chunks.len());
        let mut directory: Self = Self { list: Chunk::try_new(cx, room)?, room, successor: None };
        chunks.into_iter().try_for_each(|chunk| directory.try_push(cx, chunk))?;
        Ok(directory)
    }

    fn try_push(&mut self, cx: Context<'gc>, chunk: Chunk<'gc, T>) -> Result<(), OutOfMemory> {
        let len: usize = self.list.len();
        // What the successor must have by now, to have all when the list is full.
        let due: usize = len.saturating_sub((self.room - len).saturating_mul(DIRECTORY_STEP));
        if due > 0 {
            let room: usize = Chunk::<Chunk<T>>::room_after(self.room);
            let successor = self.successor.map_or_else(|| Chunk::try_new(cx, room), Ok)?;
            for number in successor.len()..due {
                // SAFETY: `due` is at most the list's length, and the successor has more room.
                unsafe { successor.append(cx, number, self.chunk(number)) };
            }
            self.successor = Some(successor);
            if len == self.room {
                *self = Self { list: successor, room, successor: None };
            }
        }
        // SAFETY: a list that was full has given way to a larger one with the same chunks.
        unsafe { self.list.append(cx, len, chunk) };
        Ok(())
    }
}

#[derive(Trace)]
#[trace(crate = crate)]
enum Spine<'gc, T> {
    /// At most a full-sized chunk. Without one, the room is 0.
    Single {
        chunk: Option<Chunk<'gc, T>>,
        room: usize,
    },
    Listed(Directory<'gc, T>),
}

/// Element `i` is element `i % FULL` of chunk `i / FULL`, and the chunks hold no others.
///
/// Nothing else points to the chunks, so a borrow of this is a borrow of them. It has no destructor:
/// the collector drops the elements with their chunks.
#[derive(Trace)]
#[trace(crate = crate)]
pub(super) struct Chunks<'gc, T> {
    len: usize,
    spine: Spine<'gc, T>,
}

// SAFETY: it owns its elements as a `Vec` does, and the brand keeps other threads within `mutate`.
unsafe impl<T: Send> Send for Chunks<'_, T> {}
// SAFETY: a shared borrow writes nothing, and gives out only `&T`.
unsafe impl<T: Sync> Sync for Chunks<'_, T> {}

impl<'gc, T> Chunks<'gc, T> {
    const FULL: usize = Chunk::<T>::FULL;

    pub(super) const fn new() -> Self {
        Self { len: 0, spine: Spine::Single { chunk: None, room: 0 } }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn room(&self) -> usize {
        match &self.spine {
            Spine::Single { room, .. } => *room,
            Spine::Listed(directory) => directory.list.len() * Self::FULL,
        }
    }

    /// The quotient and the remainder by `FULL`, for an index up to `MOST_ELEMENTS`. Not knowing that
    /// bound, the compiler would take four more instructions.
    #[inline(always)]
    fn divide(index: usize) -> (usize, usize) {
        let number: usize = if usize::BITS < 64 || Self::FULL.is_power_of_two() {
            index / Self::FULL
        } else {
            ((index as u128 * u128::from(u64::MAX / Self::FULL as u64 + 1)) >> 64) as usize
        };
        (number, index - number * Self::FULL)
    }

    /// The chunk of an element, and its place there. It reads no chunk's length, which would be a
    /// second cache miss.
    ///
    /// # Safety
    /// `index` is less than the room.
    #[inline(always)]
    unsafe fn locate(&self, index: usize) -> (Chunk<'gc, T>, usize) {
        // SAFETY: there is a chunk for every index within the room.
        unsafe {
            match &self.spine {
                Spine::Single { chunk, .. } => (chunk.unwrap_unchecked(), index),
                Spine::Listed(directory) => {
                    let (number, place) = Self::divide(index);
                    (directory.chunk(number), place)
                }
            }
        }
    }

    /// The chunk where `range` starts, and the places of those elements that lie in it.
    #[inline]
    fn locate_run(&self, range: Range<usize>) -> (Chunk<'gc, T>, Range<usize>) {
        assert!(range.start < range.end && range.end <= self.len);
        // SAFETY: the length is within the room.
        let (chunk, place) = unsafe { self.locate(range.start) };
        (chunk, place..place + range.len().min(Self::FULL - place))
    }

    #[inline(always)]
    pub(super) fn get(&self, index: usize) -> Option<&T> {
        // SAFETY: the element is there, and only a mutable borrow of `self` could move it.
        (index < self.len).then(|| unsafe {
            let (chunk, place) = self.locate(index);
            &*chunk.slot(place)
        })
    }

    /// The first elements of `range`, which is not empty, as far as they lie in one chunk.
    #[inline]
    pub(super) fn run(&self, range: Range<usize>) -> &[T] {
        let (chunk, run) = self.locate_run(range);
        // SAFETY: as in `get`.
        unsafe { slice::from_raw_parts(chunk.slot(run.start), run.len()) }
    }

    /// Leaves all but one of the empty chunks to the collector.
    #[cold]
    fn release_spare_chunks(&mut self) {
        let Spine::Listed(directory) = &mut self.spine else { return };
        directory.truncate(self.len.div_ceil(Self::FULL) + 1);
        if self.len == 0 {
            // SAFETY: a directory is never empty.
            let chunk: Option<Chunk<T>> = Some(unsafe { directory.chunk(0) });
            self.spine = Spine::Single { chunk, room: Self::FULL };
        }
    }
}

impl<'gc, T: Trace<'gc>> Chunks<'gc, T> {
    /// The caller notes any change in what the element owns.
    #[inline(always)]
    pub(super) fn get_mut(&mut self, cx: Context<'gc>, index: usize) -> Option<&mut T> {
        // SAFETY: the element is there, and `self` is borrowed for as long as it is.
        (index < self.len).then(|| unsafe {
            let (chunk, place) = self.locate(index);
            &mut *chunk.open(cx, place)
        })
    }

    /// As `get_mut`, for each element in turn.
    #[inline]
    pub(super) fn iter_mut(
        &mut self,
        cx: Context<'gc>,
    ) -> impl DoubleEndedIterator<Item = &mut T> + ExactSizeIterator {
        // SAFETY: as in `get_mut`, and no index comes twice.
        (0..self.len).map(move |index| unsafe {
            let (chunk, place) = self.locate(index);
            &mut *chunk.open(cx, place)
        })
    }

    /// As `run`, for moving the elements about.
    pub(super) fn run_mut(&mut self, cx: Context<'gc>, range: Range<usize>) -> &mut [T] {
        let (chunk, run) = self.locate_run(range);
        // SAFETY: as in `get_mut`.
        unsafe { &mut *chunk.open_run(cx, run) }
    }

    #[inline]
    pub(super) fn swap(&mut self, cx: Context<'gc>, first: usize, second: usize) {
        assert!(first < self.len && second < self.len);
        // SAFETY: both elements are there and are not borrowed. They may be the same.
        unsafe {
            let (first, second) = (self.locate(first), self.locate(second));
            ptr::swap(first.0.open(cx, first.1), second.0.open(cx, second.1));
        }
    }

    /// After this, one `try_push` cannot fail.
    #[inline(always)]
    pub(super) fn try_make_room(&mut self, cx: Context<'gc>) -> Result<(), OutOfMemory> {
        if self.len < self.room() { Ok(()) } else { self.try_grow(cx) }
    }

    /// Adds to the room, all of which is in use.
    #[cold]
    fn try_grow(&mut self, cx: Context<'gc>) -> Result<(), OutOfMemory> {
        if self.len as u64 + Self::FULL as u64 > MOST_ELEMENTS {
            return Err(OutOfMemory::system(usize::MAX));
        }
        self.spine = match self.spine {
            Spine::Listed(ref mut directory) => {
                return directory.try_push(cx, Chunk::try_new(cx, Self::FULL)?);
            }
            Spine::Single { chunk: Some(first), room } if room == Self::FULL => {
                Spine::Listed(Directory::try_new(cx, [first, Chunk::try_new(cx, room)?])?)
            }
            Spine::Single { chunk: old, room } => {
                let room: usize = Chunk::<T>::room_after(room).min(Self::FULL);
                let new: Chunk<T> = Chunk::try_new(cx, room)?;
                if let Some(old) = old {
                    // SAFETY: the elements pass to a larger chunk, which is new and needs no barrier.
                    // The old one has it, so that what they own does not stay on its record too.
                    unsafe {
                        new.slot(0).copy_from(old.open_run(cx, 0..self.len).cast(), self.len);
                        old.set_len(0);
                        new.set_len(self.len);
                    }
                }
                Spine::Single { chunk: Some(new), room }
            }
        };
        Ok(())
    }

    #[inline(always)]
    pub(super) fn try_push(&mut self, cx: Context<'gc>, value: T) -> Result<(), OutOfMemory> {
        self.try_make_room(cx)?;
        let owned: usize = Meter::whole(slice::from_ref(&value));
        // SAFETY: there is room.
        let (chunk, place) = unsafe { self.locate(self.len) };
        // SAFETY: the chunk's elements end at that place.
        unsafe { chunk.append(cx, place, value) };
        self.len += 1;
        if owned > 0 {
            note(cx, chunk.slot(place), 0, owned);
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn pop(&mut self, cx: Context<'gc>) -> Option<T> {
        let last: usize = self.len.checked_sub(1)?;
        // SAFETY: the length is within the room.
        let (chunk, place) = unsafe { self.locate(last) };
        // SAFETY: it is the chunk's last element, and the chunk gives it up. Losing a pointer needs
        // no barrier, but losing owned memory does.
        let value: T = unsafe {
            let slot: *mut T =
                if needs_drop::<T>() { chunk.open(cx, place) } else { chunk.slot(place) };
            chunk.set_len(place);
            slot.read()
        };
        self.len = last;
        if place == 0 {
            self.release_spare_chunks();
        }
        let owned: usize = Meter::whole(slice::from_ref(&value));
        if owned > 0 {
            note(cx, chunk.slot(place), owned, 0);
        }
        Some(value)
    }

    #[inline]
    pub(super) fn truncate(&mut self, cx: Context<'gc>, len: usize) {
        if needs_drop::<T>() {
            while self.len > len {
                self.pop(cx);
            }
        } else if len < self.len {
            // SAFETY: `len` is within the room.
            let (chunk, place) = unsafe { self.locate(len) };
            // SAFETY: the chunk only gets shorter.
            unsafe { chunk.set_len(place) };
            let next: usize = len - place + Self::FULL;
            let has_emptied_next: bool = next < std::mem::replace(&mut self.len, len);
            if has_emptied_next {
                // SAFETY: it was within the length. Any chunk after this one is released below.
                unsafe { self.locate(next).0.set_len(0) };
            }
            if has_emptied_next || place == 0 {
                self.release_spare_chunks();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check_division<T>() {
        let (full, most) = (Chunks::<T>::FULL, MOST_ELEMENTS as usize);
        for index in (0..2 * full).chain(most - 2 * full..=most) {
            assert_eq!(Chunks::<T>::divide(index), (index / full, index % full));
        }
    }

    #[test]
    fn division_is_exact_up_to_the_most_elements() {
        check_division::<u8>();
        check_division::<u64>();
        check_division::<[u64; 3]>();
        check_division::<[u8; 5000]>();
        check_division::<[u8; 8000]>();
        check_division::<[u8; 20_000]>();
    }
}
