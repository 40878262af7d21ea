//! The C interface of the Boehm-Demers-Weiser collector, version 8.2 or later, and its set-up.

use std::ffi::{c_int, c_uint, c_void};
use std::ptr;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

const SUCCESS: c_int = 0;
const DUPLICATE: c_int = 1;
const EVENT_START: c_uint = 0;
const EVENT_END: c_uint = 5;
const MAX_MARKERS: usize = 16;

/// `struct GC_stack_base`. Only Itanium and Elbrus use the second word.
type StackBase = [*mut c_void; 2];

#[link(name = "gc")]
unsafe extern "C" {
    safe fn GC_get_version() -> c_uint;
    fn GC_set_all_interior_pointers(on: c_int);
    fn GC_get_all_interior_pointers() -> c_int;
    fn GC_set_markers_count(markers: c_uint);
    fn GC_init();
    fn GC_start_mark_threads();
    fn GC_get_parallel() -> c_int;
    fn GC_set_on_collection_event(callback: extern "C" fn(c_uint));
    fn GC_get_heap_size() -> usize;
    fn GC_expand_hp(bytes: usize) -> c_int;
    fn GC_allow_register_threads();
    fn GC_get_stack_base(base: *mut StackBase) -> c_int;
    fn GC_register_my_thread(base: *const StackBase) -> c_int;
    fn GC_unregister_my_thread() -> c_int;
    pub fn GC_malloc(bytes: usize) -> *mut c_void;
    pub fn GC_malloc_many(bytes: usize) -> *mut c_void;
    pub fn GC_malloc_atomic(bytes: usize) -> *mut c_void;
    pub fn GC_malloc_uncollectable(bytes: usize) -> *mut c_void;
    pub fn GC_disable();
    pub fn GC_enable();
    pub fn GC_gcollect();
    pub fn GC_get_obtained_from_os_bytes() -> usize;
    pub fn GC_is_marked(object: *const c_void) -> c_int;
}

pub fn version() -> String {
    let version: c_uint = GC_get_version();
    format!("{}.{}.{}", version >> 16, (version >> 8) & 0xff, version & 0xff)
}

/// One for each core, as quiesce-gc has, and at least 2.
pub fn markers() -> usize {
    gcbench::cores().clamp(2, MAX_MARKERS)
}

/// Starts the collector and its markers, and checks that the settings took effect. The heap
/// starts with at least `heap_bytes`.
pub fn start(heap_bytes: Option<u64>) -> Result<()> {
    ensure!(std::thread::current().name() == Some("main"), "libgc must start on the main thread");
    // SAFETY: this is the main thread, and the settings that must precede `GC_init` do.
    let (helpers, interior): (c_int, c_int) = unsafe {
        GC_set_all_interior_pointers(0);
        GC_set_markers_count(markers() as c_uint);
        GC_init();
        GC_start_mark_threads();
        GC_allow_register_threads();
        GC_set_on_collection_event(on_event);
        (GC_get_parallel(), GC_get_all_interior_pointers())
    };
    let started: usize = helpers as usize + 1;
    ensure!(started == markers(), "libgc started {started} markers, not {}", markers());
    ensure!(interior == 0, "libgc still recognises interior pointers");
    if let Some(bytes) = heap_bytes {
        let wanted = usize::try_from(bytes)?;
        // SAFETY: the collector has started, and this thread is registered.
        let has_grown = unsafe { GC_expand_hp(wanted.saturating_sub(GC_get_heap_size())) != 0 };
        ensure!(has_grown, "libgc cannot grow its heap to {bytes} bytes");
    }
    Ok(())
}

// In nanoseconds. The collector's lock, which is held during each event, orders the writes.
static PAUSE_START: AtomicU64 = AtomicU64::new(0);
static LONGEST_PAUSE: AtomicU64 = AtomicU64::new(0);

extern "C" fn on_event(event: c_uint) {
    static EPOCH: OnceLock<Instant> = OnceLock::new();
    let now = || -> u64 { EPOCH.get_or_init(Instant::now).elapsed().as_nanos() as u64 };
    match event {
        EVENT_START => PAUSE_START.store(now(), Relaxed),
        EVENT_END => _ = LONGEST_PAUSE.fetch_max(now() - PAUSE_START.load(Relaxed), Relaxed),
        _ => {}
    }
}

/// The longest time from the start of a collection to its end.
pub fn longest_pause() -> Duration {
    Duration::from_nanos(LONGEST_PAUSE.load(Relaxed))
}

/// While this lives, the collector stops this thread and scans its stack.
pub struct Registration {
    is_new: bool,
}

impl Registration {
    /// # Safety
    /// [`start`] has succeeded, and the result is dropped on this thread.
    pub unsafe fn new() -> Self {
        let mut base: StackBase = [ptr::null_mut(); 2];
        // SAFETY: `base` is large enough, and `start` has allowed threads to register.
        let status: c_int = unsafe {
            assert_eq!(GC_get_stack_base(&mut base), SUCCESS, "libgc cannot find the stack");
            GC_register_my_thread(&base)
        };
        assert!(matches!(status, SUCCESS | DUPLICATE), "libgc cannot register the thread");
        Self { is_new: status == SUCCESS }
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        if self.is_new {
            // SAFETY: `new` registered this thread.
            unsafe { GC_unregister_my_thread() };
        }
    }
}
