//! The hash table of fields and methods.
//!
//! Names are interned and cells never move, so a name's address is its identity and its hash. The
//! buckets are a cell too: growth can fail cleanly at the heap limit, and an instance needs no
//! destructor.

use quiesce_gc::{Context, Gc, GcCell, OutOfMemory, Slice, Trace};

use crate::value::Text;

const FIRST_CAPACITY: usize = 4;

type Bucket<'gc, V> = GcCell<Option<(Text<'gc>, V)>>;

/// Open addressing with linear probing. Lox never removes an entry.
#[derive(Trace)]
pub struct Table<'gc, V> {
    /// A power of two of them, at most three quarters full.
    buckets: GcCell<Option<Gc<'gc, Slice<Bucket<'gc, V>>>>>,
    len: GcCell<usize>,
}

/// The bucket that holds `name`, or else the empty one where it belongs.
#[inline(always)]
fn probe<'a, 'gc, V: Copy>(buckets: &'a [Bucket<'gc, V>], name: Text<'gc>) -> &'a Bucket<'gc, V> {
    // Multiplying by 2^64 over the golden ratio spreads neighbouring addresses evenly.
    let hash: u64 = (Gc::address(name) as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mut index: usize = (((hash >> 32) * buckets.len() as u64) >> 32) as usize;
    loop {
        match buckets[index].get() {
            Some((key, _)) if !Gc::ptr_eq(key, name) => index = (index + 1) & (buckets.len() - 1),
            _ => return &buckets[index],
        }
    }
}

impl<'gc, V: Trace<'gc> + Copy + 'gc> Table<'gc, V> {
    pub fn new() -> Self {
        Self { buckets: GcCell::new(None), len: GcCell::new(0) }
    }

    #[inline(always)]
    pub fn get(&self, name: Text<'gc>) -> Option<V> {
        probe(&self.buckets.get()?, name).get().map(|(_, value)| value)
    }

    /// Gives `name` a new value, and returns false if it has none to replace.
    #[inline(always)]
    pub fn replace(&self, cx: Context<'gc>, name: Text<'gc>, value: V) -> bool {
        let Some(buckets) = self.buckets.get() else { return false };
        let bucket: &Bucket<V> = probe(&buckets, name);
        let found: bool = bucket.get().is_some();
        if found {
            bucket.set(cx, Some((name, value)));
        }
        found
    }

    /// Adds or replaces an entry. On failure the table is unchanged.
    pub fn insert(&self, cx: Context<'gc>, name: Text<'gc>, value: V) -> Result<(), OutOfMemory> {
        let mut buckets: &[Bucket<V>] = self.buckets();
        if self.len.get() * 4 >= buckets.len() * 3 {
            buckets = self.grow(cx)?;
        }
        if probe(buckets, name).replace(cx, Some((name, value))).is_none() {
            self.len.set(cx, self.len.get() + 1);
        }
        Ok(())
    }

    pub fn entries(&self) -> impl Iterator<Item = (Text<'gc>, V)> {
        self.buckets().iter().filter_map(GcCell::get)
    }

    fn buckets(&self) -> &'gc [Bucket<'gc, V>] {
        self.buckets.get().map_or(&[], |buckets| &Gc::to_ref(buckets)[..])
    }

    fn grow(&self, cx: Context<'gc>) -> Result<&'gc [Bucket<'gc, V>], OutOfMemory> {
        let capacity: usize = (self.buckets().len() * 2).max(FIRST_CAPACITY);
        let larger: Gc<Slice<Bucket<V>>> =
            cx.try_alloc_slice_with(capacity, |_| GcCell::new(None))?;
        for (name, value) in self.entries() {
            probe(&larger, name).set(cx, Some((name, value)));
        }
        self.buckets.set(cx, Some(larger));
        Ok(self.buckets())
    }
}
