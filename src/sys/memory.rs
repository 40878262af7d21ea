//! Requests about pages of memory. Each does nothing where it is not available.

use std::ops::Range;

/// Asks for huge pages, which spare marking most of its TLB misses.
pub(crate) fn prefer_huge_pages(range: Range<usize>) {
    #[cfg(all(target_os = "linux", not(miri)))]
    // SAFETY: this advice does not change the contents of memory.
    unsafe {
        advise(range.clone(), libc::MADV_HUGEPAGE)
    };
    let _ = range;
}

/// Keeps the system from filling in the absent pages of `range` to make a huge one.
pub(crate) fn refuse_huge_pages(range: Range<usize>) {
    #[cfg(all(target_os = "linux", not(miri)))]
    // SAFETY: this advice does not change the contents of memory.
    unsafe {
        advise(range.clone(), libc::MADV_NOHUGEPAGE)
    };
    let _ = range;
}

/// Gives the whole pages within `range` back to the operating system, and returns those that it
/// took. They stay usable.
///
/// # Safety
/// The caller owns `range` and no longer needs its contents.
#[allow(unreachable_code, reason = "the last lines are for the other systems")]
pub(crate) unsafe fn release(range: Range<usize>) -> Option<Range<usize>> {
    #[cfg(all(any(target_os = "linux", target_os = "android"), not(miri)))]
    // SAFETY: the contents may be lost, by this function's contract.
    return unsafe { advise(range, libc::MADV_DONTNEED) };
    #[cfg(all(any(target_vendor = "apple", target_os = "freebsd"), not(miri)))]
    // SAFETY: the contents may be lost, by this function's contract.
    return unsafe { advise(range, libc::MADV_FREE) };
    let _ = range;
    None
}

/// Returns the pages for which the advice was taken.
#[cfg(unix)]
#[allow(dead_code, reason = "some systems take none of our advice")]
unsafe fn advise(range: Range<usize>, advice: libc::c_int) -> Option<Range<usize>> {
    // SAFETY: `sysconf` has no preconditions.
    let Ok(page @ 1..) = usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }) else {
        return None;
    };
    let pages = range.start.next_multiple_of(page)..range.end / page * page;
    let start = std::ptr::with_exposed_provenance_mut(pages.start);
    // SAFETY: the pages lie within `range`, for which the caller vouches.
    (!pages.is_empty() && unsafe { libc::madvise(start, pages.len(), advice) } == 0)
        .then_some(pages)
}

/// Whether the process could map `bytes` more. True where the system cannot be asked.
pub(crate) fn has_room(bytes: usize) -> bool {
    #[cfg(all(any(target_os = "linux", target_os = "android"), not(miri)))]
    // SAFETY: the mapping is new, and is removed before anything else learns of it.
    unsafe {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let start = libc::mmap(std::ptr::null_mut(), bytes, access, flags, -1, 0);
        if start == libc::MAP_FAILED {
            return false;
        }
        libc::munmap(start, bytes);
    }
    let _ = bytes;
    true
}

/// Has glibc's `malloc` merge and sort the chunks that were freed since the last call. It would
/// otherwise do that for millions at once, in some later request.
pub(crate) fn tidy_allocator() {
    if cfg!(all(target_os = "linux", target_env = "gnu")) {
        let mut request = Vec::<u8>::new();
        _ = request.try_reserve_exact(2048);
        std::hint::black_box(request);
    }
}
