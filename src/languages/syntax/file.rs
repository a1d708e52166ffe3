//! What is read from the file of a process algebra.

use super::arithmetic::has_wave;
use super::scan::is_in_name;
use super::tree::{Name, Term, TermId, Tree};
use crate::base::{Diagnostic, Notes, Source, Span, error};
use oxc_index::IndexVec;
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    Pepa,
    Wsccs,
    BioPepa,
    Gpepa,
}

impl Dialect {
    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Pepa => "PEPA",
            Self::Wsccs => "WSCCS",
            Self::BioPepa => "Bio-PEPA",
            Self::Gpepa => "grouped PEPA",
        }
    }

    pub(super) fn extension(self) -> &'static str {
        match self {
            Self::Pepa => "pepa",
            Self::Wsccs => "wsccs",
            Self::BioPepa => "biopepa",
            Self::Gpepa => "gpepa",
        }
    }

    /// Whether a state is defined by prefixes, as in `(a, r).P`.
    pub(super) fn has_prefixes(self) -> bool {
        matches!(self, Self::Pepa | Self::Gpepa)
    }

    /// Whether a character can be in one of its names, such as `E:S`, `A@cell` or `$s`.
    pub(super) fn is_in_name(self, character: char) -> bool {
        let joints = match self {
            Self::Pepa | Self::Wsccs => "",
            Self::BioPepa => ":@-",
            Self::Gpepa => ":$",
        };
        is_in_name(character) || joints.contains(character)
    }
}

oxc_index::define_index_type! {
    pub(crate) struct DefinitionId = u32;
}

#[derive(Clone, Debug)]
pub(crate) struct Definition {
    pub name: Name,
    pub body: TermId,
    /// Whether `#` stands before it, as it does before a process in the Workbench.
    pub has_hash: bool,
}

impl Definition {
    pub fn new(name: Name, body: TermId) -> Self {
        Self {
            name,
            body,
            has_hash: false,
        }
    }

    pub fn defined_twice(&self, again: &Self) -> Diagnostic {
        let help = if self.has_hash == again.has_hash {
            "keep one of them, or join two behaviours with `+`"
        } else {
            "`#` does not make a comment of a definition; write `//` before the one to leave out"
        };
        error::meaning(format!("`{}` is defined twice", again.name.text))
            .at(again.name.span, "and again here")
            .at(self.name.span, "first here")
            .help(help)
    }
}

/// One statement, as a piece of the text.
#[derive(Debug)]
pub(super) struct Statement {
    pub span: Span,
    pub defines: Option<DefinitionId>,
    /// Nothing if it could not be read.
    pub body: Option<TermId>,
}

#[derive(Debug, Default)]
pub(crate) struct File {
    pub tree: Tree,
    pub definitions: IndexVec<DefinitionId, Definition>,
    /// The statements that define no name, and are no events.
    pub bare: Vec<TermId>,
    pub events: Vec<TermId>,
    /// What the `%` lines would define if they were not comments.
    pub commented: Vec<Definition>,
    /// Whether part of the text could not be read, so that absence proves nothing.
    pub is_damaged: bool,
    /// Once it is expanded, the definitions of the members of each family.
    pub families: BTreeMap<String, Vec<DefinitionId>>,
    pub(super) statements: Vec<Statement>,
    pub(super) comments: Vec<Span>,
    /// The text with spaces for its comments.
    pub(super) code: String,
}

impl File {
    /// A part of the text, with spaces for its comments.
    pub fn code_at(&self, span: Span) -> &str {
        &self.code[span.range()]
    }

    pub fn has_wave(&self) -> bool {
        has_wave(&self.code)
    }

    /// The one statement that defines no name, in a file of PEPA or of one of its relatives.
    pub fn system_equation(&self, dialect: Dialect, notes: &mut Notes) -> Option<TermId> {
        let mut sound = self.bare.clone();
        sound.retain(|&term| self.tree[term] != Term::Broken);
        match (sound.as_slice(), self.definitions.last()) {
            ([], last) if !self.is_damaged => {
                let name = last.map_or("A", |last| &last.name.text);
                let example = match dialect {
                    Dialect::Gpepa => format!("Label{{{name}[10]}}"),
                    _ => format!("{name}[10]"),
                };
                let found = error::meaning("there is no system equation").at(
                    last.map(|last| last.name.span).unwrap_or_default(),
                    "the file ends with this definition",
                );
                notes.push(found.help(format!("end with the components and their numbers, as in `{example}`")));
            }
            ([.., first, second], _) => notes.push(
                error::meaning("there is more than one system equation")
                    .at(self.tree.span(*second), "this is the last")
                    .at(self.tree.span(*first), "this is one, since it defines no name")
                    .help("join components with `||` or `<actions>`"),
            ),
            _ => {}
        }
        sound.last().copied()
    }

    /// A file of the same text that has nothing in it yet.
    pub fn emptied(&self) -> Self {
        Self {
            is_damaged: self.is_damaged,
            code: self.code.clone(),
            ..Self::default()
        }
    }
}

/// A file with the source that its spans are in.
pub(crate) struct Text {
    pub source: Arc<Source>,
    pub file: File,
}
