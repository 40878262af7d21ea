//! A result in each format that a file's name can ask for.

mod csv;
mod page;

use anyhow::Result;
use serde::Serialize;

pub use self::csv::{Record, optional, provenance, text};
pub use page::{Figure, Page, Section};

use crate::machine::stamped_json;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Aligned columns, for people
    Table,
    /// One JSON object
    Json,
    /// A header and one record for each row
    Csv,
    /// One chart that fits a slide
    Svg,
    /// A page with the answer, the charts and the table
    #[value(alias = "htm")]
    Html,
}

pub trait Presentable: Serialize + Sized {
    fn table(&self) -> String;

    /// There is at least one.
    fn records(&self) -> Vec<Record>;

    /// Its first figure is the slide.
    fn page(&self) -> Page;

    fn render(&self, format: Format) -> Result<String> {
        match format {
            Format::Table => Ok(self.table() + "\n"),
            Format::Json => stamped_json(self),
            Format::Csv => csv::render(self.records()),
            Format::Svg => {
                let page = self.page();
                page.slide(&page.sections[0].figures[0])
            }
            Format::Html => self.page().render(),
        }
    }
}
