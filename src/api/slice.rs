//! Slices and strings as cells. The length lies in the cell, so a pointer to one is a single word.

use std::alloc::Layout;
use std::borrow::Borrow;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::{Deref, Range};
use std::ptr;

use crate::heap::Shape;
use crate::heap::cell_type::{CellType, Describe, cell_layout, describe, size_class};
use crate::mark::tuning::SPAN_STEP;
use crate::trace::{Cards, CellAddress, Findings, Part, Span, card_elements};
use crate::{Context, Gc, OutOfMemory, Rebrand, Trace, Tracer};

/// A cell that holds a fixed number of `T`, and derefs to `[T]`. Make one with
/// [`Context::alloc_slice`] or [`Context::alloc_slice_with`].
///
/// ```
/// use quiesce_gc::{Collector, GcCell};
///
/// Collector::new().attach().mutate(|cx| {
///     let squares = cx.alloc_slice_with(4, |index| GcCell::new(index * index));
///     squares[0].set(cx, 100);
///     assert_eq!(squares.iter().map(GcCell::get).sum::<usize>(), 114);
/// });
/// ```
#[repr(C)]
pub struct Slice<T> {
    len: usize,
    /// The elements go on from here. A `Slice` only ever exists as the start of such a cell.
    elements: [T; 0],
}

#[derive(Trace)]
#[trace(crate = crate)]
struct EmptySlice(usize);

/// The first `len` elements of the slice cell at `cell`.
#[inline(always)]
fn elements_at<T>(cell: usize, len: usize) -> *mut [T] {
    ptr::slice_from_raw_parts_mut(
        ptr::with_exposed_provenance_mut(cell + size_of::<Slice<T>>()),
        len,
    )
}

/// Stores the number of elements written so far, even if making the next one panics.
struct Filling {
    cell: usize,
    len: usize,
}

impl Drop for Filling {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the cell starts with its length, and nobody else has seen it yet.
        unsafe { ptr::with_exposed_provenance_mut::<usize>(self.cell).write(self.len) };
    }
}

