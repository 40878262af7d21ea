//! Enforces the limits on nesting and string length, which the JSON parser does not.

use std::cell::Cell;
use std::io::{self, Read};

use crate::graph::limits::{MAX_HEADER_BYTES, MAX_NESTING, MAX_STRING_BYTES};

pub struct Guard<'a, R> {
    source: R,
    offset: u64,
    depth: usize,
    /// Where the string being read started.
    string: Option<u64>,
    escaped: bool,
    /// Set while the header is parsed, since all of that is kept in memory.
    in_header: &'a Cell<bool>,
    header_bytes: u64,
}

impl<'a, R> Guard<'a, R> {
    pub fn new(source: R, in_header: &'a Cell<bool>) -> Guard<'a, R> {
        Guard {
            source,
            offset: 0,
            depth: 0,
            string: None,
            escaped: false,
            in_header,
            header_bytes: 0,
        }
    }

    fn scan(&mut self, bytes: &[u8]) -> io::Result<()> {
        for (at, &byte) in (self.offset..).zip(bytes) {
            match (self.string, byte) {
                (None, b'"') => self.string = Some(at),
                (None, b']' | b'}') => self.depth = self.depth.saturating_sub(1),
                (None, b'[' | b'{') if self.depth == MAX_NESTING => {
                    return Err(beyond(at, "nesting", MAX_NESTING as u64, "levels"));
                }
                (None, b'[' | b'{') => self.depth += 1,
                (None, _) => {}
                (Some(_), b'"') if !self.escaped => self.string = None,
                (Some(_), _) => self.escaped = !self.escaped && byte == b'\\',
            }
        }
        Ok(())
    }
}

impl<R: Read> Read for Guard<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count: usize = self.source.read(buffer)?;
        let bytes: &[u8] = &buffer[..count];
        // Most of a snapshot is bare numbers, which these searches pass quickly.
        if self.string.is_some()
            || memchr::memchr3(b'"', b'[', b']', bytes).is_some()
            || memchr::memchr2(b'{', b'}', bytes).is_some()
        {
            self.scan(bytes)?;
        }
        self.offset += count as u64;
        self.header_bytes += if self.in_header.get() { count as u64 } else { 0 };
        match self.string {
            Some(start) if self.offset - start > MAX_STRING_BYTES => {
                Err(beyond(start, "a string", MAX_STRING_BYTES, "bytes"))
            }
            _ if self.header_bytes > MAX_HEADER_BYTES => {
                Err(beyond(self.offset, "the header", MAX_HEADER_BYTES, "bytes"))
            }
            _ => Ok(count),
        }
    }
}

fn beyond(at: u64, what: &str, limit: u64, unit: &str) -> io::Error {
    io::Error::other(format!("byte {at}: {what} exceeds the limit of {limit} {unit}"))
}
