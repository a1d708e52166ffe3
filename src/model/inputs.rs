//! A table of the values that some parameters take over time.

use crate::base::{Diagnostic, Source, Span};
use std::fmt;
use std::sync::Arc;

/// Values of parameters over time, for [`Settings::inputs`](crate::Settings::inputs). Its clones share one table.
#[derive(Clone)]
pub struct Inputs {
    pub(crate) source: Arc<Source>,
    /// The heading of the column of times.
    pub(crate) time: Heading,
    pub(crate) series: Arc<[Series]>,
    /// A warning of how its numbers have been read.
    pub(crate) doubt: Option<Diagnostic>,
}

#[derive(Clone, Debug)]
pub(crate) struct Heading {
    pub name: String,
    pub span: Span,
}

/// One column after the first.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    pub heading: Heading,
    /// In order of time. An empty cell has none.
    pub points: Vec<Point>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub time: f64,
    pub value: f64,
}

impl fmt::Debug for Inputs {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Inputs")
            .field("name", &self.source.name)
            .finish_non_exhaustive()
    }
}
