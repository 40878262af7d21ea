//! The graphs. Each is made once and passed to the children in a file, so that all get the same
//! one, and none counts a generator or a parser in its peak memory.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use anyhow::{Context, Result, ensure};
use gcbench::graph::read::ReadOptions;
use gcbench::graph::{Graph, GraphArgs, Shape};

/// Fills node's heap with `argv[2]` records that refer to each other, and writes it to `argv[1]`.
const SCRIPT: &str = "
    const [path, count] = process.argv.slice(1);
    const records = globalThis.records = [], index = globalThis.index = new Map();
    for (let id = 0, seed = 1; id < count; id++) {
        seed = seed * 48271 % 2147483647;
        const record = { name: 'record ' + id, parent: records[seed % id], children: [], id: () => id };
        record.parent?.children.push(record);
        records.push(record);
        index.set(record.name, record);
    }
    require('v8').writeHeapSnapshot(path);";

/// Writing a snapshot is slow, so it gets one record, of about six cells, for this many `--cells`.
const CELLS_PER_RECORD: usize = 25;

/// The flags for a graph of degree 3 in one heap, with no garbage.
pub fn generated(shape: Shape, cells: usize) -> GraphArgs {
    GraphArgs { shape, cells, degree: 3, garbage: 0.0, cross: 0.0, heaps: 1, ..Default::default() }
}

/// Reads a snapshot. Not every peer has ephemerons, so weak-map entries become plain pointers.
pub fn snapshot(path: &Path) -> Result<Graph> {
    let read: ReadOptions = ReadOptions { strong_pairs: true, ..Default::default() };
    GraphArgs { graph: Some(path.to_owned()), read, heaps: 1, ..Default::default() }.build()
}

/// Has node write a snapshot in `folder`. `None` if node is not installed.
pub fn make_snapshot(folder: &Path, cells: usize) -> Result<Option<PathBuf>> {
    let path: PathBuf = folder.join("node.heapsnapshot");
    let records: String = (cells / CELLS_PER_RECORD).to_string();
    let output: Output =
        match Command::new("node").args(["-e", SCRIPT]).arg(&path).arg(records).output() {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            result => result.context("cannot run node")?,
        };
    ensure!(
        output.status.success(),
        "node wrote no snapshot ({}); give one with --snapshot",
        output.status
    );
    Ok(Some(path))
}

/// Writes the offsets, the targets and the roots, each after its length.
pub fn save(graph: &Graph, path: &Path) -> Result<()> {
    let write = || -> io::Result<()> {
        let mut file: BufWriter<File> = BufWriter::new(File::create(path)?);
        for words in [&graph.offsets, &graph.targets, &graph.roots] {
            file.write_all(&(words.len() as u32).to_ne_bytes())?;
            words.iter().try_for_each(|word| file.write_all(&word.to_ne_bytes()))?;
        }
        file.flush()
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

/// Reads what [`save`] wrote.
pub fn load(path: &Path) -> Result<Graph> {
    let read = || -> io::Result<Graph> {
        let mut file: BufReader<File> = BufReader::new(File::open(path)?);
        let (offsets, targets): (Vec<u32>, Vec<u32>) = (words(&mut file)?, words(&mut file)?);
        Ok(Graph { roots: words(&mut file)?, ..Graph::from_rows(offsets, targets) })
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

fn words(file: &mut impl Read) -> io::Result<Vec<u32>> {
    let mut word = || -> io::Result<u32> {
        let mut bytes: [u8; 4] = [0; 4];
        file.read_exact(&mut bytes).map(|()| u32::from_ne_bytes(bytes))
    };
    let mut words: Vec<u32> = vec![0; word()? as usize];
    words.iter_mut().try_for_each(|slot| word().map(|value| *slot = value))?;
    Ok(words)
}
