//! The outline of a file in any language, as far as it can be read.

use crate::base::{Diagnostic, Source, Span, sort};
use std::ops::Range;
use std::sync::Arc;

/// The tree, the comments and the names of a model file, whatever mistakes it has.
///
/// Each range is of bytes in the file as it was saved, whatever its encoding and line ends.
#[derive(Clone, Debug, Default)]
pub struct Syntax {
    nodes: Vec<Node>,
    comments: Vec<Range<usize>>,
    names: Vec<Name>,
    diagnostics: Vec<Diagnostic>,
}

/// One part of the tree.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Node {
    /// What it is.
    pub kind: NodeKind,
    /// Its text.
    pub range: Range<usize>,
    /// The position in [`Syntax::nodes`] of the node that it is a part of.
    pub parent: Option<usize>,
}

/// What a [`Node`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NodeKind {
    /// A definition, an event or the system, without its `;`.
    Statement,
    /// A name, or in JSON one of `true`, `false` and `null`.
    Name,
    /// A number.
    Number,
    /// An operator with its operands, such as a sum, a choice, a prefix, a cooperation or an array.
    Operation,
    /// A function with its arguments, a member with its indices, `sum` or `all`.
    Call,
    /// `(action, rate)`
    Activity,
    /// A JSON object, whose parts are its keys and values by turns.
    Object,
    /// A table, a set in braces, or a JSON list.
    List,
    /// The path of a table, or a JSON string, with its quotes.
    Text,
    /// Text that has a mistake in it, and so no parts.
    Unreadable,
}

/// One mention of a state, a parameter or an action.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Name {
    /// As the model knows it, without any quotes.
    pub text: String,
    /// As it was written.
    pub range: Range<usize>,
    /// What this mention does.
    pub role: NameRole,
}

/// What one mention of a [`Name`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NameRole {
    /// It defines a state or a parameter.
    Definition,
    /// It uses one.
    Use,
    /// It names an action.
    Action,
    /// It stands in text that cannot be read.
    Unknown,
    /// It is an index, such as the `i` of `i in ages`, or a label in a set.
    Index,
}

impl Syntax {
    /// The tree, with each node before its parts, and those from the left.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// Each comment, with its marks.
    pub fn comments(&self) -> &[Range<usize>] {
        &self.comments
    }

    /// Each mention of a name, in the order of the text.
    pub fn names(&self) -> &[Name] {
        &self.names
    }

    /// The mistakes of syntax. Compiling also finds those of meaning, and in JSON those inside a string.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

/// Builds a [`Syntax`] from spans.
pub(crate) struct Outliner<'s> {
    source: &'s Arc<Source>,
    syntax: Syntax,
}

impl<'s> Outliner<'s> {
    pub fn new(source: &'s Arc<Source>) -> Self {
        Self {
            source,
            syntax: Syntax::default(),
        }
    }

    fn saved(&self, span: Span) -> Range<usize> {
        self.source.saved_offset(span.start as usize)..self.source.saved_offset(span.end as usize)
    }

    /// Adds a node, and gives its position.
    pub fn node(&mut self, kind: NodeKind, span: Span, parent: Option<usize>) -> usize {
        self.syntax.nodes.push(Node {
            kind,
            range: self.saved(span),
            parent,
        });
        self.syntax.nodes.len() - 1
    }

    /// Moves the end of a node to that of `span`.
    pub fn extend(&mut self, node: usize, span: Span) {
        self.syntax.nodes[node].range.end = self.saved(span).end;
    }

    pub fn comment(&mut self, span: Span) {
        self.syntax.comments.push(self.saved(span));
    }

    pub fn name(&mut self, text: &str, span: Span, role: NameRole) {
        self.syntax.names.push(Name {
            text: text.to_owned(),
            range: self.saved(span),
            role,
        });
    }

    pub fn finish(mut self, mistakes: Vec<Diagnostic>) -> Syntax {
        // A name that is found twice keeps the role that it was given first.
        sort::by_key(&mut self.syntax.names, |name| name.range.start);
        self.syntax.names.dedup_by_key(|name| name.range.start);
        self.syntax.diagnostics = mistakes
            .into_iter()
            .map(|mistake| mistake.within(self.source))
            .collect();
        self.syntax
    }
}
