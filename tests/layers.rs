//! The library's layers: no module imports from one that `src/lib.rs` declares after it.

use std::fs;
use std::path::{Path, PathBuf};

fn source() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// The code of each file in `folder`, without comments and unit tests.
fn files(folder: &Path) -> Vec<(PathBuf, String)> {
    let read = |path: PathBuf| {
        if path.is_dir() {
            return files(&path);
        }
        let text = fs::read_to_string(&path).unwrap();
        let lines = text.lines().take_while(|line| *line != "mod tests {");
        vec![(path, lines.filter(|line| !line.trim_start().starts_with("//")).collect())]
    };
    fs::read_dir(folder).unwrap().flat_map(|entry| read(entry.unwrap().path())).collect()
}

fn layers() -> Vec<String> {
    let root = fs::read_to_string(source().join("lib.rs")).unwrap();
    let name = |line: &str| {
        Some(line.trim_start_matches("pub ").strip_prefix("mod ")?.strip_suffix(';')?.to_owned())
    };
    root.lines().filter_map(name).collect()
}

#[test]
fn no_import_runs_upward() {
    let layers = layers();
    assert_eq!(layers.last().unwrap(), "api");
    // The last may use the crate's root, which exports from all.
    for (place, layer) in layers.iter().enumerate().take(layers.len() - 1) {
        for (path, code) in files(&source().join(layer)) {
            for after in code.replace("$crate::", "").split("crate::").skip(1) {
                let name = after.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
                assert!(layers[..=place].iter().any(|it| it == name), "{path:?} uses `{name}`");
            }
        }
    }
}

#[test]
fn only_one_folder_calls_the_operating_system() {
    let calls = |layer: &String| {
        files(&source().join(layer)).iter().any(|(_, code)| code.contains("libc::"))
    };
    assert_eq!(Vec::from_iter(layers().into_iter().filter(calls)), ["sys"]);
}
