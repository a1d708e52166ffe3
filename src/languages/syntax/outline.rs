//! The outline of a PEPA or WSCCS file.

use super::file::{Dialect, File, Statement};
use super::parse::names_in;
use super::scan::defining_sign;
use super::statements::Reading;
use super::tree::{Name, Term, TermId};
use crate::base::{Source, Span};
use crate::languages::outline::{NameRole, NodeKind, Outliner, Syntax};
use std::sync::Arc;

pub(crate) fn outline(source: &Arc<Source>, dialect: Dialect) -> Syntax {
    let Reading { file, notes, refusal } = File::read(&source.text, dialect);
    let mut walk = Walk {
        file: &file,
        outliner: Outliner::new(source),
    };
    for &comment in &file.comments {
        walk.outliner.comment(comment);
    }
    for statement in &file.statements {
        walk.statement(statement);
    }
    walk.outliner
        .finish(refusal.map_or_else(|| notes.finish(), |refusal| vec![refusal]))
}

struct Walk<'f> {
    file: &'f File,
    outliner: Outliner<'f>,
}

/// A term that is yet to be added.
struct Pending {
    term: TermId,
    parent: usize,
    /// That of any name in it.
    role: NameRole,
}

impl Walk<'_> {
    fn statement(&mut self, statement: &Statement) {
        let Some(body) = statement.body else {
            return self.unreadable(statement.span);
        };
        let parent = self.outliner.node(NodeKind::Statement, statement.span, None);
        if let Some(id) = statement.defines {
            let name = &self.file.definitions[id].name;
            self.outliner.node(NodeKind::Name, name.span, Some(parent));
            self.outliner.name(&name.text, name.span, NameRole::Definition);
        }

        let mut pending = vec![Pending {
            term: body,
            parent,
            role: NameRole::Use,
        }];
        let mut parts = Vec::new();
        while let Some(next) = pending.pop() {
            let parent = self.term(&next);
            let term = &self.file.tree[next.term];
            term.push_parts(&mut parts);
            for part in parts.drain(..) {
                let is_action = matches!(term, Term::Colon(head, _) if *head == part);
                pending.push(Pending {
                    term: part,
                    parent,
                    role: if is_action { NameRole::Action } else { next.role },
                });
            }
        }
    }

    /// Adds a term and the names that it holds itself, and gives its position.
    fn term(&mut self, &Pending { term, parent, role }: &Pending) -> usize {
        let span = self.file.tree.span(term);
        let (kind, actions) = match &self.file.tree[term] {
            Term::Number(_) => (NodeKind::Number, &[][..]),
            Term::Name(text) => {
                self.outliner.name(text, span, role);
                (NodeKind::Name, &[][..])
            }
            Term::Count(text) => {
                // The name's own span leaves out the brackets.
                let inner = self.names_at(span).pop().map_or(span, |name| name.span);
                self.outliner.name(text, inner, role);
                (NodeKind::Name, &[][..])
            }
            Term::Call(..) | Term::Priority(_) => (NodeKind::Call, &[][..]),
            Term::Activity { action, .. } => (NodeKind::Activity, std::slice::from_ref(action)),
            Term::Copies { shared: actions, .. }
            | Term::Cooperation {
                shared: Some(actions), ..
            }
            | Term::Hiding(_, actions)
            | Term::Restriction(_, actions)
            | Term::Relabelling(_, actions) => (NodeKind::Operation, &actions[..]),
            _ => (NodeKind::Operation, &[][..]),
        };

        for action in actions {
            self.outliner.name(&action.text, action.span, NameRole::Action);
        }
        self.outliner.node(kind, span, Some(parent))
    }

    /// Even here, a name before a defining sign is known to be defined.
    fn unreadable(&mut self, span: Span) {
        self.outliner.node(NodeKind::Unreadable, span, None);
        for Name { text, span } in self.names_at(span) {
            let after = self.file.code[span.end as usize..].trim_start();
            let is_defined = defining_sign(after.as_bytes(), 0).is_some();
            self.outliner.name(
                &text,
                span,
                if is_defined {
                    NameRole::Definition
                } else {
                    NameRole::Unknown
                },
            );
        }
    }

    fn names_at(&self, span: Span) -> Vec<Name> {
        names_in(&self.file.code[span.range()], span.start as usize)
    }
}
