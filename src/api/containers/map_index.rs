//! From a hash to the numbers of a map's entries. It holds no pointer, so it is never scanned.
//!
//! This is linear hashing (Litwin, 1980): the table grows by splitting one bucket at a time, in
//! order. A bucket is one cache line, with a byte of each hash to spare most comparisons of keys.

use super::chunks::Chunks;
use crate::{Context, OutOfMemory, Trace};

const SLOTS: usize = 12;
/// The mean number of entries for each bucket. One that has yet to be split has up to twice as many.
const LOAD: usize = 5;
const NO_BUCKET: u32 = u32::MAX;
/// 2⁶⁴ over the golden ratio. It spreads the hashes of a hasher that passes numbers through.
const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;
const EACH_BYTE: u64 = u64::MAX / 0xFF;

/// What the index uses of a hash.
#[derive(Clone, Copy)]
pub(super) struct Digest {
    /// Its low bits choose the bucket.
    pub(super) position: u32,
    /// At least 2, so that it never matches an empty slot.
    tag: u8,
}

impl Digest {
    #[inline(always)]
    pub(super) fn of(hash: u64) -> Self {
        let spread: u64 = (hash ^ hash >> 32).wrapping_mul(SPREAD);
        Self { position: (spread >> 32) as u32, tag: ((spread >> 24) as u8).max(2) }
    }
}

#[derive(Clone, Copy, Trace)]
#[trace(crate = crate)]
#[repr(C, align(64))]
struct Bucket {
    /// The slots in use come first, and the others have 0.
    tags: [u8; SLOTS],
    entries: [u32; SLOTS],
    /// An overflow bucket. In a chain, only the second bucket has room, or the first if it is alone.
    next: u32,
}

impl Bucket {
    const EMPTY: Self = Self { tags: [0; SLOTS], entries: [0; SLOTS], next: NO_BUCKET };

    /// The slots that have `tag`, and perhaps some whose tag differs in its lowest bit. It compares
    /// a word of them at a time, so that no branch depends on which slot it is.
    #[inline(always)]
    fn matches(&self, tag: u8) -> impl Iterator<Item = usize> {
        let top_bits = |tags: u64| {
            let differences: u64 = tags ^ (u64::from(tag) * EACH_BYTE);
            differences.wrapping_sub(EACH_BYTE) & !differences & EACH_BYTE << 7
        };
        let first: u64 = self.tags.first_chunk().map_or(0, |&tags| u64::from_le_bytes(tags));
        let last: u32 = self.tags.last_chunk().map_or(0, |&tags| u32::from_le_bytes(tags));
        // Bit 3 of byte `n` stands for slot `n`, and bit 7 for slot `n + 8`.
        let mut bits: u64 = top_bits(first) >> 4 | top_bits(last.into());
        std::iter::from_fn(move || {
            let bit: usize = (bits != 0).then_some(bits.trailing_zeros() as usize)?;
            bits &= bits - 1;
            Some(bit / 8 + (bit & 4) * 2)
        })
    }

    #[inline]
    fn len(&self) -> usize {
        self.tags.iter().filter(|&&tag| tag != 0).count()
    }

    #[inline]
    fn is_full(&self) -> bool {
        self.tags[SLOTS - 1] != 0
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
    /// All the bits up to the top one of the number of heads.
    mask: u32,
}

impl<'gc> HashIndex<'gc> {
    pub(super) const fn new() -> Self {
        Self { heads: Chunks::new(), overflow: Chunks::new(), free: NO_BUCKET, mask: 0 }
    }

    /// The low bits of the position, or one fewer if that bucket has yet to be split off.
    #[inline(always)]
    fn head_of(&self, position: u32) -> usize {
        let [long, short] = [self.mask, self.mask >> 1].map(|mask| (position & mask) as usize);
        std::hint::select_unpredictable(long < self.heads.len(), long, short)
    }

    /// The first result that `test` gives for an entry that may have this digest.
    #[inline(always)]
    pub(super) fn find<R>(
        &self,
        digest: Digest,
        mut test: impl FnMut(usize) -> Option<R>,
    ) -> Option<R> {
        let mut bucket: &Bucket = self.heads.get(self.head_of(digest.position))?;
        loop {
            for slot in bucket.matches(digest.tag) {
                if let Some(found) = test(bucket.entries[slot] as usize) {
                    return Some(found);
                }
            }
            bucket = self.overflow.get(bucket.next as usize)?;
        }
    }

