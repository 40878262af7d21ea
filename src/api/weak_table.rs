//! The hash table behind the weak map and the weak set.

use hashbrown::HashTable;

use crate::Context;
use crate::collect::ledger::difference;

/// Runs `change`, and counts what the table has grown.
pub(super) fn counting<E, R>(
    cx: Context<'_>,
    table: &mut HashTable<E>,
    change: impl FnOnce(&mut HashTable<E>) -> R,
) -> R {
    let before = table.allocation_size();
    let result = change(table);
    if table.allocation_size() != before {
        cx.local.note_external(difference(table.allocation_size(), before), 0);
    }
    result
}

/// Removes the dead entries, and shrinks a table that is mostly empty then, unless there is no
/// memory for the smaller one. Returns the table's bytes.
pub(super) fn prune<E>(
    table: &mut HashTable<E>,
    is_live: impl Fn(&E) -> bool,
    hash: impl Fn(&E) -> u64,
) -> usize {
    table.retain(|entry| is_live(entry));
    let mut smaller = HashTable::new();
    let is_sparse = table.allocation_size() / size_of::<E>() > 4 * table.len() + 16;
    if is_sparse && smaller.try_reserve(table.len(), &hash).is_ok() {
        for entry in table.drain() {
            smaller.insert_unique(hash(&entry), entry, &hash);
        }
        *table = smaller;
    }
    table.allocation_size()
}
