//! The comments that start with `# gcbench:`, which say what rows cannot.

use anyhow::{Context, Result, bail};

use crate::graph::Ephemeron;
use crate::graph::read::edges::Edges;
use crate::graph::read::fields::Fields;
use crate::graph::read::{Header, IdKind, ReadOptions, Separator, excerpt};

pub fn obey(directive: &[u8], edges: &mut Edges, options: &mut ReadOptions) -> Result<()> {
    let mut fields = Fields::default();
    fields.split(directive, Separator::Space)?;
    match Vec::from_iter(fields.iter())[..] {
        [b"edge", b"list"] => {
            options.separator.get_or_insert(Separator::Space);
            options.header.get_or_insert(Header::No);
            options.total.get_or_insert(Header::No);
            options.hash_ids.get_or_insert(Header::No);
            options.missing.get_or_insert(Header::No);
            edges.ids.kind.get_or_insert(IdKind::Text);
        }
        [b"cells", count] => {
            let count: u64 = (String::from_utf8_lossy(count).parse().ok())
                .with_context(|| format!("{} is not a number of cells", excerpt(count)))?;
            edges.check_size(count)?;
            for id in 0..count {
                edges.ids.cell(id.to_string().as_bytes())?;
            }
        }
        [b"cell", id] => _ = edges.ids.cell(id)?,
        [b"root", id] => edges.roots.get_or_insert_default().push(edges.ids.cell(id)?),
        [b"no", b"roots"] => _ = edges.roots.get_or_insert_default(),
        [b"ephemeron", table, key, value] => edges.ephemerons.push(Ephemeron {
            table: edges.ids.cell(table)?,
            key: edges.ids.cell(key)?,
            value: edges.ids.cell(value)?,
        }),
        _ => bail!("unknown gcbench directive {}", excerpt(directive.trim_ascii())),
    }
    Ok(())
}
