//! A bounded queue for jobs of one word, which come in great numbers.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::atomic::AtomicCell;
use crossbeam_utils::{Backoff, CachePadded};

use crate::sys::prefetch::prefetch;

const SLOTS_AHEAD: usize = 64;

/// Any worker pushes, with one read-modify-write. Only the owner pops, so a burst needs none.
///
/// A sender claims a slot by moving `tail`, and then fills it. The owner empties the slot, and then
/// frees it by moving `head`. An `AtomicCell` stores with release and loads with acquire.
pub(super) struct Ring<J> {
    head: CachePadded<AtomicUsize>,
    tail: CachePadded<Tail>,
    /// A power of two of them.
    slots: Box<[AtomicCell<Option<J>>]>,
}

#[derive(Default)]
struct Tail {
    next: AtomicUsize,
    /// Where a sender once saw `head`. That spares the others its cache line until the ring seems full.
    known_head: AtomicUsize,
}

impl<J> Ring<J> {
    /// `None` if there are no `slots`. Their number is rounded down.
    pub(super) fn new(slots: usize) -> Option<Self> {
        let slots = (0..1_usize << slots.checked_ilog2()?).map(|_| AtomicCell::new(None)).collect();
        Some(Self { head: CachePadded::default(), tail: CachePadded::default(), slots })
    }

    #[inline(always)]
    fn slot(&self, place: usize) -> &AtomicCell<Option<J>> {
        &self.slots[place & (self.slots.len() - 1)]
    }

    /// Gives the job back if the ring seems full.
    #[inline(always)]
    pub(super) fn push(&self, job: J) -> Result<(), J> {
        let Tail { next, known_head } = &*self.tail;
        let has_room = |head: usize, place: usize| place.wrapping_sub(head) < self.slots.len();
        // Acquire, and release to pass it on: the owner has emptied the slots behind `head`.
        let look_again = || {
            let head: usize = self.head.load(Acquire);
            known_head.store(head, Release);
            head
        };
        let claim = |place: usize| {
            let is_free =
                has_room(known_head.load(Acquire), place) || has_room(look_again(), place);
            is_free.then(|| place.wrapping_add(1))
        };
        // Release: pairs with `is_empty`. Relaxed: a stale place only fails.
        let Ok(place) = next.fetch_update(Release, Relaxed, claim) else { return Err(job) };
        self.slot(place).store(Some(job));
        // The owner has the lines ahead, and the fence after each send would wait for every one.
        prefetch(std::ptr::from_ref(self.slot(place.wrapping_add(SLOTS_AHEAD))).addr());
        Ok(())
    }

    #[inline]
    pub(super) fn pop(&self) -> Option<J> {
        if self.is_empty() {
            return None;
        }
        // Relaxed: only the owner writes it.
        let (head, backoff) = (self.head.load(Relaxed), Backoff::new());
        loop {
            if let Some(job) = self.slot(head).take() {
                // Release: pairs with `push` and `is_empty`.
                self.head.store(head.wrapping_add(1), Release);
                return Some(job);
            }
            // The sender is between its two steps.
            backoff.snooze();
        }
    }

    /// Appends the jobs up to the first empty slot. It does not read `tail`, which senders keep writing.
    #[inline]
    pub(super) fn pop_burst(&self, jobs: &mut Vec<J>)
    where
        J: Copy,
    {
        // Relaxed: only the owner writes it.
        let (head, before) = (self.head.load(Relaxed), jobs.len());
        let (later, earlier) = self.slots.split_at(head & (self.slots.len() - 1));
        let take = |slot: &AtomicCell<Option<J>>| slot.load().inspect(|_| slot.store(None));
        jobs.extend(earlier.iter().map_while(take));
        if jobs.len() - before == earlier.len() {
            jobs.extend(later.iter().map_while(take));
        }
        if jobs.len() > before {
            // Release: as in `pop`.
            self.head.store(head.wrapping_add(jobs.len() - before), Release);
        }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        // Acquire: pairs with both ends, as `Queues::is_empty` promises.
        self.head.load(Acquire) == self.tail.next.load(Acquire)
    }
}
