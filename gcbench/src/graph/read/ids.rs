//! Numbers an edge list's ids in the order in which they appear.

use std::borrow::Cow;
use std::collections::HashMap;
use std::hash::BuildHasher;
use std::hint::black_box;

use anyhow::{Result, bail, ensure};
use encoding_rs::WINDOWS_1252;
use hashbrown::{DefaultHashBuilder, HashTable};
use unicode_normalization::UnicodeNormalization;

use super::{IdKind, excerpt};
use crate::graph::Names;

#[derive(Default)]
pub struct Ids {
    pub kind: Option<IdKind>,
    pub names: Names,
    /// Hashes and cells. The hash is kept so that growing the table reads no names.
    table: HashTable<(u32, u32)>,
    /// One more than the cell of each small number seen so far, or 0. A cache in front of `table`
    /// that costs one memory access where that costs three.
    by_number: Vec<u32>,
    hasher: DefaultHashBuilder,
    /// For each whole number first seen in an unusual spelling, such as 007, the cell.
    respelled: HashMap<Vec<u8>, u32>,
}

impl Ids {
    pub fn new(kind: Option<IdKind>) -> Self {
        Self { kind, ..Self::default() }
    }

    /// The cell for the id in `field`, which is added if it is new.
    pub fn cell(&mut self, field: &[u8]) -> Result<u32> {
        let dense = |number: &usize| *number < 4 * self.names.len() + 4096;
        let Some(number) = small_number(field).filter(dense) else { return self.intern(field) };
        if number >= self.by_number.len() {
            self.by_number.resize(number + 1, 0);
        }
        if self.by_number[number] == 0 {
            self.by_number[number] = self.intern(field)? + 1;
        }
        Ok(self.by_number[number] - 1)
    }

    fn intern(&mut self, field: &[u8]) -> Result<u32> {
        let number: Option<Cow<'_, [u8]>> =
            if self.kind == Some(IdKind::Numbers) { number_id(field) } else { None };
        let name: Cow<'_, str> = decode(number.as_deref().unwrap_or(field))?;
        let hash: u32 = self.hash(&name);
        if let Some(cell) = self.find(hash, &name) {
            return Ok(cell);
        }
        let cell: u32 = self.names.len() as u32;
        if self.kind != Some(IdKind::Text) {
            self.check_spelling(&name, cell)?;
        }
        self.names.push(&name);
        self.table.insert_unique(spread(hash), (hash, cell), |&(hash, _)| spread(hash));
        Ok(cell)
    }

    /// Brings into the cache what `cell` will read for `fields`. In a big graph each id costs four
    /// misses, one after the other. Taken a step at a time for many ids, they overlap.
    pub fn prefetch<'a>(&self, fields: impl Iterator<Item = &'a [u8]> + Clone) {
        let is_cached = |field: &&[u8]| {
            small_number(field)
                .and_then(|number| self.by_number.get(number))
                .is_some_and(|&cell| cell > 0)
        };
        let numbers = Vec::from_iter(fields.clone().filter_map(small_number));
        black_box(
            numbers
                .iter()
                .filter_map(|&number| self.by_number.get(number))
                .fold(0, |all, cell| all | cell),
        );
        let names =
            fields.filter(|field| !is_cached(field)).filter_map(|field| str::from_utf8(field).ok());
        let hashes = Vec::from_iter(names.map(|name| self.hash(name)));
        let entries = hashes.iter().filter_map(|&hash| self.table.iter_hash(spread(hash)).next());
        let entries = Vec::from_iter(entries);
        let cells = Vec::from_iter(entries.iter().map(|&&(_, cell)| cell));
        self.names.prefetch(&cells);
    }

    pub fn contains(&self, field: &[u8]) -> bool {
        decode(field).is_ok_and(|name| self.find(self.hash(&name), &name).is_some())
    }

    /// Roughly the memory in use.
    pub fn bytes(&self) -> u64 {
        let caches: usize = 4 * self.by_number.capacity() + 64 * self.respelled.len();
        (self.names.bytes() + self.table.allocation_size() + caches) as u64
    }

    fn hash(&self, name: &str) -> u32 {
        self.hasher.hash_one(name) as u32
    }

    fn find(&self, hash: u32, name: &str) -> Option<u32> {
        let same = |&(other, cell): &(u32, u32)| other == hash && self.names.get(cell) == name;
        self.table.find(spread(hash), same).map(|&(_, cell)| cell)
    }

    /// Refuses a new id that may be a known one in another spelling, or no id at all.
    fn check_spelling(&mut self, name: &str, cell: u32) -> Result<()> {
        let Some(number) = number_id(name.as_bytes()) else {
            ensure!(
                !is_rounded(name),
                "{} looks like an id that a spreadsheet rounded; export the ids in full, \
                 or pass --ids text",
                excerpt(name)
            );
            ensure!(
                !matches!(name, "->" | "--" | "=>" | "→"),
                "{} looks like an arrow, not an id; pass --columns 1,3, or --ids text",
                excerpt(name)
            );
            return Ok(());
        };
        let number: &[u8] = &number;
        let mut twin: Option<u32> = self.respelled.get(number).copied();
        if number != name.as_bytes() {
            let plain: &str = str::from_utf8(number)?;
            twin = twin.or(self.find(self.hash(plain), plain));
            self.respelled.insert(number.to_vec(), cell);
        }
        if let Some(twin) = twin {
            bail!(
                "{} and {} may be one cell or two; pass --ids numbers or --ids text",
                excerpt(self.names.get(twin)),
                excerpt(name)
            );
        }
        Ok(())
    }
}