impl<'gc, T: Trace<'gc>> Slice<T> {
    #[inline]
    pub(crate) fn try_new(
        cx: Context<'gc>,
        len: usize,
        element: impl FnMut(usize) -> T,
    ) -> Result<Gc<'gc, Self>, OutOfMemory> {
        // An empty slice is only its length, whatever its elements would be.
        let describe: Describe = if len == 0 { describe::<EmptySlice> } else { Self::describe };
        Self::try_described(cx, describe, len, element)
    }

    /// An empty slice with room for `capacity` elements. Its only user may write them in place, each
    /// after the barrier, and change the length at the cell's start. A collection sees those within it.
    pub(super) fn try_with_capacity(
        cx: Context<'gc>,
        capacity: usize,
    ) -> Result<Gc<'gc, Self>, OutOfMemory> {
        let cell: usize = Self::allocate(cx, Self::describe, capacity)?.cell;
        // SAFETY: `Filling` has left a valid slice, with no element.
        Ok(unsafe { Gc::from_address(cell) })
    }

    #[inline(always)]
    fn allocate(cx: Context<'gc>, describe: Describe, len: usize) -> Result<Filling, OutOfMemory> {
        let layout: Layout = (len.checked_mul(size_of::<T>()))
            .filter(|_| len <= isize::MAX as usize)
            .and_then(|bytes| bytes.checked_add(size_of::<Self>()))
            .and_then(|bytes| Layout::from_size_align(bytes, align_of::<Self>()).ok())
            .ok_or(OutOfMemory::system(usize::MAX))?;
        let (bytes, align) = cell_layout(layout);
        let size: usize = size_class(bytes).next_multiple_of(align);
        // SAFETY: the context proves that we are inside `mutate`, and `Filling` leaves a valid slice.
        let cell: usize =
            unsafe { cx.local.allocate(Shape { describe, size, align, is_sized: false })? };
        Ok(Filling { cell, len: 0 })
    }

    #[inline]
    fn try_described(
        cx: Context<'gc>,
        describe: Describe,
        len: usize,
        mut element: impl FnMut(usize) -> T,
    ) -> Result<Gc<'gc, Self>, OutOfMemory> {
        let mut filling: Filling = Self::allocate(cx, describe, len)?;
        let cell: usize = filling.cell;
        for index in 0..len {
            // SAFETY: the cell has room for `len` elements.
            unsafe { elements_at::<T>(cell, len).cast::<T>().add(index).write(element(index)) };
            filling.len += 1;
        }
        drop(filling);
        // SAFETY: the cell holds a whole slice now.
        let slice: Gc<'gc, Self> = unsafe { Gc::from_address(cell) };
        cx.admit(&slice).map(|_| slice)
    }

    #[inline(never)]
    fn describe() -> CellType {
        let drop: Option<unsafe fn(usize)> =
            std::mem::needs_drop::<T>().then_some(Self::drop_elements);
        CellType {
            scan: Self::scan,
            name: std::any::type_name::<Self>(),
            size: None,
            cards: (size_of::<T>() > 0).then_some(Cards {
                first: size_of::<Self>(),
                bytes: Self::CARD * size_of::<T>(),
                scan: Self::scan_cards,
            }),
            is_leaf: T::is_leaf() && drop.is_none(),
            drop,
        }
    }

    const CARD: usize = card_elements::<T>();

    unsafe fn scan(cells: &[CellAddress], findings: &mut Findings) {
        if findings.surveyed.is_on {
            // SAFETY: by this function's contract.
            return unsafe { Self::scan_surveying(cells, findings) };
        }
        findings.gather(|tracer| {
            for &cell in cells {
                // SAFETY: the caller passes live slices of `T`.
                for element in unsafe { Self::unless_long(cell, tracer) } {
                    tracer.visit(element);
                }
            }
        });
    }

    #[inline(never)]
    unsafe fn scan_surveying(cells: &[CellAddress], findings: &mut Findings) {
        findings.gather_surveying(std::any::type_name::<Self>(), cells.len(), |tracer| {
            for &cell in cells {
                // SAFETY: the caller passes live slices of `T`.
                unsafe { Self::survey(cell, 0, Self::unless_long(cell, tracer), tracer) };
            }
        });
    }

    /// The elements of the live slice in `cell`, or none if it is so long that they are put off.
    #[inline(always)]
    unsafe fn unless_long<'a>(cell: CellAddress, tracer: &mut Tracer) -> &'a [T]
    where
        T: 'a,
    {
        // SAFETY: by this function's contract.
        let elements: &[T] = unsafe { &*ptr::with_exposed_provenance::<Self>(cell.get()) };
        if elements.len() <= SPAN_STEP * Self::CARD {
            return elements;
        }
        let cards = 0..elements.len().div_ceil(Self::CARD);
        // SAFETY: the function is for slices of `T`.
        tracer.defer_span(unsafe { Span::new(cell, cards, Self::scan_cards) });
        &[]
    }

    unsafe fn scan_cards(cell: CellAddress, cards: Range<usize>, findings: &mut Findings) {
        // SAFETY: the caller passes a live slice of `T`.
        let all: &[T] = unsafe { &*ptr::with_exposed_provenance::<Self>(cell.get()) };
        let [start, end] = [cards.start, cards.end].map(|card| all.len().min(card * Self::CARD));
        let elements = &all[start..end];
        if !findings.surveyed.is_on {
            return findings.gather(|tracer| elements.iter().for_each(|it| tracer.visit(it)));
        }
        findings.gather_surveying(std::any::type_name::<Self>(), 1, |tracer| {
            // SAFETY: the elements are the slice's, from that card on.
            unsafe { Self::survey(cell, cards.start, elements, tracer) }
        });
    }

    /// # Safety
    /// `elements` lie in the slice in `cell`, from its card `first` on.
    #[inline(always)]
    unsafe fn survey(cell: CellAddress, first: usize, elements: &[T], tracer: &mut Tracer) {
        tracer.count_elements(elements.len());
        for (card, elements) in (first..).zip(elements.chunks(Self::CARD)) {
            // SAFETY: by this function's contract.
            let part = unsafe { Part::card(cell, card * Self::CARD * size_of::<T>()) };
            tracer.visit_surveying(part, elements);
        }
    }

    unsafe fn drop_elements(cell: usize) {
        // SAFETY: the caller passes a dead slice of `T`, once.
        unsafe {
            elements_at::<T>(cell, ptr::with_exposed_provenance::<usize>(cell).read())
                .drop_in_place()
        }
    }
}

