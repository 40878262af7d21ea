//! Handing dead cells back to the embedder.

use std::collections::VecDeque;
use std::fmt;

use crate::collect::ledger::difference;
use crate::handshake::Stopped;
use crate::trace::WeakCell;
use crate::{Context, Gc, Lock, OutOfMemory, Rebrand, Survey, Trace, Tracer};

struct Cells<'gc, T: ?Sized> {
    watched: Vec<Gc<'gc, T>>,
    /// It has room for all of `watched`, so that a collection need not allocate.
    dead: VecDeque<Gc<'gc, T>>,
}

impl<T: ?Sized> Cells<'_, T> {
    fn bytes(&self) -> usize {
        (self.watched.capacity() + self.dead.capacity()) * size_of::<Gc<T>>()
    }

    /// Moves the cells to smaller lists if these are mostly empty, unless there is no memory for that.
    fn shrink(&mut self) {
        let (watched, all) = (self.watched.len(), self.watched.len() + self.dead.len());
        let (mut new_watched, mut new_dead) = (Vec::new(), VecDeque::new());
        if self.watched.capacity() > 4 * watched
            && new_watched.try_reserve_exact(2 * watched).is_ok()
        {
            new_watched.append(&mut self.watched);
            self.watched = new_watched;
        }
        if self.dead.capacity() > 4 * all && new_dead.try_reserve_exact(2 * all).is_ok() {
            new_dead.append(&mut self.dead);
            self.dead = new_dead;
        }
    }
}

/// A cell that receives registered cells when nothing else reaches them.
///
/// Such a cell is kept alive, with all that it points to, until you [`pop`](Self::pop) it. So unlike a
/// destructor, your clean-up can follow pointers, allocate, and even keep the cell. Cells that die
/// together arrive in the order of their registration. Keep the queue itself reachable.
///
/// ```
/// use quiesce_gc::{Collector, FinalizationQueue};
///
/// let mutator = Collector::new().attach();
/// let queue = mutator.mutate(|cx| {
///     let queue = FinalizationQueue::new(cx);
///     queue.register(cx, cx.alloc_str("log file"));
///     cx.root(queue)
/// });
/// mutator.collect();
/// mutator.mutate(|cx| assert_eq!(queue.get(cx).pop(cx).unwrap().as_str(), "log file"));
/// assert_eq!(mutator.collect().freed_cells, 1);
/// ```
pub struct FinalizationQueue<'gc, T: ?Sized>(Lock<Cells<'gc, T>>);

impl<'gc, T: ?Sized> FinalizationQueue<'gc, T> {
    fn empty() -> Self {
        Self(Lock::new(Cells { watched: Vec::new(), dead: VecDeque::new() }))
    }

    /// Makes an empty queue. It panics where [`Context::alloc`] would.
    #[track_caller]
    pub fn new(cx: Context<'gc>) -> Gc<'gc, Self> {
        cx.alloc(Self::empty())
    }

    /// Makes an empty queue, if there is room.
    pub fn try_new(cx: Context<'gc>) -> Result<Gc<'gc, Self>, OutOfMemory> {
        cx.try_alloc(Self::empty())
    }

    /// Watches `cell`. It arrives once for each registration.
    pub fn register(&self, cx: Context<'gc>, cell: Gc<'gc, T>) {
        cx.write_barrier(self);
        let cells = &mut *self.0.hold(cx);
        let before = cells.bytes();
        cells.dead.reserve(cells.watched.len() + 1);
        cells.watched.push(cell);
        if cells.bytes() != before {
            cx.local.note_external(difference(cells.bytes(), before), 0);
        }
    }

    /// Takes the cell that has been dead longest.
    pub fn pop(&self, cx: Context<'gc>) -> Option<Gc<'gc, T>> {
        self.0.hold(cx).dead.pop_front()
    }
}

impl<T: ?Sized> WeakCell for FinalizationQueue<'_, T> {
    unsafe fn resurrect(&self, _: &Stopped<'_>, tracer: &mut Tracer) {
        // SAFETY: only this thread uses the cell, and has no other reference to its contents.
        let Cells { watched, dead } = unsafe { &mut *self.0.as_ptr() };
        for cell in watched.extract_if(.., |cell| !Gc::is_marked(*cell)) {
            dead.push_back(cell);
            Gc::trace(&cell, tracer);
        }
    }

    fn needed_bytes(&self, stopped: &Stopped<'_>) -> usize {
        self.0.contents(stopped).watched.len() * 2 * size_of::<Gc<T>>()
    }

    fn trace_strongly(&self, stopped: &Stopped<'_>, tracer: &mut Tracer) {
        let Cells { watched, dead } = self.0.contents(stopped);
        watched.trace(tracer);
        dead.trace(tracer);
    }

    fn prune(&self, stopped: &mut Stopped<'_>) -> usize {
        let cells = self.0.contents_mut(stopped);
        cells.shrink();
        cells.bytes()
    }
}

// SAFETY: the dead cells are traced here. The weak phase finds the watched ones marked, or traces them.
unsafe impl<'gc, T: ?Sized> Trace<'gc> for FinalizationQueue<'gc, T> {
    fn trace(&self, tracer: &mut Tracer) {
        // SAFETY: the world is stopped, and the type's only constructors put it in a cell of its own.
        unsafe {
            (*self.0.as_ptr()).dead.trace(tracer);
            tracer.defer(self);
        }
    }

    fn survey_parts(&self, _: &mut Survey) {}
}

// SAFETY: only the brands change.
unsafe impl<'from, 'to, T: Rebrand<'from, 'to>> Rebrand<'from, 'to>
    for FinalizationQueue<'from, T>
{
    type Output = FinalizationQueue<'to, T::Output>;
}

impl<T: ?Sized> fmt::Debug for FinalizationQueue<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FinalizationQueue").finish_non_exhaustive()
    }
}
