//! The flags that settle how a file is read.

use encoding_rs::Encoding;

use super::input::Format;

/// What the reader would otherwise work out from the file.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(about = None, long_about = None)]
pub struct ReadOptions {
    /// Load a snapshot's WeakMap entries as plain pointers, not as ephemerons
    #[arg(long, requires = "graph", help_heading = HEADING)]
    pub strong_pairs: bool,
    /// What separates an edge list's fields [default: detected]
    #[arg(long, value_enum, requires = "graph", help_heading = HEADING)]
    pub separator: Option<Separator>,
    /// Whether an edge list's first row names its columns [default: detected]
    #[arg(long, value_enum, requires = "graph", help_heading = HEADING)]
    pub header: Option<Header>,
    /// Ignore an edge list's first N lines
    #[arg(long, value_name = "N", requires = "graph", help_heading = HEADING)]
    pub skip_lines: Option<u64>,
    /// An edge list's source and target columns, from 1 [default: by header, or 1,2]
    #[arg(long, value_name = "S,T", value_parser = columns)]
    #[arg(requires = "graph", help_heading = HEADING)]
    pub columns: Option<Columns>,
    /// Whether an edge list's 7, 007 and 7.0 are three cells (text) or one (numbers)
    #[arg(long, value_enum, requires = "graph", help_heading = HEADING)]
    pub ids: Option<IdKind>,
    /// Encoding of a file with no byte-order mark [default: UTF-8, UTF-16 or Windows-1252]
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    #[arg(requires = "graph", help_heading = HEADING)]
    pub encoding: Option<&'static Encoding>,
}

impl ReadOptions {
    /// A note for each flag that was given and does nothing in `format`.
    pub(super) fn unused(&self, format: Format) -> Vec<String> {
        let flags: [(&str, bool, Format); 6] = [
            ("strong-pairs", self.strong_pairs, Format::Snapshot),
            ("separator", self.separator.is_some(), Format::EdgeList),
            ("header", self.header.is_some(), Format::EdgeList),
            ("skip-lines", self.skip_lines.is_some(), Format::EdgeList),
            ("columns", self.columns.is_some(), Format::EdgeList),
            ("ids", self.ids.is_some(), Format::EdgeList),
        ];
        let kind: &str = match format {
            Format::Snapshot => "a heap snapshot",
            Format::MatrixMarket => "a Matrix Market file",
            Format::EdgeList => "an edge list",
        };
        (flags.into_iter().filter(|&(_, given, reader)| given && reader != format))
            .map(|(flag, ..)| format!("--{flag} has no effect on {kind}"))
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
