//! A detector of the user's own ends marking, and a wrong one frees nothing.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread::{self, ThreadId};

use quiesce_gc::termination::{CreditCounter, Detector, Monitor, Queues, Sleep, Tally};
use quiesce_gc::{Builder, Dispatch, Gc, GcCell, Trace};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::graph::Graph;
use crate::support::{Drops, Token, assert_panics, manual, seed, watchdog};

fn parallel<D: Detector + 'static>(dispatch: Dispatch) -> Builder {
    manual().dispatch(dispatch).threads(3).serial_cells(0).custom_detector::<D>()
}

static HOOKS_CALLED: AtomicUsize = AtomicUsize::new(0);

/// Checks that each worker's number always comes from one thread, which no other has.
struct Watchful(CreditCounter, Vec<std::sync::OnceLock<ThreadId>>);

impl Watchful {
    fn check(&self, tally: &Tally) {
        let me = thread::current().id();
        self.1[tally.worker()].get_or_init(|| me);
        let mine = (0..self.1.len()).filter(|&worker| self.1[worker].get() == Some(&me));
        assert!(mine.eq([tally.worker()]));
        HOOKS_CALLED.fetch_add(1, SeqCst);
    }
}

impl Detector for Watchful {
    fn new(workers: usize) -> Self {
        Self(CreditCounter::new(workers), vec![Default::default(); workers])
    }
    fn before_send(&self, tally: &mut Tally) {
        self.check(tally);
        self.0.before_send(tally);
    }
    fn received(&self, tally: &mut Tally) {
        self.check(tally);
        self.0.received(tally);
    }
    fn try_sleep(&self, worker: usize, queues: &impl Queues, tally: &mut Tally) -> Sleep {
        assert_eq!(worker, tally.worker());
        self.0.try_sleep(worker, queues, tally)
    }
    fn wake_up(&self, _worker: usize, _queues: &impl Queues, _tally: &mut Tally) {}
}

#[test]
fn its_hooks_run_for_every_job_and_know_their_worker() {
    watchdog(|| {
        let graph = Graph::new(9000, 3, |id| id % 3, |id| vec![(id + 1) % 8000, id * 7 % 8000]);
        for dispatch in [Dispatch::Eager, Dispatch::Batched] {
            HOOKS_CALLED.store(0, SeqCst);
            let cycle = graph.check(&parallel::<Watchful>(dispatch).build());
            assert!(HOOKS_CALLED.load(SeqCst) as u64 >= 2 * cycle.jobs && cycle.counter_ops > 0);
        }
    });
}

/// While `IS_FAULTY[FAULT]` is set, it has that fault.
struct Faulty<const FAULT: usize>(CreditCounter, Hasty);

const EARLY: usize = 0;
const PANIC_IN_HOOK: usize = 1;
const PANIC_AT_START: usize = 2;
static IS_FAULTY: [AtomicBool; 3] = [const { AtomicBool::new(false) }; 3];

fn has(fault: usize, of: usize) -> bool {
    fault == of && IS_FAULTY[of].load(SeqCst)
}

impl<const FAULT: usize> Detector for Faulty<FAULT> {
    fn new(workers: usize) -> Self {
        Self(CreditCounter::new(workers), Hasty::new(workers))
    }
    fn before_send(&self, tally: &mut Tally) {
        assert!(!has(PANIC_IN_HOOK, FAULT), "deliberate");
        if has(EARLY, FAULT) {
            self.1.before_send(tally);
        }
        self.0.before_send(tally);
    }
    fn received(&self, tally: &mut Tally) {
        self.0.received(tally);
    }
    fn try_sleep(&self, worker: usize, queues: &impl Queues, tally: &mut Tally) -> Sleep {
        match has(EARLY, FAULT) {
            true => self.1.try_sleep(worker, queues, tally),
            false => self.0.try_sleep(worker, queues, tally),
        }
    }
    fn wake_up(&self, _worker: usize, _queues: &impl Queues, _tally: &mut Tally) {}
    fn monitor(&self) -> Option<Monitor> {
        let is_helper = thread::current().name() == Some("quiesce-gc-1");
        assert!(!(has(PANIC_AT_START, FAULT) && is_helper), "deliberate");
        None
    }
}

#[derive(Trace)]
struct Bead<'gc>(Token, GcCell<Option<Gc<'gc, Bead<'gc>>>>);

/// The roots are all in one heap, and lead to chains that change heap at every cell.
fn frees_nothing<const FAULT: usize>(dispatch: Dispatch, message: &str) {
    const BEADS: usize = 30_000;
    let (collector, drops) = (parallel::<Faulty<FAULT>>(dispatch).build(), Drops::new(BEADS));
    let mutators = [(); 3].map(|()| collector.attach());
    let beads = Vec::from_iter((0..BEADS).map(|id| {
        mutators[id % 3].mutate(|cx| cx.root(cx.alloc(Bead(drops.token(id), GcCell::new(None)))))
    }));
    mutators[0].mutate(|cx| {
        for id in 0..BEADS - 2 {
            beads[id].get(cx).1.set(cx, Some(beads[id + 1].get(cx)));
        }
    });
    let _roots = Vec::from_iter(beads.into_iter().step_by(99));

    IS_FAULTY[FAULT].store(true, SeqCst);
    assert_panics(message, || collector.collect());
    drops.assert_dropped(|_| false);
    IS_FAULTY[FAULT].store(false, SeqCst);
    assert_eq!(collector.collect().freed_cells, 1);
    drops.assert_dropped(|id| id == BEADS - 1);
}

#[test]
fn a_wrong_one_panics_with_nothing_freed_and_the_collector_goes_on() {
    watchdog(|| {
        frees_nothing::<EARLY>(Dispatch::Eager, "reported termination while jobs were queued");
        frees_nothing::<PANIC_IN_HOOK>(Dispatch::Eager, "deliberate");
        for dispatch in [Dispatch::Eager, Dispatch::Batched] {
            frees_nothing::<PANIC_AT_START>(dispatch, "deliberate");
        }
    });
}

/// Reports at the first chance, and holds up every send until then.
struct Hasty(AtomicBool);

impl Detector for Hasty {
    fn new(_workers: usize) -> Self {
        Self(false.into())
    }
    fn before_send(&self, _tally: &mut Tally) {
        while !self.0.load(SeqCst) {
            thread::yield_now();
        }
    }
    fn try_sleep(&self, _worker: usize, _queues: &impl Queues, _tally: &mut Tally) -> Sleep {
        self.0.store(true, SeqCst);
        Sleep::Terminated
    }
    fn wake_up(&self, _worker: usize, _queues: &impl Queues, _tally: &mut Tally) {}
}

#[test]
fn an_early_report_is_caught_in_batched_marking_too() {
    watchdog(|| {
        let mut random = StdRng::seed_from_u64(seed());
        let scatter = |_| Vec::from_iter((0..3).map(|_| random.random_range(0..60_000)));
        let graph = Graph::new(60_000, 3, |id| id % 3, scatter);
        let collector = parallel::<Hasty>(Dispatch::Batched).serial_cells(5000).build();
        assert_panics("Hasty reported termination", || graph.check(&collector));
    });
}
