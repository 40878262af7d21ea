//! From a hash to the numbers of a map's entries. It holds no pointer, so it is never scanned.
//!
//! This is linear hashing (Litwin, 1980): the table grows by splitting one bucket at a time, in
//! order. A bucket is one cache line, and has the hashes, so a split reads no entry and no key.

use super::chunks::Chunks;
use crate::{Context, OutOfMemory, Trace};

const SLOTS: usize = 7;
/// The mean number of entries for each bucket. One that has yet to be split has up to twice as many.
const LOAD: usize = 3;
const NO_BUCKET: u32 = u32::MAX;

#[derive(Clone, Copy, Trace)]
#[trace(crate = crate)]
#[repr(C, align(64))]
struct Bucket {
    hashes: [u32; SLOTS],
    len: u32,
    entries: [u32; SLOTS],
    /// An overflow bucket. In a chain, only the second bucket has room, or the first if it is alone.
    next: u32,
}

impl Bucket {
    const EMPTY: Self = Self { hashes: [0; SLOTS], len: 0, entries: [0; SLOTS], next: NO_BUCKET };

    /// The slots that have `hash`. It compares all of them, so that no branch depends on which does.
    #[inline(always)]
    fn matches(&self, hash: u32) -> impl Iterator<Item = usize> {
        let bit = |slot: usize| u32::from(self.hashes[slot] == hash) << slot;
        let mut bits: u32 = (0..SLOTS).map(bit).sum::<u32>() & ((1 << self.len) - 1);
        std::iter::from_fn(move || {
            let slot: usize = (bits != 0).then_some(bits.trailing_zeros() as usize)?;
            bits &= bits - 1;
            Some(slot)
        })
    }

    fn is_full(&self) -> bool {
        self.len as usize == SLOTS
    }
}

#[derive(Clone, Copy)]
enum Place {
    Head(usize),
    Overflow(u32),
}

#[derive(Trace)]
#[trace(crate = crate)]
pub(super) struct HashIndex<'gc> {
    heads: Chunks<'gc, Bucket>,
    overflow: Chunks<'gc, Bucket>,
    /// The chain of unused overflow buckets.
    free: u32,
}

impl<'gc> HashIndex<'gc> {
    pub(super) const fn new() -> Self {
        Self { heads: Chunks::new(), overflow: Chunks::new(), free: NO_BUCKET }
    }

    /// The low bits of the hash, or one fewer if that bucket has yet to be split off.
    #[inline(always)]
    fn head_of(&self, hash: u32) -> usize {
        let mask: usize = usize::MAX >> (self.heads.len() | 1).leading_zeros();
        let head: usize = hash as usize & mask;
        std::hint::select_unpredictable(head < self.heads.len(), head, head & (mask >> 1))
    }

    /// The first result that `test` gives for an entry with this hash.
    #[inline(always)]
    pub(super) fn find<R>(&self, hash: u32, mut test: impl FnMut(usize) -> Option<R>) -> Option<R> {
        let mut bucket: &Bucket = self.heads.get(self.head_of(hash))?;
        loop {
            for slot in bucket.matches(hash) {
                if let Some(found) = test(bucket.entries[slot] as usize) {
                    return Some(found);
                }
            }
            bucket = self.overflow.get(bucket.next as usize)?;
        }
    }

    /// Prepares for an `insert` of `hash` beside `len` other entries. A failure loses none of them.
    #[inline]
    pub(super) fn try_make_room(
        &mut self,
        cx: Context<'gc>,
        hash: u32,
        len: usize,
    ) -> Result<(), OutOfMemory> {
        if len >= u32::MAX as usize {
            return Err(OutOfMemory::system(usize::MAX));
        }
        if len >= self.heads.len() * LOAD {
            self.try_split(cx)?;
        }
        if self.free == NO_BUCKET && self.bucket(self.open_end(self.head_of(hash))).is_full() {
            self.overflow.try_push(cx, Bucket::EMPTY)?;
            self.free = self.overflow.len() as u32 - 1;
        }
        Ok(())
    }

