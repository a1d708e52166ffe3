//! What is read from a PEPA or WSCCS file.

use super::arithmetic::has_wave;
use super::tree::{Name, TermId, Tree};
use crate::base::{Source, Span};
use oxc_index::IndexVec;
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    Pepa,
    Wsccs,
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
