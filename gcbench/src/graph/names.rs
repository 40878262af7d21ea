//! The ids of a file's cells.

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

    /// The name of `cell`.
    pub fn get(&self, cell: u32) -> &str {
        let cell: usize = cell as usize;
        &self.text[cell.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[cell]]
    }

    /// Every name, in the order of the cells.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.ends.len() as u32).map(|cell| self.get(cell))
    }
}
