//! Splits text into records: lines, joined where a quoted field holds a line break.

use std::io::{BufRead, BufReader, Read};

use anyhow::{Context, Result, bail, ensure};

use crate::graph::export::DIRECTIVE;
use crate::graph::limits::MAX_LINE_BYTES;

#[derive(Clone, Default)]
pub struct Record {
    pub text: Vec<u8>,
    /// The line on which it starts, from 1.
    pub line: u64,
    pub after_blank: bool,
}

impl Record {
    /// Markdown's code fences count, since lists get pasted with them.
    pub fn is_comment(&self) -> bool {
        matches!(self.text.trim_ascii_start(), [b'#' | b'%', ..] | [b'`', b'`', b'`', ..])
    }
}

pub struct Records<'a> {
    source: BufReader<Box<dyn Read + 'a>>,
    lines: u64,
    after_return: bool,
}

impl<'a> Records<'a> {
    pub fn new(text: Box<dyn Read + 'a>) -> Records<'a> {
        Records { source: BufReader::with_capacity(1 << 16, text), lines: 0, after_return: false }
    }

    /// The number of lines read so far.
    pub fn lines(&self) -> u64 {
        self.lines
    }

    pub fn skip_lines(&mut self, count: u64) -> Result<()> {
        while self.lines < count && self.append_line(&mut Vec::new())? {}
        Ok(())
    }

    /// Reads the next line that is not blank into `record`. False at the end of the file.
    pub fn next_line(&mut self, record: &mut Record) -> Result<bool> {
        record.after_blank = false;
        loop {
            record.text.clear();
            if !self.append_line(&mut record.text)? {
                return Ok(false);
            }
            // Files joined with `cat` keep their byte-order marks.
            if record.text.starts_with("\u{feff}".as_bytes()) {
                record.text.drain(..3);
            }
            // A spreadsheet writes an empty row as bare separators; DOS ends a file with 0x1a.
            if !record.text.iter().all(|byte| b" \t,;|\x0c\x1a".contains(byte)) {
                break;
            }
            record.after_blank = true;
        }
        record.line = self.lines;
        Ok(true)
    }

    /// Like `next_line`, but goes on to the end of a quoted field.
    pub fn next(&mut self, record: &mut Record) -> Result<bool> {
        if !self.next_line(record)? {
            return Ok(false);
        }
        let has_ids: bool = !record.is_comment() || record.text.starts_with(DIRECTIVE.as_bytes());
        let mut quoted: bool = has_ids && ends_in_quotes(&record.text, false);
        while quoted {
            record.text.push(b'\n');
            let start: usize = record.text.len();
            if start > MAX_LINE_BYTES || !self.append_line(&mut record.text)? {
                bail!("line {}: a quotation mark is never closed", record.line);
            }
            quoted = ends_in_quotes(&record.text[start..], true);
        }
        Ok(true)
    }

    /// Appends a line without its LF, CRLF or CR.
    fn append_line(&mut self, text: &mut Vec<u8>) -> Result<bool> {
        let (start, line): (usize, u64) = (text.len(), self.lines + 1);
        loop {
            let buffer: &[u8] = self.source.fill_buf().with_context(|| format!("line {line}"))?;
            if buffer.is_empty() {
                self.lines += u64::from(text.len() > start);
                return Ok(text.len() > start);
            }
            if std::mem::take(&mut self.after_return) && buffer[0] == b'\n' {
                self.source.consume(1);
                continue;
            }
            let end: usize = memchr::memchr3(b'\n', b'\r', 0, buffer).unwrap_or(buffer.len());
            let stop: Option<u8> = buffer.get(end).copied();
            ensure!(
                stop != Some(0),
                "line {line}: a NUL byte, so this is not text, or is UTF-16 that needs --encoding"
            );
            ensure!(
                text.len() - start + end <= MAX_LINE_BYTES,
                "line {line}: longer than the limit of {MAX_LINE_BYTES} bytes"
            );
            text.extend_from_slice(&buffer[..end]);
            self.source.consume(end + usize::from(stop.is_some()));
            if let Some(stop) = stop {
                (self.lines, self.after_return) = (line, stop == b'\r');
                return Ok(true);
            }
        }
    }
}

/// A quotation mark opens only where a field could start, so `5" disk` opens nothing. One in the
/// middle of a comment or of a delimited field, as in `a,b,the "best`, stays on its line.
fn ends_in_quotes(line: &[u8], mut quoted: bool) -> bool {
    let mut closed_at: Option<usize> = None;
    let mut unread: usize = 0;
    let (mut in_prose, mut spans_lines): (bool, bool) = (false, true);
    for at in memchr::memchr_iter(b'"', line) {
        if quoted {
            (quoted, closed_at, unread) = (false, Some(at), at + 1);
            continue;
        }
        let bare: &[u8] = &line[unread..at];
        unread = at + 1;
        if at == 0 || closed_at == Some(at - 1) {
            quoted = true;
            continue;
        }
        let delimits = |byte: &u8| b"\t,;|".contains(byte);
        in_prose = in_prose
            || bare.iter().any(delimits)
            || bare.windows(2).any(|pair| matches!(pair, [b' ', b'#' | b'%']));
        quoted = line[at - 1] == b' ' || delimits(&line[at - 1]);
        spans_lines = !in_prose || bare.iter().rfind(|&&byte| byte != b' ').is_none_or(delimits);
    }
    quoted && spans_lines
}