/// The value of up to nine digits with no leading zero.
fn small_number(field: &[u8]) -> Option<usize> {
    let plain: bool = matches!(field, [b'0'] | [b'1'..=b'9', ..]) && field.len() <= 9;
    (plain && field.iter().all(u8::is_ascii_digit))
        .then(|| field.iter().fold(0, |number, digit| number * 10 + usize::from(digit - b'0')))
}

/// Spreadsheets write a number of twelve digits or more as, say, `1.23457E+18`.
fn is_rounded(name: &str) -> bool {
    name.split_once('+').is_some_and(|(mantissa, exponent)| {
        let digits: usize = mantissa.bytes().filter(u8::is_ascii_digit).count();
        exponent.parse().is_ok_and(|exponent: usize| exponent >= digits.max(11))
            && name.replace(',', ".").parse::<f64>().is_ok()
            && digits > 0
    })
}

/// The table uses both ends of a 64-bit hash.
fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Like [`whole_number`], but also reads NumPy's notation, `1.2e+01`, where that is exact.
pub fn number_id(field: &[u8]) -> Option<Cow<'_, [u8]>> {
    whole_number(field).map(Cow::Borrowed).or_else(|| {
        let text: &str = str::from_utf8(field).ok().filter(|text| text.contains('+'))?;
        let number: f64 = text.parse().ok()?;
        (number.fract() == 0.0 && number.abs() < 1e15 && !is_rounded(text))
            .then(|| Cow::Owned(number.to_string().into_bytes()))
    })
}

/// The plain spelling of a whole number of any size: `7` for `+007.0`. A minus sign is kept.
pub fn whole_number(field: &[u8]) -> Option<&[u8]> {
    let field: &[u8] = field.strip_prefix(b"+").unwrap_or(field);
    let sign: usize = usize::from(field.starts_with(b"-"));
    let digits: usize = field[sign..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let (number, rest): (&[u8], &[u8]) = field.split_at(sign + digits);
    let whole: bool = rest.is_empty() || (rest[0] == b'.' && rest[1..].iter().all(|&b| b == b'0'));
    let zeros = || number[..number.len() - 1].iter().take_while(|&&byte| byte == b'0').count();
    (whole && digits > 0).then(|| &number[zeros()..])
}

/// `text` in Unicode's composed form, so that an accent is the same however it was typed.
pub fn composed(text: &str) -> String {
    text.nfc().collect()
}

/// Decodes each id alone, so that the same bytes are the same cell wherever they stand.
fn decode(field: &[u8]) -> Result<Cow<'_, str>> {
    match str::from_utf8(field) {
        Ok(name) if name.is_ascii() => Ok(Cow::Borrowed(name)),
        Ok(name) => Ok(Cow::Owned(composed(name))),
        Err(_) if field.utf8_chunks().all(|chunk| chunk.valid().is_ascii()) => {
            Ok(WINDOWS_1252.decode_without_bom_handling(field).0)
        }
        Err(_) => {
            bail!("{} is only partly UTF-8; name its encoding with --encoding", excerpt(field))
        }
    }
}
