//! Errors, warnings and notes as plain data, which each caller shows in its own way.
//!
//! A [`Diagnostic`] has a message, places in a text, and advice. It does not know who will read it, so where it mentions a
//! setting it marks the name, and the caller spells that as a flag, a field or a keyword. An [`Error`] is one or more of them,
//! with a kind that a program can match. A reader collects all that it finds in [`Notes`], so that one run shows every mistake.

mod collect;
pub(crate) mod error;
mod phrase;
mod render;

pub(crate) use collect::Notes;
pub use error::{Error, ErrorKind};
pub use phrase::Mention;

use super::{Source, Span, did_you_mean};
use phrase::Phrase;
use std::sync::Arc;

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
    severity: Severity,
    /// Only an error has one.
    kind: Option<ErrorKind>,
    message: Phrase,
    help: Option<Phrase>,
    pointers: Vec<Pointer>,
    origin: Option<Box<Origin>>,
}

/// A few words about one span.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Pointer {
    span: Span,
    text: String,
}

/// The text that the spans are in.
#[derive(Clone, Debug)]
struct Origin {
    /// That of a file, or of the setting that gave the text.
    name: Phrase,
    source: Arc<Source>,
}

/// A part of a file that a [`Diagnostic`] points at.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    /// What is said of it.
    pub text: String,
    /// Where it starts.
    pub start: Location,
    /// The place just past its end.
    pub end: Location,
}

/// A place in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The line, from 1.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
    /// The number of bytes before it in the file as it was saved, whatever its encoding and line ends.
    pub offset: usize,
}

pub(crate) fn warning(message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Severity::Warning, None, message.into())
}

pub(crate) fn note(message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Severity::Note, None, message.into())
}

impl Diagnostic {
    fn new(severity: Severity, kind: Option<ErrorKind>, message: String) -> Self {
        Self {
            severity,
            kind,
            message: Phrase::new(message),
            help: None,
            pointers: Vec::new(),
            origin: None,
        }
    }

    /// An error of a caller's own, such as a file that it cannot open, to be shown with ours.
    pub fn error(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self::new(Severity::Error, Some(kind), message.into())
    }

    /// A note of a caller's own.
    pub fn note(message: impl Into<String>) -> Self {
        note(message)
    }

    /// The same, with this for its advice.
    pub fn with_advice(self, advice: impl Into<String>) -> Self {
        self.help(advice)
    }

    /// The same, with "did you mean …?" for its advice if one of `candidates` is a slip of the fingers from `name`.
    pub fn with_suggestion<'a>(self, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        self.maybe_help(did_you_mean(name, candidates))
    }

    /// Whether this is an error, a warning or a note.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// The kind, if this is an error.
    pub fn kind(&self) -> Option<ErrorKind> {
        self.kind
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        self.message.text()
    }

    /// What to do about it.
    pub fn advice(&self) -> Option<&str> {
        self.help.as_ref().map(Phrase::text)
    }

    /// The name of the text that it is about, if it is about one.
    pub fn file(&self) -> Option<&str> {
        self.origin.as_ref().map(|origin| origin.name.text())
    }

    /// The line and column that it points at, both from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        let source = &self.origin.as_ref()?.source;
        Some(source.position(self.span()?.start as usize))
    }

    /// All that it points at, with the part at fault first.
    pub fn labels(&self) -> Vec<Label> {
        let Some(origin) = &self.origin else { return Vec::new() };
        let locate = |offset: u32| {
            let (line, column) = origin.source.position(offset as usize);
            Location {
                line,
                column,
                offset: origin.source.saved_offset(offset as usize),
            }
        };

        let label = |Pointer { span, text }: &Pointer| Label {
            text: text.clone(),
            start: locate(span.start),
            end: locate(span.end),
        };
        self.pointers.iter().map(label).collect()
    }

    /// The same, with each setting that it mentions written by `spell`, as the caller's own users would type it.
    ///
    /// ```
    /// use throng::{Language, Model, Options, Settings};
    ///
    /// let model = Model::compile("m.pepa", "A = (a, 1).A; A", Language::Pepa, &Settings::default())?;
    /// let mut options = Options::default();
    /// options.rtol = 5.0;
    /// let failure = model.solve(&options).unwrap_err();
    ///
    /// let in_python = failure.diagnostics()[0].spelt(|mention| format!("{}=", mention.setting));
    /// assert!(in_python.message().starts_with("rtol= must be"));
    /// # Ok::<(), throng::Error>(())
    /// ```
    pub fn spelt(&self, spell: impl Fn(&Mention) -> String) -> Self {
        let mut spelt = self.clone();
        let name = spelt.origin.as_mut().map(|origin| &mut origin.name);
        for phrase in [Some(&mut spelt.message), spelt.help.as_mut(), name]
            .into_iter()
            .flatten()
        {
            phrase.spell(&spell);
        }
        spelt
    }

    /// The message with its mentions unspelt, to be quoted in another.
    pub(crate) fn template(&self) -> &str {
        self.message.template()
    }

    /// The span at fault.
    fn span(&self) -> Option<Span> {
        self.pointers.first().map(|pointer| pointer.span)
    }

    /// The same as a warning.
    pub(crate) fn into_warning(self) -> Self {
        Self {
            severity: Severity::Warning,
            kind: None,
            ..self
        }
    }

    /// Puts `text` in the place of `blank` in the message.
    pub(crate) fn filled(self, blank: &str, text: &str) -> Self {
        Self {
            message: Phrase::new(self.template().replace(blank, text)),
            ..self
        }
    }

    /// Points at `span`. A value from outside the file has an empty span, and gets no label.
    pub(crate) fn at(mut self, span: Span, label: impl Into<String>) -> Self {
        let is_new = self.pointers.iter().all(|pointer| pointer.span.range() != span.range());
        if is_new && span != Span::default() {
            self.pointers.push(Pointer {
                span,
                text: label.into(),
            });
        }
        self
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        self.maybe_help(Some(help.into()))
    }

    pub(crate) fn maybe_help(self, help: Option<String>) -> Self {
        Self {
            help: help.map(Phrase::new).or(self.help),
            ..self
        }
    }

    /// Says which text the spans are in, unless that is known. Inside a family, the message gains the indices.
    pub(crate) fn within(mut self, source: &Arc<Source>) -> Self {
        if self.origin.is_some() {
            return self;
        }
        if let Some(indices) = self.span().and_then(|span| source.bindings.describe(span.binding)) {
            self.message = Phrase::new(format!("{}, where {indices}", self.template()));
        }

        self.origin = Some(Box::new(Origin {
            name: Phrase::new(source.name.clone()),
            source: source.clone(),
        }));
        self
    }
}