    /// Adds a head, and shares with it the chain of the one whose number lacks its top bit. The two
    /// chains never need more overflow buckets than have been freed so far.
    fn try_split(&mut self, cx: Context<'gc>) -> Result<(), OutOfMemory> {
        let new: usize = self.heads.len();
        self.heads.try_push(cx, Bucket::EMPTY)?;
        let Some(top_bit) = new.checked_ilog2() else { return Ok(()) };
        let old: Place = Place::Head(new - (1 << top_bit));
        let mut taken: Bucket = std::mem::replace(self.bucket_mut(cx, old), Bucket::EMPTY);
        loop {
            for slot in 0..taken.len as usize {
                self.insert(cx, taken.hashes[slot], taken.entries[slot] as usize);
            }
            if taken.next == NO_BUCKET {
                return Ok(());
            }
            taken = self.release(cx, taken.next);
        }
    }

    /// There is room for it.
    #[inline]
    pub(super) fn insert(&mut self, cx: Context<'gc>, hash: u32, entry: usize) {
        let head: usize = self.head_of(hash);
        let mut end: Place = self.open_end(head);
        if self.bucket(end).is_full() {
            let number: u32 = self.free;
            end = Place::Overflow(number);
            let next = std::mem::replace(&mut self.bucket_mut(cx, Place::Head(head)).next, number);
            self.free = std::mem::replace(&mut self.bucket_mut(cx, end).next, next);
        }
        let bucket: &mut Bucket = self.bucket_mut(cx, end);
        let slot: usize = bucket.len as usize;
        (bucket.hashes[slot], bucket.entries[slot]) = (hash, entry as u32);
        bucket.len += 1;
    }

    /// Fills the entry's slot from the open end of its chain.
    pub(super) fn remove(&mut self, cx: Context<'gc>, hash: u32, entry: usize) {
        let (head, (place, slot)) = (self.head_of(hash), self.slot_of(hash, entry));
        let end: Place = self.open_end(head);
        let donor: &mut Bucket = self.bucket_mut(cx, end);
        donor.len -= 1;
        let last: usize = donor.len as usize;
        let moved: (u32, u32) = (donor.hashes[last], donor.entries[last]);
        let bucket: &mut Bucket = self.bucket_mut(cx, place);
        (bucket.hashes[slot], bucket.entries[slot]) = moved;
        if let (Place::Overflow(number), 0) = (end, last) {
            self.bucket_mut(cx, Place::Head(head)).next = self.release(cx, number).next;
        }
    }

    pub(super) fn renumber(&mut self, cx: Context<'gc>, hash: u32, old: usize, new: usize) {
        let (place, slot) = self.slot_of(hash, old);
        self.bucket_mut(cx, place).entries[slot] = new as u32;
    }

    /// Keeps a cell of each kind at most.
    pub(super) fn clear(&mut self, cx: Context<'gc>) {
        self.heads.truncate(cx, 0);
        self.overflow.truncate(cx, 0);
        self.free = NO_BUCKET;
    }

    fn slot_of(&self, hash: u32, entry: usize) -> (Place, usize) {
        let mut place: Place = Place::Head(self.head_of(hash));
        loop {
            let bucket: &Bucket = self.bucket(place);
            match bucket.matches(hash).find(|&slot| bucket.entries[slot] as usize == entry) {
                Some(slot) => return (place, slot),
                None => place = Place::Overflow(bucket.next),
            }
        }
    }

    /// The one bucket of a chain that may have room.
    #[inline]
    fn open_end(&self, head: usize) -> Place {
        match self.bucket(Place::Head(head)).next {
            NO_BUCKET => Place::Head(head),
            second => Place::Overflow(second),
        }
    }

    /// Frees an overflow bucket, and returns what it held.
    fn release(&mut self, cx: Context<'gc>, number: u32) -> Bucket {
        let freed = Bucket { next: std::mem::replace(&mut self.free, number), ..Bucket::EMPTY };
        std::mem::replace(self.bucket_mut(cx, Place::Overflow(number)), freed)
    }

    #[inline(always)]
    fn bucket(&self, place: Place) -> &Bucket {
        let bucket: Option<&Bucket> = match place {
            Place::Head(number) => self.heads.get(number),
            Place::Overflow(number) => self.overflow.get(number as usize),
        };
        bucket.expect("the index has this bucket")
    }

    #[inline(always)]
    fn bucket_mut(&mut self, cx: Context<'gc>, place: Place) -> &mut Bucket {
        let bucket: Option<&mut Bucket> = match place {
            Place::Head(number) => self.heads.get_mut(cx, number),
            Place::Overflow(number) => self.overflow.get_mut(cx, number as usize),
        };
        bucket.expect("the index has this bucket")
    }
}
