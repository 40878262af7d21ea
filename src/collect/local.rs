//! What belongs to one mutator: its seat, its heap and its roots. It outlives the mutator, and
//! passes to the next one that attaches.
//!
//! There are two ways to it: a [`Stay`](super::stay::Stay) for the mutator inside `mutate`, and the
//! [`World`](super::mutators::World) for a collection. The handshake keeps those apart.

use std::cell::{Cell, UnsafeCell};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use super::ledger::Ledger;
use super::{Common, Config};
use crate::handshake::{Handshake, Seat, Seated};
use crate::heap::Heap;
use crate::heap::roots::RootSlab;
use crate::heap::written::Written;

pub(crate) struct Local {
    pub(crate) seat: CachePadded<Seat>,
    pub(crate) common: Arc<Common>,
    /// A copy of `common.id`, one load nearer.
    pub(crate) collector: u64,
    pub(crate) index: usize,
    attached: AtomicBool,
    /// Whether an allocation has failed. `Relaxed`: only the mutator uses it.
    pub(crate) has_failed: AtomicBool,
    pub(super) has_barrier: Cell<bool>,
    pub(super) ledger: Ledger,
    pub(super) own: UnsafeCell<Own>,
}

/// The part that is changed through a mutable reference.
pub(super) struct Own {
    pub(super) heap: Heap,
    pub(super) roots: RootSlab,
    /// The parts that this mutator has made dirty, and that no pause has taken over yet.
    pub(super) written: Written,
}

// SAFETY: the last three fields are used by the one mutator while it is inside `mutate`, or under a
// turn while it is kept out. The handshake orders the two.
unsafe impl Sync for Local {}

impl Local {
    pub(super) fn new(common: Arc<Common>, index: u16, config: &Config) -> Self {
        let heap = Heap::new(index, common.id, &config.pacing, config.marking.verify);
        Self {
            seat: CachePadded::new(Seat::asleep()),
            collector: common.id,
            index: index.into(),
            attached: true.into(),
            has_failed: false.into(),
            has_barrier: Cell::default(),
            ledger: Ledger::default(),
            own: Own { heap, roots: RootSlab::default(), written: Written::default() }.into(),
            common,
        }
    }

    /// Takes over a heap that has no mutator.
    pub(super) fn try_adopt(&self) -> bool {
        // Acquire: pairs with `detach`, so the last mutator's writes are visible.
        !self.attached.load(Relaxed)
            && self.attached.compare_exchange(false, true, Acquire, Relaxed).is_ok()
    }

    pub(crate) fn detach(&self) {
        self.attached.store(false, Release);
    }
}

impl Seated for Local {
    #[inline]
    fn seat(&self) -> &Seat {
        &self.seat
    }

    #[inline]
    fn is_collection_due(&self) -> bool {
        self.common.supply.account.is_wanted()
    }

    #[inline]
    fn live_handshake(&self) -> Option<&Handshake> {
        (!self.common.is_forked()).then_some(&self.common.handshake)
    }
}
