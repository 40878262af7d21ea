//! One mutator thread: it builds, shares and drops random graphs, and collects.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::Result;
use quiesce_gc::{Collector, Context, Gc, Mutator, Root};
use rand::{RngExt, SeedableRng};

use super::Random;
use super::model::Model;
use super::node::{Held, Link, Map, Node, Ref, Targets};
use super::plan::pick;

/// The most nodes that one step makes.
pub(super) const NODES_PER_STEP: usize = 4;
/// The pointers that a step follows.
const WALK: usize = 8;

/// What the threads of a round share.
pub(super) struct Commons {
    pub(super) collector: Collector,
    pub(super) model: Arc<Model>,
    /// A node that every thread reads and writes.
    pub(super) hub: Held,
    pub(super) map: Root<Map<'static>>,
    /// A root on its way from one thread to another.
    mailbox: Mutex<Option<Held>>,
}

impl Commons {
    pub(super) fn new(collector: Collector, model: Arc<Model>) -> Self {
        let (hub, map): (Held, Root<Map>) = collector.attach().mutate(|cx| {
            (Held::new(cx, Node::new(cx, &model, Targets::default())), cx.root(Map::new(cx)))
        });
        Self { collector, model, hub, map, mailbox: Mutex::default() }
    }

    pub(super) fn mailbox(&self) -> MutexGuard<'_, Option<Held>> {
        self.mailbox.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The state that each mutator thread hands on to its successor.
pub(super) struct Lane {
    random: Random,
    pub(super) roots: Vec<Held>,
    max_roots: usize,
    slice: Option<Duration>,
}

impl Lane {
    pub(super) fn new(seed: u64, max_roots: usize, slice: Option<Duration>) -> Self {
        Self { random: Random::seed_from_u64(seed), roots: Vec::new(), max_roots, slice }
    }

    pub(super) fn run(&mut self, commons: &Commons, steps: usize) -> Result<()> {
        let mut mutator: Mutator = commons.collector.attach();
        for _ in 0..steps {
            mutator.mutate(|cx| self.step(cx, commons))?;
            // Outside `mutate`, so that roots are cloned and dropped during collections.
            self.trade_roots(commons);
            if self.random.random_ratio(1, 16) {
                drop(mutator);
                mutator = commons.collector.attach();
            }
            if let Some(length) = self.slice.filter(|_| self.random.random_ratio(15, 16)) {
                (0..self.random.random_range(0..8))
                    .for_each(|_| _ = commons.collector.step(length));
                continue;
            }
            match self.random.random_range(0..8) {
                0 => _ = mutator.collect(),
                1..6 => _ = commons.collector.collect_minor(),
                _ => {}
            }
        }
        Ok(())
    }

    fn step(&mut self, cx: Context<'_>, commons: &Commons) -> Result<()> {
        let random: &mut Random = &mut self.random;
        let map: Gc<Map> = commons.map.get(cx);
        let mut nodes: Vec<Ref> = vec![commons.hub.get(cx)?];
        for held in &self.roots {
            nodes.push(held.get(cx)?);
        }
        for _ in 0..WALK {
            let node: Ref = pick(random, &nodes);
            let links: [Link; 7] = node.inspect(cx, &commons.model)?;
            nodes.extend(pick(random, &links).or_else(|| map.get(cx, node)));
        }
        if random.random_ratio(1, 8) {
            // Keeps a collection waiting for this thread.
            std::thread::yield_now();
        }
        for _ in 0..random.random_range(1..=NODES_PER_STEP) {
            let mut link = || random.random_ratio(1, 3).then(|| pick(random, &nodes));
            let targets: Targets = Targets {
                children: [link(), link()],
                weak: link(),
                ephemeron: link().zip(nodes.last().copied()),
            };
            let node: Ref = Node::new(cx, &commons.model, targets);
            nodes.push(node);
            self.roots.extend(random.random_ratio(3, 4).then(|| Held::new(cx, node)));
        }
        for _ in 0..random.random_range(0..4) {
            let node: Ref = pick(random, &nodes);
            let target: Link = random.random_ratio(2, 3).then(|| pick(random, &nodes));
            match random.random_range(0..3) {
                0 => node.set_locked(cx, target),
                1 => node.set_atomic(cx, target),
                _ => Node::set_mapped(cx, &map, node, target),
            }
        }
        Ok(())
    }

    fn trade_roots(&mut self, commons: &Commons) {
        if self.random.random_ratio(1, 3) {
            let gift: Option<Held> = self.roots.last().cloned();
            self.roots.extend(std::mem::replace(&mut *commons.mailbox(), gift));
        }
        let kept: usize = if self.random.random_ratio(1, 32) { 0 } else { self.max_roots };
        while self.roots.len() > kept {
            self.roots.swap_remove(self.random.random_range(0..self.roots.len()));
        }
    }
}