    /// Prepares for an `insert` of `digest` beside `len` other entries. A failure loses none of them.
    #[inline]
    pub(super) fn try_make_room(
        &mut self,
        cx: Context<'gc>,
        digest: Digest,
        len: usize,
        position_of: impl Fn(usize) -> u32,
    ) -> Result<(), OutOfMemory> {
        if len >= u32::MAX as usize {
            return Err(OutOfMemory::system(usize::MAX));
        }
        if len >= self.heads.len() * LOAD {
            self.try_split(cx, position_of)?;
        }
        let end: Place = self.open_end(self.head_of(digest.position));
        if self.free == NO_BUCKET && self.bucket(end).is_full() {
            self.overflow.try_push(cx, Bucket::EMPTY)?;
            self.free = self.overflow.len() as u32 - 1;
        }
        Ok(())
    }

    /// Adds a head, and shares with it the chain of the one whose number lacks its top bit. The two
    /// chains never need more overflow buckets than have been freed so far.
    fn try_split(
        &mut self,
        cx: Context<'gc>,
        position_of: impl Fn(usize) -> u32,
    ) -> Result<(), OutOfMemory> {
        let new: usize = self.heads.len();
        self.heads.try_push(cx, Bucket::EMPTY)?;
        self.mask = u32::MAX >> (self.heads.len() as u32).leading_zeros();
        let Some(top_bit) = new.checked_ilog2() else { return Ok(()) };
        let old: Place = Place::Head(new - (1 << top_bit));
        let mut taken: Bucket = std::mem::replace(self.bucket_mut(cx, old), Bucket::EMPTY);
        loop {
            // All the entries are read first, so that their cache misses overlap.
            let (len, mut positions) = (taken.len(), [0_u32; SLOTS]);
            (0..len).for_each(|slot| positions[slot] = position_of(taken.entries[slot] as usize));
            for (slot, &position) in positions[..len].iter().enumerate() {
                let digest: Digest = Digest { position, tag: taken.tags[slot] };
                self.insert(cx, digest, taken.entries[slot] as usize);
            }
            if taken.next == NO_BUCKET {
                return Ok(());
            }
            taken = self.release(cx, taken.next);
        }
    }

    /// There is room for it.
    #[inline]
    pub(super) fn insert(&mut self, cx: Context<'gc>, digest: Digest, entry: usize) {
        let head: usize = self.head_of(digest.position);
        let mut end: Place = self.open_end(head);
        if self.bucket(end).is_full() {
            let number: u32 = self.free;
            end = Place::Overflow(number);
            let next = std::mem::replace(&mut self.bucket_mut(cx, Place::Head(head)).next, number);
            self.free = std::mem::replace(&mut self.bucket_mut(cx, end).next, next);
        }
        let bucket: &mut Bucket = self.bucket_mut(cx, end);
        let slot: usize = bucket.len();
        (bucket.tags[slot], bucket.entries[slot]) = (digest.tag, entry as u32);
    }

    /// Fills the entry's slot from the open end of its chain.
    pub(super) fn remove(&mut self, cx: Context<'gc>, position: u32, entry: usize) {
        let (head, (place, slot)) = (self.head_of(position), self.slot_of(position, entry));
        let end: Place = self.open_end(head);
        let donor: Bucket = *self.bucket(end);
        let last: usize = donor.len() - 1;
        let bucket: &mut Bucket = self.bucket_mut(cx, place);
        (bucket.tags[slot], bucket.entries[slot]) = (donor.tags[last], donor.entries[last]);
        self.bucket_mut(cx, end).tags[last] = 0;
        if let (Place::Overflow(number), 0) = (end, last) {
            self.bucket_mut(cx, Place::Head(head)).next = self.release(cx, number).next;
        }
    }

    pub(super) fn renumber(&mut self, cx: Context<'gc>, position: u32, old: usize, new: usize) {
        let (place, slot) = self.slot_of(position, old);
        self.bucket_mut(cx, place).entries[slot] = new as u32;
    }

    /// Keeps a cell of each kind at most.
    pub(super) fn clear(&mut self, cx: Context<'gc>) {
        self.heads.truncate(cx, 0);
        self.overflow.truncate(cx, 0);
        (self.free, self.mask) = (NO_BUCKET, 0);
    }

    fn slot_of(&self, position: u32, entry: usize) -> (Place, usize) {
        let mut place: Place = Place::Head(self.head_of(position));
        loop {
            let bucket: &Bucket = self.bucket(place);
            match bucket.entries[..bucket.len()].iter().position(|&other| other as usize == entry) {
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
