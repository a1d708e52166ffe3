//! Errors and warnings as plain data.

use super::{Source, Span};
use std::{fmt, sync::Arc};

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// How much a [`Diagnostic`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// There is no result.
    Error,
    /// There is a result, but it may not be what was meant.
    Warning,
    /// Something worth knowing about a sound result.
    Note,
}

/// One thing to tell the modeller. `Display` draws it with the text that it points at.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub(super) severity: Severity,
    pub(super) message: String,
    pub(super) labels: Vec<(Span, String)>,
    pub(super) help: Option<String>,
    pub(super) source: Option<Arc<Source>>,
}

pub(crate) fn error(message: impl Into<String>) -> Diagnostic {
    Diagnostic {
        severity: Severity::Error,
        message: message.into(),
        labels: Vec::new(),
        help: None,
        source: None,
    }
}

pub(crate) fn warning(message: impl Into<String>) -> Diagnostic {
    error(message).graded(Severity::Warning)
}

impl Diagnostic {
    /// Whether this is an error, a warning or a note.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What to do about it.
    pub fn advice(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// The line and column that it points at, both from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        Some(self.source.as_ref()?.position(self.labels.first()?.0.start as usize))
    }

    pub(crate) fn graded(self, severity: Severity) -> Self {
        Self { severity, ..self }
    }

    pub(crate) fn filled(self, blank: &str, text: &str) -> Self {
        Self {
            message: self.message.replace(blank, text),
            ..self
        }
    }

    /// Points at `span`. A value from outside the file has an empty span, and gets no label.
    pub(crate) fn at(mut self, span: Span, label: impl Into<String>) -> Self {
        if span != Span::default() && self.labels.iter().all(|(other, _)| *other != span) {
            self.labels.push((span, label.into()));
        }
        self
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        Self {
            help: Some(help.into()),
            ..self
        }
    }

    pub(crate) fn maybe_help(self, help: Option<String>) -> Self {
        Self {
            help: help.or(self.help),
            ..self
        }
    }

    /// Says which text the spans are in, unless that is known.
    pub(crate) fn within(mut self, source: &Arc<Source>) -> Self {
        self.source.get_or_insert_with(|| source.clone());
        self
    }
}

/// Why there is no result: one or more errors, with any warnings found on the way.
#[derive(Clone, Debug)]
pub struct Error(pub(crate) Vec<Diagnostic>);

impl Error {
    /// Every diagnostic, in the order of the text.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
    }

    pub(crate) fn summary(&self) -> &str {
        self.0
            .iter()
            .find(|found| found.severity == Severity::Error)
            .map_or("", Diagnostic::message)
    }

    pub(crate) fn within(self, source: &Arc<Source>) -> Self {
        Self(self.0.into_iter().map(|found| found.within(source)).collect())
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|diagnostic| diagnostic.fmt(out))
    }
}

impl std::error::Error for Error {}

/// Collects diagnostics, so that one run reports every independent mistake.
#[derive(Debug, Default)]
pub(crate) struct Notes {
    found: Vec<Diagnostic>,
    errors: usize,
    warnings: usize,
}

impl Notes {
    const MOST: usize = 50;

    pub fn push(&mut self, diagnostic: Diagnostic) {
        let place = |found: &Diagnostic| found.labels.first().map(|label| label.0);
        if self
            .found
            .iter()
            .any(|found| found.message == diagnostic.message && place(found) == place(&diagnostic))
        {
            return;
        }
        let count = if diagnostic.severity == Severity::Error {
            &mut self.errors
        } else {
            &mut self.warnings
        };
        *count += 1;
        if *count <= Self::MOST {
            self.found.push(diagnostic);
        }
    }

    /// Whether so many errors are known that a search for advice on another would be wasted.
    pub fn is_full(&self) -> bool {
        self.errors >= Self::MOST
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// Stops here if there is an error so far.
    pub fn checkpoint(&mut self) -> Result<()> {
        if self.errors > 0 {
            Err(Error(std::mem::take(self).finish()))
        } else {
            Ok(())
        }
    }

    pub fn finish(mut self) -> Vec<Diagnostic> {
        self.found
            .sort_by_key(|found| found.labels.first().map(|label| label.0.start));
        for (count, kind) in [(self.errors, "errors"), (self.warnings, "warnings")] {
            if count > Self::MOST {
                self.found
                    .push(error(format!("only the first {} {kind} are shown", Self::MOST)).graded(Severity::Note));
            }
        }
        self.found
    }
}
