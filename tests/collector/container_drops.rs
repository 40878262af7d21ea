//! Each element of a `GcVec` or a `GcMap` is dropped once, whatever panics or fails.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex};

use quiesce_gc::{GcMap, GcVec, Trace};

use crate::support::{Drops, MB, Token, assert_panics, manual, verified};

const TOKENS: usize = 3000;

#[derive(Clone, Copy, PartialEq, Trace)]
enum Fault {
    None,
    Drop,
    Hash,
    Eq,
}

/// It panics where its fault says.
#[derive(Trace)]
struct Faulty(Token, Fault);

fn faulty(drops: &Drops, id: usize, fault: Fault) -> Faulty {
    Faulty(drops.token(id), fault)
}

impl Drop for Faulty {
    fn drop(&mut self) {
        assert!(self.1 != Fault::Drop, "in drop");
    }
}

impl Hash for Faulty {
    fn hash<H: Hasher>(&self, state: &mut H) {
        assert!(self.1 != Fault::Hash, "in hash");
        (self.0.id / 4).hash(state);
    }
}

impl PartialEq for Faulty {
    fn eq(&self, other: &Self) -> bool {
        assert!(self.1 != Fault::Eq && other.1 != Fault::Eq, "in eq");
        self.0.id == other.0.id
    }
}

impl Eq for Faulty {}

#[test]
fn a_vector_drops_what_it_removes_and_the_collector_the_rest() {
    let (mutator, drops) = (verified(), Drops::new(TOKENS));
    let is_removed = |id: usize| id >= 2000 || id % 2 == 1 || id < 4;
    let root = mutator.mutate(|cx| {
        let mut vector = GcVec::from_iter(cx, (0..TOKENS).map(|id| drops.token(id)));
        vector.truncate(cx, 2000);
        vector.retain(cx, |token| token.id % 2 == 0);
        vector.remove(cx, 0);
        vector.swap_remove(cx, 0);
        drops.assert_dropped(is_removed);
        cx.root(cx.alloc(vector))
    });
    mutator.collect();
    drops.assert_dropped(is_removed);
    drop(root);
    mutator.collect();
    drops.assert_dropped(|_| true);
}

#[test]
fn a_map_drops_what_it_removes_and_the_collector_the_rest() {
    let (mutator, drops) = (verified(), Drops::new(TOKENS));
    mutator.mutate(|cx| {
        let mut map = GcMap::from_iter(cx, (0..2000).map(|id| (id % 1000, drops.token(id))));
        drops.assert_dropped(|id| id < 1000);
        map.retain(cx, |&key, _| key >= 500);
        drops.assert_dropped(|id| id < 1500);
        map.clear(cx);
        map.extend(cx, (2000..TOKENS).map(|id| (id, drops.token(id))));
    });
    drops.assert_dropped(|id| id < 2000);
    mutator.collect();
    drops.assert_dropped(|_| true);
}

#[test]
fn a_destructor_that_panics_leaves_both_usable() {
    let (mutator, drops) = (verified(), Drops::new(TOKENS));
    let element = |id| faulty(&drops, id, if id % 1500 == 700 { Fault::Drop } else { Fault::None });
    mutator.mutate(|cx| {
        let mut vector = GcVec::from_iter(cx, (0..1500).map(element));
        assert_panics("in drop", || vector.clear(cx));
        assert!(vector.iter().map(|it| it.0.id).eq(0..700));
        let mut map = GcMap::from_iter(cx, (1500..TOKENS - 1).map(|id| (id, element(id))));
        assert_panics("in drop", || map.clear(cx));
        map.insert(cx, 1500, element(TOKENS - 1));
        assert_eq!((map.len(), map[&1500].0.id), (1, TOKENS - 1));
    });
    mutator.collect();
    drops.assert_dropped(|_| true);
}

