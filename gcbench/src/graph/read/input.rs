//! Undoes compression and encoding.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;

/// What the encoding is told from, and what the format is.
const ENCODING_BYTES: u64 = 4096;
const FORMAT_BYTES: u64 = 64 << 10;

pub struct Input<'a> {
    /// The first bytes of `text`, and whether they are all.
    pub start: Vec<u8>,
    pub is_whole_file: bool,
    /// UTF-8, or Windows-1252 from a file that does not mark its encoding.
    pub text: Box<dyn Read + 'a>,
}

const GZIP: &[u8] = b"\x1f\x8b";
const UNSUPPORTED: [(&[u8], &str); 7] = [
    (GZIP, "the file is gzipped twice; unpack it once"),
    (b"PK\x03\x04", "this is a zip archive or a spreadsheet; unpack it, or save it as CSV"),
    (b"BZh91AY", "this is a bzip2 file; unpack it, or pipe it to --graph -"),
    (b"\xfd7zXZ", "this is an xz file; unpack it, or pipe it to --graph -"),
    (b"\x28\xb5\x2f\xfd", "this is a zstd file; unpack it, or pipe it to --graph -"),
    (b"\xff\xfe\0\0", "this is UTF-32 text; save it as UTF-8"),
    (b"\0\0\xfe\xff", "this is UTF-32 text; save it as UTF-8"),
];

pub fn open<'a>(source: impl Read + 'a, encoding: Option<&'static Encoding>) -> Result<Input<'a>> {
    let mut text: Box<dyn Read + 'a> = Box::new(source);
    let mut start: Vec<u8> = peek(&mut text, ENCODING_BYTES)?;
    if start.starts_with(GZIP) {
        text = Box::new(Gunzip { decoder: MultiGzDecoder::new(text), unpacked: 0 });
        start = peek(&mut text, ENCODING_BYTES)?;
    }
    if let Some((_, why)) = UNSUPPORTED.iter().find(|(magic, _)| start.starts_with(magic)) {
        bail!("{why}");
    }
    ensure!(start.get(257..262) != Some(b"ustar"), "this is a tar archive; unpack it first");

    match Encoding::for_bom(&start) {
        // Only dropped, so that a stray Windows-1252 byte is treated as in an unmarked file.
        Some((marked, length)) if marked == UTF_8 && encoding.is_none() => {
            text.read_exact(&mut [0; 3][..length])?;
        }
        marked => {
            let marked: Option<&'static Encoding> = marked.map(|(marked, _)| marked);
            if let Some(encoding) = marked.or(encoding).or_else(|| unmarked_utf16(&start)) {
                text = Box::new(BufReader::new(Transcode::new(text, encoding)));
            }
        }
    }
    start = peek(&mut text, FORMAT_BYTES)?;
    ensure!(!start.is_empty(), "the file is empty");
    Ok(Input { is_whole_file: (start.len() as u64) < FORMAT_BYTES, start, text })
}

/// ASCII characters in UTF-16 have a zero in every other byte. Other scripts show it only in their
/// separators and line ends.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let zeros = |parity: usize| start.iter().skip(parity).step_by(2).filter(|&&b| b == 0).count();
    let has_rows = |unit: fn([u8; 2]) -> u16| -> bool {
        let count = |bytes: &[u8]| -> usize {
            (start.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])))
                .filter(|&unit| u8::try_from(unit).is_ok_and(|byte| bytes.contains(&byte)))
                .count()
        };
        count(b"\0") == 0 && count(b" \t,;|").min(count(b"\r\n")) > start.len() / 512
    };
    match (zeros(0), zeros(1)) {
        (0, odd) if odd > start.len() / 4 => Some(UTF_16LE),
        (even, 0) if even > start.len() / 4 => Some(UTF_16BE),
        _ if has_rows(u16::from_le_bytes) => Some(UTF_16LE),
        _ if has_rows(u16::from_be_bytes) => Some(UTF_16BE),
        _ => None,
    }
}

/// The first bytes of `stream`, which will yield them again.
fn peek<'a>(stream: &mut Box<dyn Read + 'a>, bytes: u64) -> Result<Vec<u8>> {
    let mut start: Vec<u8> = Vec::new();
    stream.take(bytes).read_to_end(&mut start).context("cannot read")?;
    let rest: Box<dyn Read + 'a> = std::mem::replace(stream, Box::new(io::empty()));
    *stream = Box::new(Cursor::new(start.clone()).chain(rest));
    Ok(start)
}

/// A gzip decoder whose errors say what failed, and where.
struct Gunzip<R> {
    decoder: MultiGzDecoder<R>,
    unpacked: usize,
}

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count: usize = self.decoder.read(buffer).map_err(|error| {
            let at: usize = self.unpacked;
            let why: String = format!("truncated or damaged gzip at unpacked byte {at} ({error})");
            io::Error::new(error.kind(), why)
        })?;
        self.unpacked += count;
        Ok(count)
    }
}

/// Decodes to UTF-8 and refuses malformed bytes, which a lossy decoder would turn into other ids.
/// It must be read in pieces of at least 4 bytes, as `BufReader` does.
struct Transcode<R> {
    source: BufReader<R>,
    decoder: Decoder,
    offset: usize,
    finished: bool,
}

impl<R: Read> Transcode<R> {
    fn new(source: R, encoding: &'static Encoding) -> Transcode<R> {
        let decoder: Decoder = encoding.new_decoder_with_bom_removal();
        Transcode { source: BufReader::new(source), decoder, offset: 0, finished: false }
    }
}

impl<R: Read> Read for Transcode<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.finished {
            let bytes: &[u8] = self.source.fill_buf()?;
            self.finished = bytes.is_empty();
            let (result, read, written): (DecoderResult, usize, usize) =
                self.decoder.decode_to_utf8_without_replacement(bytes, buffer, self.finished);
            self.source.consume(read);
            self.offset += read;
            if let DecoderResult::Malformed(length, after) = result {
                let at: usize = self.offset.saturating_sub(usize::from(length + after));
                let encoding: &str = self.decoder.encoding().name();
                return Err(io::Error::other(format!("byte {at} is not valid {encoding}")));
            }
            if written > 0 {
                return Ok(written);
            }
        }
        Ok(0)
    }
}
