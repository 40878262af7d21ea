//! The flags that settle how a file is read.

use encoding_rs::Encoding;

use super::format::Format;

/// What the reader would otherwise work out from the file.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(about = None, long_about = None)]
pub struct ReadOptions {
    /// Load a snapshot's WeakMap entries as plain pointers, not as ephemerons
    #[arg(long, requires = "graph", help_heading = HEADING)]
    pub strong_pairs: bool,
    /// What separates an edge list's fields; detected unless given
    #[arg(long, value_enum, requires = "graph", help_heading = HEADING)]
    pub separator: Option<Separator>,
    /// Whether an edge list's first row names its columns; detected unless given
    #[arg(long, value_enum, requires = "graph", help_heading = HEADING)]
    pub header: Option<Header>,
    /// Ignore an edge list's first N lines
    #[arg(long, value_name = "N", value_parser = crate::flags::count::<u64>)]
    #[arg(requires = "graph", help_heading = HEADING)]
    pub skip_lines: Option<u64>,
    /// An edge list's source and target columns, from 1; those that its header names, or 1,2, unless given
    #[arg(long, value_name = "S,T", value_parser = columns)]
    #[arg(requires = "graph", help_heading = HEADING)]
    pub columns: Option<Columns>,
    /// Whether an edge list's 7, 007 and 7.0 are three cells (text) or one (numbers)
    #[arg(long, value_enum, requires = "graph", help_heading = HEADING)]
    pub ids: Option<IdKind>,
    /// Whether an edge list's line such as "#red #blue" is an edge; detected unless given
    #[arg(long, value_enum, requires = "graph", help_heading = HEADING)]
    pub hash_ids: Option<Header>,
    /// Whether an edge list's last row such as "Total,5" is a total; yes unless given
    #[arg(long, value_enum, requires = "graph", help_heading = HEADING)]
    pub total: Option<Header>,
    /// Whether an empty id, or a word such as NA or NULL, is a missing value, so that its row
    /// is no edge; detected unless given
    #[arg(long, value_enum, requires = "graph", help_heading = HEADING)]
    pub missing: Option<Header>,
    /// Give each edge a pointer both ways, whatever the file declares
    #[arg(long, requires = "graph", help_heading = HEADING)]
    pub undirected: bool,
    /// Give each edge one pointer, from source to target, whatever the file declares
    #[arg(long, conflicts_with = "undirected", requires = "graph", help_heading = HEADING)]
    pub directed: bool,
    /// Encoding of a file with no byte-order mark; UTF-8, UTF-16 and Windows-1252 are detected
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    #[arg(requires = "graph", help_heading = HEADING)]
    pub encoding: Option<&'static Encoding>,
}

impl ReadOptions {
    /// Whether the flags make the graph undirected, or directed, or say nothing.
    pub(super) fn undirected(&self) -> Option<bool> {
        (self.undirected || self.directed).then_some(self.undirected)
    }

    /// A note for each flag that was given and does nothing in `format`.
    pub(super) fn unused(&self, format: Format) -> Vec<String> {
        let (is_list, is_snapshot) = (format == Format::EdgeList, format == Format::Snapshot);
        let has_names = is_list || matches!(format, Format::Sif | Format::Networkx);
        let flags = [
            ("strong-pairs", self.strong_pairs, is_snapshot),
            ("separator", self.separator.is_some(), is_list),
            ("header", self.header.is_some(), is_list),
            ("skip-lines", self.skip_lines.is_some(), has_names || format == Format::Dimacs),
            ("columns", self.columns.is_some(), is_list),
            ("ids", self.ids.is_some(), has_names),
            ("hash-ids", self.hash_ids.is_some(), is_list),
            ("total", self.total.is_some(), is_list),
            ("missing", self.missing.is_some(), is_list || format == Format::Sif),
            ("undirected", self.undirected, !is_snapshot),
        ];
        (flags.into_iter().filter(|&(_, is_given, applies)| is_given && !applies))
            .map(|(flag, ..)| format!("--{flag} has no effect on {}", format.name()))
            .collect()
    }
}

const HEADING: &str = "Reading --graph";

/// Field separators, from the least likely to occur inside an id to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Separator {
    #[value(alias = "\t", alias = "\\t")]
    Tab,
    #[value(alias = ";")]
    Semicolon,
    #[value(alias = ",")]
    Comma,
    #[value(alias = "|")]
    Pipe,
    // Any run of spaces and tabs.
    #[value(alias = " ")]
    Space,
}

impl Separator {
    pub(super) fn byte(self) -> u8 {
        match self {
            Separator::Tab => b'\t',
            Separator::Semicolon => b';',
            Separator::Comma => b',',
            Separator::Pipe => b'|',
            Separator::Space => b' ',
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Header {
    Yes,
    No,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum IdKind {
    Text,
    Numbers,
}

/// Column numbers, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Columns {
    pub source: usize,
    pub target: usize,
}

impl Columns {
    pub const FIRST_TWO: Columns = Columns { source: 0, target: 1 };
}

fn columns(text: &str) -> Result<Columns, &'static str> {
    let column =
        |text: &str| -> Option<usize> { text.trim().parse::<usize>().ok()?.checked_sub(1) };
    (text.split_once(','))
        .and_then(|(from, to)| Some(Columns { source: column(from)?, target: column(to)? }))
        .filter(|columns| columns.source != columns.target)
        .ok_or("expected two different column numbers from 1, such as 2,3")
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("expected an encoding such as utf-8, utf-16le, windows-1252 or shift_jis")
}