#[test]
fn a_callback_that_panics_loses_no_element() {
    let (mutator, drops) = (verified(), Drops::new(TOKENS));
    let give_up = |is_time: bool| assert!(!is_time, "gave up");
    mutator.mutate(|cx| {
        let mut vector = GcVec::new();
        let tokens = (0..).inspect(|&id| give_up(id == TOKENS)).map(|id| drops.token(id));
        assert_panics("gave up", || vector.extend(cx, tokens));
        let is_kept = |token: &Token| {
            give_up(token.id == 1000);
            token.id.is_multiple_of(2)
        };
        assert_panics("gave up", || vector.retain(cx, is_kept));
        assert_panics("gave up", || vector.sort_by(cx, |a, b| is_kept(a).cmp(&is_kept(b))));
        assert!(vector.iter().map(|it| it.id).eq((0..1000).step_by(2).chain(1000..TOKENS)));
    });
    mutator.collect();
    drops.assert_dropped(|_| true);
}

#[test]
fn a_clone_that_panics_leaves_the_earlier_ones() {
    /// Clones take the tokens in turn, until there is none.
    #[derive(Trace)]
    struct Scarce(Token, Arc<Mutex<Vec<Token>>>);

    impl Clone for Scarce {
        fn clone(&self) -> Self {
            let token = self.1.lock().unwrap().pop();
            Self(token.expect("in clone"), Arc::clone(&self.1))
        }
    }

    let (mutator, drops) = (verified(), Drops::new(TOKENS));
    let supply = Arc::new(Mutex::new((1..TOKENS).map(|id| drops.token(id)).collect()));
    mutator.mutate(|cx| {
        let mut vector = GcVec::new();
        assert_panics("in clone", || vector.resize(cx, 2 * TOKENS, Scarce(drops.token(0), supply)));
        assert_eq!(vector.len(), TOKENS - 1);
    });
    mutator.collect();
    drops.assert_dropped(|_| true);
}

#[test]
fn a_key_that_panics_leaves_the_map_as_it_was() {
    let (mutator, drops, probes) = (verified(), Drops::new(TOKENS), Drops::new(TOKENS));
    mutator.mutate(|cx| {
        let mut map =
            GcMap::from_iter(cx, (2..TOKENS).map(|id| (faulty(&drops, id, Fault::None), id)));
        assert_panics("in hash", || map.insert(cx, faulty(&drops, 0, Fault::Hash), 0));
        assert_panics("in eq", || map.insert(cx, faulty(&drops, 1, Fault::Eq), 1));
        assert_panics("in eq", || map.remove(cx, &faulty(&probes, 2, Fault::Eq)));
        assert_eq!(map.len(), TOKENS - 2);
        assert!((2..TOKENS).all(|id| map[&faulty(&probes, id, Fault::None)] == id));
    });
    mutator.collect();
    drops.assert_dropped(|_| true);
}

/// Each limit makes another allocation the one that fails.
#[test]
fn at_the_heap_limit_only_the_new_element_is_dropped() {
    for limit in (1..40).map(|blocks| blocks * MB / 64) {
        let (mutator, drops) =
            (manual().verify(true).heap_limit(limit).build().attach(), Drops::new(50_000));
        let len = mutator.mutate(|cx| {
            let mut vector = GcVec::new();
            while vector.try_push(cx, drops.token(vector.len())).is_ok() {}
            let len = vector.len();
            assert!(vector.try_insert(cx, 0, drops.token(len + 1)).is_err());
            assert_panics("out of memory", || vector.push(cx, drops.token(len + 2)));
            assert!(vector.iter().map(|token| token.id).eq(0..len));
            drops.assert_dropped(|id| (len..len + 3).contains(&id));
            len
        });
        mutator.collect();
        drops.assert_dropped(|id| id < len + 3);

        let (mutator, drops) =
            (manual().verify(true).heap_limit(limit).build().attach(), Drops::new(50_000));
        let len = mutator.mutate(|cx| {
            let mut map = GcMap::new();
            while map.try_insert(cx, map.len(), drops.token(map.len())).is_ok() {}
            assert!((0..map.len()).all(|key| map[&key].id == key) && !map.contains_key(&map.len()));
            drops.assert_dropped(|id| id == map.len());
            map.len()
        });
        mutator.collect();
        drops.assert_dropped(|id| id <= len);
    }
}
