//! Ends the program with a one-line error, and not an abort, when the system refuses memory.
//!
//! The budget refuses most sizes before any work, but it is an estimate. This covers every allocation
//! of every command. It also ends those that could have failed softly, since a measurement that goes
//! on without the memory it asked for is not the one that was wanted.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use gcbench::graph::limits::Ulimit;
use indicatif::HumanBytes;

#[global_allocator]
static ALLOCATOR: ExitOnRefusal = ExitOnRefusal;

/// Written at the start, while there is memory to write it in.
static LIMITS: OnceLock<String> = OnceLock::new();

/// Reads the process's limits. Call it before any thread starts.
pub fn prepare() {
    LIMITS.get_or_init(Ulimit::in_force);
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    limit_arenas();
}

/// Keeps glibc from spending a limited address space on an arena for each thread.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn limit_arenas() {
    use std::ffi::c_int;

    const M_ARENA_MAX: c_int = -8;
    unsafe extern "C" {
        fn mallopt(parameter: c_int, value: c_int) -> c_int;
    }
    if let Some(bytes) = Ulimit::AddressSpace.bytes() {
        let arenas = 1 + gcbench::graph::limits::extra_arenas(bytes);
        // SAFETY: the value is positive, and no other thread is allocating yet.
        unsafe { mallopt(M_ARENA_MAX, arenas.try_into().unwrap_or(c_int::MAX)) };
    }
}

struct ExitOnRefusal;

// SAFETY: each method passes its arguments to `System`, and returns its result or does not return.
unsafe impl GlobalAlloc for ExitOnRefusal {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the contract is the same.
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the contract is the same.
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: the contract is the same.
        granted(unsafe { System.realloc(memory, layout, bytes) }, bytes)
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the contract is the same.
        unsafe { System.dealloc(memory, layout) }
    }
}

#[inline]
fn granted(memory: *mut u8, bytes: usize) -> *mut u8 {
    if memory.is_null() {
        exit(bytes);
    }
    memory
}

/// It neither allocates nor unwinds.
#[cold]
fn exit(bytes: usize) -> ! {
    static IS_EXITING: AtomicBool = AtomicBool::new(false);
    if IS_EXITING.swap(true, Relaxed) {
        // Another thread is writing the line. The wait has an end, as we may hold the lock it needs.
        std::thread::sleep(Duration::from_secs(5));
    } else {
        let (bytes, limits) = (HumanBytes(bytes as u64), LIMITS.get().map_or("", String::as_str));
        _ = writeln!(
            io::stderr(),
            "error: too large for memory: the system refused {bytes}{limits}"
        );
    }
    std::process::exit(1)
}
