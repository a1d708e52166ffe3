//! Why there is no result. Each kind of error has a function here, as in `error::syntax("…")`.

use super::Diagnostic;
use crate::base::Source;
use std::fmt;
use std::sync::Arc;

/// What sort of thing went wrong, for a program to act on. The wording of a message may change, but not its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text of a model or an observable cannot be read.
    Syntax,
    /// The text can be read, but does not mean a model or an observable.
    Meaning,
    /// A model, a setting or an observable names something that is not there.
    UnknownName,
    /// A setting is out of its range, or does not go with another.
    Setting,
    /// A parameter or a start has been given no value.
    MissingValue,
    /// At these values a rate, a weight, a count or a column has no meaning: it is negative, say, or not finite.
    BadValue,
    /// The solution grows without bound, or the solver cannot follow it.
    Diverged,
    /// There is no steady state, or none was found.
    Unsettled,
    /// The model is sound, but this analysis or format cannot take it.
    Unsupported,
    /// The work would pass one of the limits, or the memory that there is.
    TooLarge,
    /// A file is not text, or is not the file of values, edge list or shard that it should be.
    File,
    /// Reading or writing failed.
    Io,
    /// The work was stopped by [`Progress::cancel`](crate::Progress::cancel).
    Cancelled,
}

macro_rules! constructors {
    ($($name:ident: $kind:ident),*) => {$(
        pub(crate) fn $name(message: impl Into<String>) -> Diagnostic {
            Diagnostic::error(ErrorKind::$kind, message)
        }
    )*};
}

constructors! {
    syntax: Syntax,
    meaning: Meaning,
    unknown_name: UnknownName,
    setting: Setting,
    missing_value: MissingValue,
    bad_value: BadValue,
    diverged: Diverged,
    unsettled: Unsettled,
    unsupported: Unsupported,
    too_large: TooLarge,
    file: File,
    io: Io,
    cancelled: Cancelled
}

/// Why there is no result: one or more errors, with any warnings found on the way.
#[derive(Clone, Debug)]
pub struct Error {
    diagnostics: Vec<Diagnostic>,
}

impl Error {
    /// One of `diagnostics` must be an error.
    pub(crate) fn new(diagnostics: Vec<Diagnostic>) -> Self {
        Self { diagnostics }
    }

    /// The kind of the first error. If a strict caller has made this of a warning, it is [`ErrorKind::Meaning`].
    pub fn kind(&self) -> ErrorKind {
        self.diagnostics
            .iter()
            .find_map(Diagnostic::kind)
            .unwrap_or(ErrorKind::Meaning)
    }

    /// Every diagnostic, in the order of the text.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    pub(crate) fn into_diagnostics(self) -> Vec<Diagnostic> {
        self.diagnostics
    }

    /// The message of the first error, to be quoted in another.
    pub(crate) fn summary(&self) -> &str {
        let first = self.diagnostics.iter().find(|found| found.kind.is_some());
        first.map_or("", Diagnostic::template)
    }

    pub(crate) fn within(self, source: &Arc<Source>) -> Self {
        Self::new(self.diagnostics.into_iter().map(|found| found.within(source)).collect())
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::new(vec![diagnostic])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for diagnostic in &self.diagnostics {
            diagnostic.fmt(out)?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}
