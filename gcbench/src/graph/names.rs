//! The ids of a file's cells.

use std::fmt::{Display, Write};

/// One string for each cell, packed together.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Names {
    text: String,
    ends: Vec<usize>,
}

impl Names {
    /// Names the next cell.
    pub fn push(&mut self, name: &str) {
        self.text.push_str(name);
        self.ends.push(self.text.len());
    }

    /// Names the next cell with a formatted value.
    pub fn push_display(&mut self, name: impl Display) {
        write!(self.text, "{name}").expect("a String takes any text");
        self.ends.push(self.text.len());
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    /// The memory in use.
    pub(super) fn bytes(&self) -> usize {
        self.text.capacity() + self.ends.capacity() * size_of::<usize>()
    }

    /// The name of `cell`.
    pub fn get(&self, cell: u32) -> &str {
        let cell: usize = cell as usize;
        &self.text[cell.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[cell]]
    }

    /// Brings the names of `cells` into the cache, with loads that do not wait for each other.
    pub(super) fn prefetch(&self, cells: &[u32]) {
        let places = |&cell: &u32| {
            [self.ends[cell.saturating_sub(1) as usize], self.ends[cell as usize].wrapping_sub(1)]
        };
        let places = Vec::from_iter(cells.iter().map(places));
        let bytes =
            places.as_flattened().iter().filter_map(|&place| self.text.as_bytes().get(place));
        std::hint::black_box(bytes.fold(0, |all, byte| all | byte));
    }

    /// Every name, in the order of the cells.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.ends.len() as u32).map(|cell| self.get(cell))
    }
}
