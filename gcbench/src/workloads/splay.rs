//! A splay tree whose entries keep being replaced, after the description of V8's benchmark of that name.
//!
//! Each entry has a random key, and a payload tree with an array and a string in each of its 32 leaves.
//! A round inserts 80 entries, and for each removes the one with the next smaller key. So nearly
//! everything outlives a minor collection and dies old, and each splay writes to old nodes.

use std::fmt;
use std::io::Write;

use anyhow::{Result, ensure};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde::Serialize;

use super::forest::{
    Branch, Entry, Forest, Host, Keyed, LEFT, Linked, Numbers, Payloads, RIGHT, Step, Text,
};
use super::stopwatch::{Stopwatch, Timing};

pub const ENTRIES: u64 = 8000;
pub const ROUNDS: u64 = 2000;
/// About what an entry and its payload take.
pub const ENTRY_BYTES: u64 = 6000;
const CHANGES_PER_ROUND: u64 = 80;
const PAYLOAD_DEPTH: u32 = 5;
const NUMBERS: Numbers = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9];

/// What a run left.
#[derive(Clone, Debug, Serialize)]
pub struct Outcome {
    /// The sum of the keys, wrapped.
    pub checksum: u64,
}

enum Work<'a> {
    /// Inserts entries, and perhaps removes as many.
    Change { random: &'a mut Xoshiro256PlusPlus, count: u64, removes: bool },
    /// Lists the keys whose payloads are intact, from left to right.
    List(&'a mut Vec<u64>),
}

fn text_for(key: u64) -> Text {
    let mut text: Text = [0; 48];
    write!(&mut text[..], "the leaf of key {key}").expect("a key has at most 20 digits");
    text
}

fn payload<N: Payloads>(nodes: N, depth: u32, text: &Text) -> N::Payload {
    match depth {
        0 => nodes.leaf(NUMBERS, *text),
        _ => nodes.fork(payload(nodes, depth - 1, text), payload(nodes, depth - 1, text)),
    }
}

fn weigh(numbers: &Numbers, text: &Text) -> u64 {
    numbers.iter().copied().chain(text.map(u64::from)).fold(0, u64::wrapping_add)
}

#[derive(Clone, Copy)]
struct Tree<N>(N);

impl<N: Payloads + Linked<Keyed<N>>> Tree<N> {
    fn key(node: &Entry<N>) -> u64 {
        N::data(node).0
    }

    fn side_of(key: u64, node: &Entry<N>) -> Option<usize> {
        (key != Self::key(node)).then(|| if key < Self::key(node) { LEFT } else { RIGHT })
    }

    /// Makes the entry with `key`, or one next to it, the root: top-down, as in Sleator and Tarjan,
    /// "Self-Adjusting Binary Search Trees" (1985).
    fn splay(self, mut node: Entry<N>, key: u64) -> Entry<N> {
        let Self(nodes) = self;
        // What has been passed on each side: its root, and the node on which the next will hang.
        let (mut roots, mut ends) = ([None, None], [None, None]);
        while let Some(side) = Self::side_of(key, &node) {
            let (other, Some(mut next)) = (1 - side, N::child(&node, side)) else { break };
            if Self::side_of(key, &next) == Some(side) {
                nodes.set_child(&node, side, N::child(&next, other));
                nodes.set_child(&next, other, Some(node));
                node = next;
                let Some(further) = N::child(&node, side) else { break };
                next = further;
            }
            match ends[other].replace(node.clone()) {
                Some(end) => nodes.set_child(&end, side, Some(node)),
                None => roots[other] = Some(node),
            }
            node = next;
        }
        for side in [LEFT, RIGHT] {
            if let Some(end) = &ends[side] {
                nodes.set_child(end, 1 - side, N::child(&node, side));
                nodes.set_child(&node, side, roots[side].take());
            }
        }
        node
    }

    /// Returns the new entry, which is the root.
    fn insert(self, mut root: Option<Entry<N>>, random: &mut Xoshiro256PlusPlus) -> Entry<N> {
        let key = loop {
            let key: u64 = random.random();
            root = root.map(|root| self.splay(root, key));
            if root.as_ref().is_none_or(|root| Self::key(root) != key) {
                break key;
            }
        };
        let mut children = [None, None];
        if let Some(root) = root {
            let side = if key < Self::key(&root) { LEFT } else { RIGHT };
            children[side] = N::child(&root, side);
            self.0.set_child(&root, side, None);
            children[1 - side] = Some(root);
        }
        self.0.node((key, payload(self.0, PAYLOAD_DEPTH, &text_for(key))), children)
    }

    /// Removes the entry just before `root`, or `root` itself if it is the first.
    fn remove_previous(self, root: Entry<N>) -> Option<Entry<N>> {
        let Some(smaller) = N::child(&root, LEFT) else { return N::child(&root, RIGHT) };
        let greatest = self.splay(smaller, Self::key(&root));
        self.0.set_child(&root, LEFT, N::child(&greatest, LEFT));
        Some(root)
    }

    /// Recursion would do for most shapes, but a splay tree may be one long chain. Nothing is
    /// allocated meanwhile, so the list keeps no node alive.
    fn list(root: Option<Entry<N>>, keys: &mut Vec<u64>) {
        let (mut next, mut above) = (root, Vec::new());
        loop {
            while let Some(node) = next {
                next = N::child(&node, LEFT);
                above.push(node);
            }
            let Some(node) = above.pop() else { return };
            let (key, payload) = N::data(&node);
            let is_intact =
                N::sum(payload, weigh) == weigh(&NUMBERS, &text_for(*key)) << PAYLOAD_DEPTH;
            keys.extend(is_intact.then_some(*key));
            next = N::child(&node, RIGHT);
        }
    }

    fn work(self, work: Work<'_>, anchor: &Entry<N>) {
        let mut root = N::child(anchor, LEFT);
        match work {
            Work::List(keys) => Self::list(root, keys),
            Work::Change { random, count, removes } => {
                for _ in 0..count {
                    let new = self.insert(root, random);
                    root = if removes { self.remove_previous(new) } else { Some(new) };
                }
                self.0.set_child(anchor, LEFT, root);
            }
        }
    }
}

impl Step for Work<'_> {
    fn run<N: Forest>(self, nodes: N, _: &Branch<N>, entry: &Entry<N>) -> u64 {
        Tree(nodes).work(self, entry);
        0
    }
}

/// Runs the benchmark on a tree of `entries`.
pub fn run(entries: u64, rounds: u64, mut host: impl Host) -> Result<(Outcome, Timing)> {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(super::SEED);
    let mut watch = Stopwatch::start(rounds);
    watch.set_up(entries.div_ceil(CHANGES_PER_ROUND), |round| {
        let count = CHANGES_PER_ROUND.min(entries - round * CHANGES_PER_ROUND);
        host.step(Work::Change { random, count, removes: false });
    });
    watch.run(|_| _ = host.step(Work::Change { random, count: CHANGES_PER_ROUND, removes: true }));
    let timing = watch.stop();
    let mut keys = Vec::new();
    host.step(Work::List(&mut keys));
    ensure!(keys.len() as u64 == entries, "{} entries were left intact, not {entries}", keys.len());
    ensure!(keys.is_sorted_by(|a, b| a < b), "the keys are out of order");
    let checksum = keys.into_iter().fold(0, u64::wrapping_add);
    Ok((Outcome { checksum }, timing))
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "entries in order and intact, with checksum {}", self.checksum)
    }
}
