//! The exact comparison of the heap with the model, while no mutator runs.

use anyhow::{Result, ensure};
use quiesce_gc::{Context, Gc};

use super::model::{Id, Model, NONE, Record};
use super::mutator::Commons;
use super::node::{Held, Link, Map, Ref, expect_link};

/// Collects, and checks that what is left is just what `roots` keep alive in the model.
pub(super) fn audit(commons: &Commons, roots: &[&Held]) -> Result<()> {
    let model: &Model = &commons.model;
    let live_cells: usize = commons.collector.collect().live_cells;
    let is_live: Vec<bool> = model.reachable(roots.iter().map(|held| held.id).collect());
    expect_drops(model, |id| is_live[id])?;

    let live = || model.ids().filter(|&id| is_live[id]).map(|id| model.record(id));
    // The weak map is one more cell.
    let expected: usize = live().map(Record::cells).sum::<usize>() + 1;
    ensure!(live_cells == expected, "{live_cells} cells survived, not {expected}");

    let entries: usize = live().filter(|record| record.mapped.get() != NONE).count();
    commons.collector.attach().mutate(|cx| {
        let found: usize = commons.map.get(cx).len(cx);
        ensure!(found == entries, "the weak map has {found} entries, not {entries}");
        compare_pointers(cx, commons, roots)
    })
}

/// Checks that each dead node was dropped once, and no live one at all.
pub(super) fn expect_drops(model: &Model, is_live: impl Fn(Id) -> bool) -> Result<()> {
    for id in model.ids() {
        let (state, expected): (&str, u32) = if is_live(id) { ("live", 0) } else { ("dead", 1) };
        let drops: u32 = model.drops(id);
        ensure!(drops == expected, "the destructor of the {state} node {id} ran {drops} times");
    }
    Ok(())
}

fn compare_pointers(cx: Context<'_>, commons: &Commons, roots: &[&Held]) -> Result<()> {
    let model: &Model = &commons.model;
    let map: Gc<Map> = commons.map.get(cx);
    let mut is_seen: Vec<bool> = vec![false; model.len() + 1];
    let mut stack: Vec<Ref> = roots.iter().map(|held| held.get(cx)).collect::<Result<_>>()?;
    while let Some(node) = stack.pop() {
        let id: Id = node.id();
        if is_seen.get(id) == Some(&true) {
            continue;
        }
        let links: [Link; 7] = node.inspect(cx, model)?;
        is_seen[id] = true;
        let (record, mapped): (&Record, Link) = (model.record(id), map.get(cx, node));
        expect_link(id, "locked pointer", links[0], record.locked.get())?;
        expect_link(id, "atomic pointer", links[1], record.atomic.get())?;
        expect_link(id, "weak map entry", mapped, record.mapped.get())?;
        stack.extend(links.into_iter().chain([mapped]).flatten());
    }
    Ok(())
}