// SAFETY: only the brand of the elements changes.
unsafe impl<'from, 'to, T: Rebrand<'from, 'to>> Rebrand<'from, 'to> for Slice<T> {
    type Output = Slice<T::Output>;
}

impl<T> Deref for Slice<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `self` is the start of a cell in which `len` elements follow.
        unsafe { &*elements_at(ptr::from_ref(self).addr(), self.len) }
    }
}

/// A cell that holds a string, and derefs to `str`. Make one with [`Context::alloc_str`].
#[repr(transparent)]
pub struct Str(Slice<u8>);

impl Str {
    #[inline]
    pub(crate) fn try_new<'gc>(cx: Context<'gc>, text: &str) -> Result<Gc<'gc, Self>, OutOfMemory> {
        let bytes =
            Slice::try_described(cx, Self::describe, text.len(), |index| text.as_bytes()[index])?;
        // SAFETY: `Str` is a transparent wrapper, and the bytes are UTF-8.
        Ok(unsafe { Gc::from_address(Gc::address(bytes)) })
    }

    #[inline(never)]
    fn describe() -> CellType {
        CellType { name: std::any::type_name::<Self>(), ..Slice::<u8>::describe() }
    }

    /// The string.
    #[inline(always)]
    pub fn as_str(&self) -> &str {
        // SAFETY: the bytes were copied from a `str`, and never change.
        unsafe { std::str::from_utf8_unchecked(&self.0) }
    }
}

// SAFETY: it has no brand.
unsafe impl Rebrand<'_, '_> for Str {
    type Output = Self;
}

impl Deref for Str {
    type Target = str;

    #[inline(always)]
    fn deref(&self) -> &str {
        self.as_str()
    }
}

impl fmt::Display for Str {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

/// Makes a cell type compare, hash and print as what it derefs to.
macro_rules! behave_as {
    ([$($param:ident)?] $type:ty => $target:ty) => {
        impl<$($param)?> Borrow<$target> for $type {
            fn borrow(&self) -> &$target {
                self
            }
        }
        impl<$($param)?> AsRef<$target> for $type {
            fn as_ref(&self) -> &$target {
                self
            }
        }
        impl<$($param: PartialEq)?> PartialEq for $type {
            fn eq(&self, other: &Self) -> bool {
                **self == **other
            }
        }
        impl<$($param: Eq)?> Eq for $type {}
        #[allow(clippy::non_canonical_partial_ord_impl)]
        impl<$($param: PartialOrd)?> PartialOrd for $type {
            fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
                <$target>::partial_cmp(self, other)
            }
        }
        impl<$($param: Ord)?> Ord for $type {
            fn cmp(&self, other: &Self) -> std::cmp::Ordering {
                <$target as Ord>::cmp(self, other)
            }
        }
        impl<$($param: Hash)?> Hash for $type {
            fn hash<H: Hasher>(&self, state: &mut H) {
                <$target>::hash(self, state);
            }
        }
        impl<$($param: fmt::Debug)?> fmt::Debug for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                <$target as fmt::Debug>::fmt(self, f)
            }
        }
    };
}

behave_as!([T] Slice<T> => [T]);
behave_as!([] Str => str);
