//! A collector's settings.

use crate::mark::Settings;
use crate::pace::Pacing;

/// [`Builder`](crate::Builder) documents each field.
#[derive(Debug, Default)]
pub(crate) struct Config {
    pub(crate) threads: Option<usize>,
    pub(crate) timeline: bool,
    pub(crate) marking: Settings,
    pub(crate) pacing: Pacing,
}
