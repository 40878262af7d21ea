//! Lists whose defaults can be typed as the help shows them.

use std::fmt::Display;

use clap::ValueEnum;
use clap::builder::{
    PossibleValue, PossibleValuesParser, TypedValueParser, ValueParser, ValueParserFactory,
};

/// `values` with commas between them, for `default_value`. Clap would show them with spaces.
pub fn with_commas(values: &[impl Display]) -> String {
    Vec::from_iter(values.iter().map(ToString::to_string)).join(",")
}

/// An item of a list of names: one of `T`'s, or `all`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice<T> {
    All,
    One(T),
}

impl<T: Copy + PartialEq> Choice<T> {
    pub fn includes(self, value: T) -> bool {
        self == Self::All || self == Self::One(value)
    }

    /// The values that `list` names, or `None` if it has `all`.
    pub fn named(list: &[Self]) -> Option<Vec<T>> {
        let value = |choice: &Self| match *choice {
            Self::All => None,
            Self::One(value) => Some(value),
        };
        list.iter().map(value).collect()
    }
}

impl<T: ValueEnum + Send + Sync + 'static> ValueParserFactory for Choice<T> {
    type Parser = ValueParser;

    fn value_parser() -> ValueParser {
        let names = T::value_variants().iter().filter_map(T::to_possible_value);
        PossibleValuesParser::new(names.chain([PossibleValue::new("all")]))
            .map(|name| T::from_str(&name, false).map_or(Self::All, Self::One))
            .into()
    }
}
