//! The watchdog, seeds, and the cell types that several tests use.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use quiesce_gc::{
    Builder, Collector, Context, CycleStats, DetectorKind, Dispatch, Gc, Mutator, Root, Trace,
};

pub const KB: usize = 1 << 10;
pub const MB: usize = 1 << 20;

/// Fails if `test` hangs.
pub fn watchdog(test: impl FnOnce() + Send + 'static) {
    watchdog_with_stack(8 * MB, test);
}

pub fn watchdog_with_stack(bytes: usize, test: impl FnOnce() + Send + 'static) {
    let (alive, finished) = channel::<()>();
    let runner = thread::Builder::new().stack_size(bytes).spawn(move || {
        let _alive = alive;
        test();
    });
    let outcome = finished.recv_timeout(Duration::from_secs(300));
    assert_ne!(outcome, Err(RecvTimeoutError::Timeout), "the test hung");
    runner.unwrap().join().unwrap_or_else(|panic| resume_unwind(panic));
}

/// The seed in `QUIESCE_SEED`, or a fresh one.
pub fn seed() -> u64 {
    let seed =
        std::env::var("QUIESCE_SEED").map_or_else(|_| rand::random(), |s| s.parse().unwrap());
    println!("QUIESCE_SEED={seed}");
    seed
}

pub fn on_threads<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let work = &work;
    thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|index| scope.spawn(move || work(index))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

#[track_caller]
pub fn assert_panics<T>(expected: &str, call: impl FnOnce() -> T) {
    let Err(panic) = catch_unwind(AssertUnwindSafe(call)) else {
        panic!("no panic, where one should say {expected:?}");
    };
    let message = (panic.downcast_ref::<String>().map(String::as_str))
        .or_else(|| panic.downcast_ref::<&str>().copied());
    assert!(message.is_some_and(|text| text.contains(expected)), "{message:?} lacks {expected:?}");
}

/// A collector that collects only when told to.
pub fn manual() -> Builder {
    Collector::builder().automatic(false)
}

/// The only mutator of a collector that collects when told to, and verifies.
pub fn verified() -> Mutator {
    manual().verify(true).build().attach()
}

/// The live and the freed cells.
pub fn counts(cycle: CycleStats) -> (usize, usize) {
    (cycle.live_cells, cycle.freed_cells)
}

#[derive(Clone, Copy, Debug)]
pub struct Mode(pub Dispatch, pub DetectorKind);

impl Mode {
    /// Both owner-routed modes with every detector, and stealing, which uses none.
    pub fn all() -> Vec<Self> {
        let detected =
            |dispatch| DetectorKind::BUILT_IN.iter().map(move |&kind| Self(dispatch, kind));
        let steal = Self(Dispatch::Steal, DetectorKind::default());
        detected(Dispatch::Eager).chain(detected(Dispatch::Batched)).chain([steal]).collect()
    }

    pub fn each_dispatch() -> Vec<Self> {
        Dispatch::ALL.iter().map(|&dispatch| Self(dispatch, DetectorKind::default())).collect()
    }

    pub fn builder(self, threads: usize) -> Builder {
        manual().dispatch(self.0).detector(self.1).threads(threads)
    }

    /// Wakes the workers however small the heap is.
    pub fn parallel(self, threads: usize) -> Builder {
        self.builder(threads).serial_cells(0)
    }
}

/// Counts the drops of each of its tokens. `Relaxed`: a collection orders them before the reads.
#[derive(Clone)]
pub struct Drops(Arc<[AtomicUsize]>);

impl Drops {
    pub fn new(tokens: usize) -> Self {
        Self((0..tokens).map(|_| AtomicUsize::new(0)).collect())
    }

    pub fn token(&self, id: usize) -> Token {
        Token { id, drops: Arc::clone(&self.0) }
    }

    pub fn counts(&self) -> Vec<usize> {
        self.0.iter().map(|count| count.load(Relaxed)).collect()
    }

    /// Checks that the tokens which `is_dead` accepts were dropped once, and the others never.
    #[track_caller]
    pub fn assert_dropped(&self, is_dead: impl Fn(usize) -> bool) {
        for (id, count) in self.counts().into_iter().enumerate() {
            assert_eq!(count, usize::from(is_dead(id)), "drops of token {id}");
        }
    }
}

#[derive(Trace)]
pub struct Token {
    pub id: usize,
    drops: Arc<[AtomicUsize]>,
}

impl Drop for Token {
    fn drop(&mut self) {
        self.drops[self.id].fetch_add(1, Relaxed);
    }
}

#[derive(Trace)]
pub struct Link<'gc> {
    pub value: usize,
    pub next: Option<Gc<'gc, Link<'gc>>>,
}

/// A list of the values from `len - 1` down to 0.
pub fn list(cx: Context<'_>, len: usize) -> Gc<'_, Link<'_>> {
    (0..len).fold(None, |next, value| Some(cx.alloc(Link { value, next }))).unwrap()
}

pub fn rooted_list(mutator: &Mutator, len: usize) -> Root<Link<'static>> {
    mutator.mutate(|cx| cx.root(list(cx, len)))
}

#[track_caller]
pub fn assert_list<'gc>(head: Gc<'gc, Link<'gc>>, len: usize) {
    let values = std::iter::successors(Some(head), |link| link.next).map(|link| link.value);
    assert!(values.eq((0..len).rev()), "the list of {len} cells is damaged");
}
