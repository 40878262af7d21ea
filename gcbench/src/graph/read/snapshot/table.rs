//! Keeps a few columns of a snapshot's flat array of nodes or edges.

use anyhow::{Context, Result, ensure};

pub struct Table<T, const N: usize> {
    name: &'static str,
    /// For each field of a row, the column that keeps it. Empty until the header has been read.
    column_of: Vec<Option<usize>>,
    columns: [Vec<T>; N],
    field: usize,
    claimed_rows: Option<u64>,
    /// Every number that came before the header, as it does when a tool has sorted the keys.
    early: Vec<T>,
}

impl<T: Copy, const N: usize> Table<T, N> {
    pub fn new(name: &'static str) -> Self {
        let columns: [Vec<T>; N] = std::array::from_fn(|_| Vec::new());
        Table { name, column_of: vec![], columns, field: 0, claimed_rows: None, early: vec![] }
    }

    /// Says which `fields` a row has, which are `wanted`, and how many rows to expect.
    pub fn describe(
        &mut self,
        fields: &[String],
        wanted: [&str; N],
        rows: Option<u64>,
    ) -> Result<()> {
        self.column_of = vec![None; fields.len()];
        for (column, name) in wanted.into_iter().enumerate() {
            let field: usize = (fields.iter().position(|field| field == name))
                .with_context(|| format!("the header lists no {name:?} field for {}", self.name))?;
            self.column_of[field] = Some(column);
            self.columns[column].reserve_exact(rows.unwrap_or(0) as usize);
        }
        self.claimed_rows = rows;
        std::mem::take(&mut self.early).into_iter().for_each(|number| self.push(number));
        Ok(())
    }

    #[inline]
    pub fn push(&mut self, number: T) {
        match self.column_of.get(self.field) {
            None => return self.early.push(number),
            Some(&Some(column)) => self.columns[column].push(number),
            Some(None) => {}
        }
        self.field = if self.field + 1 == self.column_of.len() { 0 } else { self.field + 1 };
    }

    pub fn rows(&self) -> u64 {
        self.columns[0].len() as u64
    }

    /// The memory taken by numbers that wait for the header, with room to grow.
    pub fn early_bytes(&self) -> u64 {
        2 * size_of_val(&self.early[..]) as u64
    }

    pub fn finish(self) -> Result<[Vec<T>; N]> {
        let (name, rows): (&str, u64) = (self.name, self.rows());
        ensure!(self.field == 0, "the last of the {name} is cut short");
        let claimed: u64 = self.claimed_rows.unwrap_or(rows);
        ensure!(claimed == rows, "the header claims {claimed} {name}, but there are {rows}");
        Ok(self.columns)
    }
}
