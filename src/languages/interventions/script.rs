//! The events as they were written, before their names mean anything.

use crate::base::{Error, Result, Source};
use crate::languages::syntax::{File, Term, TermId};
use std::sync::Arc;

/// The events of one text.
struct Given {
    source: Arc<Source>,
    file: File,
}

pub(crate) struct Written<'a> {
    source: &'a Arc<Source>,
    file: Option<&'a File>,
    given: Vec<Given>,
}

#[derive(Clone, Copy)]
pub(super) struct Statement<'s> {
    pub source: &'s Arc<Source>,
    pub file: &'s File,
    pub term: TermId,
}

impl<'a> Written<'a> {
    pub(super) fn read(source: &'a Arc<Source>, file: Option<&'a File>, texts: &[String]) -> Result<Self> {
        let mut given = Vec::new();
        let mut mistakes = Vec::new();
        for text in texts {
            let source = Source::new("⟦event⟧", text);
            match File::of_events(&source.text) {
                Ok(file) => given.push(Given { source, file }),
                Err(failure) => mistakes.extend(failure.within(&source).into_diagnostics()),
            }
        }

        if mistakes.is_empty() {
            Ok(Self { source, file, given })
        } else {
            Err(Error::new(mistakes))
        }
    }

    pub(super) fn file(&self) -> Option<&'a File> {
        self.file
    }

    pub(super) fn statements(&self) -> impl Iterator<Item = Statement<'_>> {
        let own = self.file.map(|file| (self.source, file));
        let given = self.given.iter().map(|given| (&given.source, &given.file));
        own.into_iter()
            .chain(given)
            .flat_map(|(source, file)| file.events.iter().map(move |&term| Statement { source, file, term }))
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
