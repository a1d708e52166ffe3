//! The events as they were written, before their names mean anything.

use crate::base::Source;
use crate::languages::syntax::{File, Term, TermId, Text};
use std::sync::Arc;

pub(crate) struct Written<'a> {
    /// The model's own text.
    pub(super) model: &'a Text,
    pub(super) given: &'a [Text],
}

#[derive(Clone, Copy)]
pub(super) struct Statement<'s> {
    pub source: &'s Arc<Source>,
    pub file: &'s File,
    pub term: TermId,
}

impl<'a> Written<'a> {
    /// Nothing, in a language that has no statements.
    pub(super) fn file(&self) -> Option<&'a File> {
        Some(&self.model.file).filter(|file| !file.definitions.is_empty() || !file.bare.is_empty())
    }

    pub(super) fn statements(&self) -> impl Iterator<Item = Statement<'_>> {
        let texts = [self.model].into_iter().chain(self.given);
        texts.flat_map(|Text { source, file }| file.events.iter().map(move |&term| Statement { source, file, term }))
    }

    /// Every term of every event, with its file.
    fn terms(&self) -> impl Iterator<Item = (&File, &Term)> {
        self.statements()
            .flat_map(|Statement { file, term, .. }| file.tree.descendants(term).map(move |id| (file, &file.tree[id])))
    }

    pub(super) fn names_set(&self) -> impl Iterator<Item = &str> {
        self.terms().filter_map(|(file, term)| match *term {
            Term::Assignment { name, .. } => file.tree.name(name),
            _ => None,
        })
    }

    /// Every name but for those that are only set, which a model gains nothing from.
    pub fn names_used(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for Statement { file, term, .. } in self.statements() {
            let mut last_set = None;
            for id in file.tree.descendants(term) {
                match file.tree[id] {
                    Term::Assignment { name, .. } => last_set = Some(name),
                    _ if last_set == Some(id) => {}
                    _ => names.extend(file.tree.name(id)),
                }
            }
        }
        names
    }

    /// The states that individuals are moved from and to, without the numbers of their counters.
    pub fn transfers(&self) -> Vec<[&str; 2]> {
        fn state(file: &File, id: TermId) -> Option<&str> {
            file.tree.name(id)?.split('@').next()
        }
        let ends = self.terms().filter_map(|(file, term)| match *term {
            Term::Transfer { from, to, .. } => Some([state(file, from)?, state(file, to)?]),
            _ => None,
        });
        ends.collect()
    }
}
