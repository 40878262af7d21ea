//! The cells of the graph. Each change to one is recorded in the model.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Result, ensure};
use quiesce_gc::{AtomicGc, Context, Ephemeron, Gc, Lock, Root, Slice, Trace, Weak, WeakMap};

use super::model::{Id, Model, NONE, Record};

pub(super) type Ref<'gc> = Gc<'gc, Node<'gc>>;
pub(super) type Link<'gc> = Option<Ref<'gc>>;
pub(super) type Map<'gc> = WeakMap<'gc, Node<'gc>, Ref<'gc>>;

/// Counts the runs of a node's destructor.
struct Witness {
    id: Id,
    model: Arc<Model>,
}

impl Drop for Witness {
    fn drop(&mut self) {
        self.model.record(self.id).drops.fetch_add(1, Relaxed);
    }
}

#[derive(Trace)]
pub(super) struct Node<'gc> {
    #[trace(skip)]
    witness: Witness,
    payload: Gc<'gc, Slice<u64>>,
    children: Gc<'gc, Slice<Link<'gc>>>,
    locked: Lock<Link<'gc>>,
    atomic: AtomicGc<'gc, Node<'gc>>,
    weak: Option<Weak<'gc, Node<'gc>>>,
    ephemeron: Option<Gc<'gc, Ephemeron<'gc, Node<'gc>, Ref<'gc>>>>,
}

/// A root, and the node that it should lead to.
#[derive(Clone)]
pub(super) struct Held {
    pub(super) id: Id,
    root: Root<Node<'static>>,
}

impl Held {
    pub(super) fn new<'gc>(cx: Context<'gc>, node: Ref<'gc>) -> Self {
        Self { id: node.id(), root: cx.root(node) }
    }

    pub(super) fn get<'gc>(&self, cx: Context<'gc>) -> Result<Ref<'gc>> {
        let node: Ref = self.root.get(cx);
        ensure!(node.id() == self.id, "the root of node {} leads to node {}", self.id, node.id());
        Ok(node)
    }
}

/// What a new node points to.
#[derive(Default)]
pub(super) struct Targets<'gc> {
    pub(super) children: [Link<'gc>; 2],
    pub(super) weak: Link<'gc>,
    pub(super) ephemeron: Option<(Ref<'gc>, Ref<'gc>)>,
}

pub(super) fn id_of(link: Link<'_>) -> Id {
    link.map_or(NONE, |node| node.id())
}

fn payload_len(id: Id) -> usize {
    id % 40
}

fn payload_word(id: Id, index: usize) -> u64 {
    (id as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) ^ index as u64
}

impl<'gc> Node<'gc> {
    pub(super) fn new(cx: Context<'gc>, model: &Arc<Model>, targets: Targets<'gc>) -> Ref<'gc> {
        let Targets { children: [first, last], weak, ephemeron } = targets;
        let id: Id = model.add();
        let record: &Record = model.record(id);
        record.children[0].record(NONE, id_of(first));
        record.children[1].record(NONE, id_of(last));
        record.weak.record(NONE, id_of(weak));
        record.key.record(NONE, id_of(ephemeron.unzip().0));
        record.value.record(NONE, id_of(ephemeron.unzip().1));
        let len: usize = model.slice_len(id);
        cx.alloc(Self {
            witness: Witness { id, model: Arc::clone(model) },
            payload: cx.alloc_slice_with(payload_len(id), |index| payload_word(id, index)),
            children: cx.alloc_slice_with(len, |index| match index {
                0 => first,
                _ => last.filter(|_| index == len - 1),
            }),
            locked: Lock::new(None),
            atomic: AtomicGc::new(None),
            weak: weak.map(|target| Weak::new(cx, target)),
            ephemeron: ephemeron.map(|(key, value)| Ephemeron::new(cx, key, value)),
        })
    }

    pub(super) fn id(&self) -> Id {
        self.witness.id
    }

    fn record(&self) -> &Record {
        self.witness.model.record(self.id())
    }

    pub(super) fn set_locked(&self, cx: Context<'gc>, new: Link<'gc>) {
        let old: Link = std::mem::replace(&mut *self.locked.lock(cx), new);
        self.record().locked.record(id_of(old), id_of(new));
    }

    pub(super) fn set_atomic(&self, cx: Context<'gc>, new: Link<'gc>) {
        self.record().atomic.record(id_of(self.atomic.swap(cx, new)), id_of(new));
    }

    pub(super) fn set_mapped(cx: Context<'gc>, map: &Map<'gc>, key: Ref<'gc>, new: Link<'gc>) {
        let old: Link = match new {
            Some(value) => map.insert(cx, key, value),
            None => map.remove(cx, key),
        };
        key.record().mapped.record(id_of(old), id_of(new));
    }

    /// Checks what holds at any time, even while other mutators run, and returns the node's pointers.
    /// The first two are the locked and the atomic one.
    pub(super) fn inspect(&self, cx: Context<'gc>, model: &Model) -> Result<[Link<'gc>; 7]> {
        let id: Id = self.id();
        ensure!((1..=model.len()).contains(&id), "a pointer leads to something that is no node");
        ensure!(!model.is_dead(id), "node {id} is reachable, but was found dead");
        let (record, len): (&Record, usize) = (model.record(id), model.slice_len(id));
        let words = (0..payload_len(id)).map(|index| payload_word(id, index));
        ensure!(self.payload.iter().copied().eq(words), "the payload of node {id} has changed");
        ensure!(self.children.len() == len, "the slice of node {id} has changed its length");

        let (first, last): (Link, Link) = (self.children[0], self.children[len - 1]);
        let weak: Link = self.weak.and_then(|weak| weak.upgrade(cx));
        let (key, value): (Link, Link) = self.ephemeron.and_then(|pair| pair.get(cx)).unzip();
        let while_alive = |key: Id, target: Id, link: Link| match key {
            NONE => NONE,
            _ if link.is_none() && model.accepts_death_of(key) => NONE,
            _ if model.is_dead(key) => NONE,
            _ => target,
        };
        for (name, link, expected) in [
            ("first child", first, record.children[0].get()),
            ("last child", last, record.children[1].get()),
            ("weak pointer", weak, while_alive(record.weak.get(), record.weak.get(), weak)),
            ("ephemeron key", key, while_alive(record.key.get(), record.key.get(), key)),
            ("ephemeron value", value, while_alive(record.key.get(), record.value.get(), value)),
        ] {
            expect_link(id, name, link, expected)?;
        }
        let locked: Link = *self.locked.lock(cx);
        Ok([locked, self.atomic.load(), first, last, weak, key, value])
    }
}

pub(super) fn expect_link(id: Id, name: &str, link: Link<'_>, expected: Id) -> Result<()> {
    let found: Id = id_of(link);
    ensure!(found == expected, "the {name} of node {id} is {found}, not {expected} (0 is null)");
    Ok(())
}
