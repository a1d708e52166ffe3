//! The outline of the file of a process algebra.

use super::file::{Dialect, File, Statement};
use super::parse::names_in;
use super::scan::{defining_sign, quoted_length};
use super::statements::Reading;
use super::tree::{Name, Term, TermId};
use crate::base::{Source, Span};
use crate::languages::outline::{NameRole, NodeKind, Outliner, Syntax};
use rustc_hash::FxHashSet;
use std::sync::Arc;

pub(crate) fn outline(source: &Arc<Source>, dialect: Dialect) -> Syntax {
    let Reading { file, notes, refusal } = File::read(&source.text, dialect);
    let mut walk = Walk {
        file: &file,
        outliner: Outliner::new(source),
        families: families(&file),
        labels: labels(&file),
        indices: FxHashSet::default(),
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

fn families(file: &File) -> FxHashSet<&str> {
    let names = file.definitions.iter().map(|definition| &definition.name);
    names
        .filter(|name| name.member.is_some())
        .map(|name| name.text.as_str())
        .collect()
}

/// The names in sets that nothing defines.
fn labels(file: &File) -> FxHashSet<&str> {
    let mut labels = FxHashSet::default();
    for (_, term) in file.tree.iter() {
        if let Term::Set(entries) = term {
            labels.extend(entries.iter().filter_map(|&entry| file.tree.name(entry)));
        }
    }
    for definition in &file.definitions {
        labels.remove(definition.name.text.as_str());
    }
    labels
}

struct Walk<'f> {
    file: &'f File,
    outliner: Outliner<'f>,
    families: FxHashSet<&'f str>,
    labels: FxHashSet<&'f str>,
    /// Those that the statement at hand binds.
    indices: FxHashSet<&'f str>,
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
        let name = statement.defines.map(|id| &self.file.definitions[id].name);
        if let Some(name) = name {
            self.outliner.name(&name.text, name.span, NameRole::Definition);
            if name.member.is_none() {
                self.outliner.node(NodeKind::Name, name.span, Some(parent));
            }
        }

        let tree = &self.file.tree;
        let roots: Vec<_> = [body].into_iter().chain(name.and_then(|name| name.member)).collect();
        let bound = |id: TermId| match tree[id] {
            Term::Binder { name, .. } => tree.name(name),
            _ => None,
        };
        self.indices = roots
            .iter()
            .flat_map(|&root| tree.descendants(root))
            .filter_map(bound)
            .collect();

        let role = NameRole::Use;
        let mut pending: Vec<_> = roots.into_iter().map(|term| Pending { term, parent, role }).collect();
        let mut parts = Vec::new();
        while let Some(next) = pending.pop() {
            let parent = self.term(&next);
            let term = &tree[next.term];
            if let Term::Call(name, arguments) = term
                && name == "read"
                && !self.families.contains("read")
            {
                for &path in arguments {
                    self.outliner.node(NodeKind::Text, tree.span(path), Some(parent));
                }
                continue;
            }

            term.push_parts(&mut parts);
            for part in parts.drain(..) {
                let role = match term {
                    Term::Colon(head, _) if *head == part => NameRole::Action,
                    Term::Call(..) => NameRole::Use,
                    _ => next.role,
                };
                pending.push(Pending {
                    term: part,
                    parent,
                    role,
                });
            }
        }
    }

    /// Adds a term and the names that it holds itself, and gives its position.
    fn term(&mut self, &Pending { term, parent, role }: &Pending) -> usize {
        let span = self.file.tree.span(term);
        let term = &self.file.tree[term];
        for action in term.listed() {
            self.outliner.name(&action.text, action.span, NameRole::Action);
        }

        let kind = match term {
            Term::Number(_) => NodeKind::Number,
            Term::Name(text) => {
                let is_index = self.indices.contains(text.as_str()) || self.labels.contains(text.as_str());
                let is_used = role == NameRole::Use;
                self.outliner
                    .name(text, span, if is_index && is_used { NameRole::Index } else { role });
                NodeKind::Name
            }
            Term::Count(text) => {
                // The name's own span leaves out the brackets.
                let inner = self.names_at(span).pop().filter(|name| name.text == *text);
                let inner = inner.map_or(span, |name| name.span);
                self.outliner.name(text, inner, role);
                NodeKind::Name
            }
            Term::Call(text, _) if role == NameRole::Action || self.families.contains(text.as_str()) => {
                self.outliner.name(text, self.name_of_member(span), role);
                NodeKind::Call
            }
            Term::Call(..) | Term::Priority(_) | Term::Over(_) => NodeKind::Call,
            Term::Table(_) | Term::Set(_) => NodeKind::List,
            Term::Role(_) | Term::Reaction { .. } => NodeKind::Activity,
            Term::Activity { action, .. } => {
                self.outliner.name(&action.text, action.span, NameRole::Action);
                NodeKind::Activity
            }
            _ => NodeKind::Operation,
        };
        self.outliner.node(kind, span, Some(parent))
    }

    /// The span of `S` in `S(i)`, which may have parentheses around it.
    fn name_of_member(&self, member: Span) -> Span {
        let text = self.file.code_at(member);
        let rest = text.trim_start_matches(|character: char| character == '(' || character.is_whitespace());
        let length = quoted_length(rest.as_bytes(), 0)
            .or(rest.find('('))
            .unwrap_or(rest.len());
        Span::of(rest[..length].trim_end(), member.range().end - rest.len())
    }

    /// Even here, a name before a defining sign is known to be defined.
    fn unreadable(&mut self, span: Span) {
        self.outliner.node(NodeKind::Unreadable, span, None);
        for Name { text, span, .. } in self.names_at(span) {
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
