//! Saves a heap snapshot, whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use quiesce_gc::Collector;

/// Fails if `save` is bound to.
pub fn check(path: &Path) -> Result<(), String> {
    replace(path, None)
}

pub fn save(collector: &Collector, path: &Path) -> Result<(), String> {
    replace(path, Some(collector))
}

/// Writes beside `path` and then renames. With no collector, it only tries the place.
fn replace(path: &Path, collector: Option<&Collector>) -> Result<(), String> {
    let write = || {
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        if target.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        } else if path.exists() && !path.is_file() {
            // A pipe or a device cannot be replaced.
            return collector
                .map_or(Ok(()), |collector| collector.write_heap_snapshot(File::create(path)?));
        }
        let mut draft = target.clone().into_os_string();
        draft.push(format!(".{}.part", std::process::id()));
        let file = File::create(&draft)?;
        let Some(collector) = collector else { return fs::remove_file(&draft) };
        (collector.write_heap_snapshot(file).and_then(|()| fs::rename(&draft, &target)))
            .inspect_err(|_| _ = fs::remove_file(&draft))
    };
    write().map_err(|error: io::Error| {
        format!("cannot write the heap snapshot {}: {error}", path.display())
    })
}
