//! Walks the system equation and its named parts, and lists the species and the steps that join them.

use super::{Species, Start, Step, System, is_species, split_location};
use crate::base::stack::deep;
use crate::base::{Span, error};
use crate::languages::biopepa::statements::Statements;
use crate::languages::syntax::{DefinitionId, Name, Scope, Term, TermId};
use crate::math::expr::Op;
use rustc_hash::FxHashMap;

impl<'a> System<'a> {
    pub fn read(scope: &mut Scope<'a>, statements: &Statements) -> Self {
        let mut reader = Reader {
            scope,
            statements,
            system: Self::default(),
            mentions: FxHashMap::default(),
        };
        if let Some(top) = statements.system {
            reader.part(top);
        }
        reader.system
    }
}

struct Reader<'r, 'a> {
    scope: &'r mut Scope<'a>,
    statements: &'r Statements,
    system: System<'a>,
    /// Where each species and each named part was first met.
    mentions: FxHashMap<&'a str, Span>,
}

impl<'a> Reader<'_, 'a> {
    /// Adds the steps of a part, and tells whether there were any. After a mistake there may be none.
    fn part(&mut self, id: TermId) -> bool {
        let tree = &self.scope.file.tree;
        deep(|| match &tree[id] {
            Term::Cooperation { left, shared, right } => self.join([*left, *right], shared.as_deref()),
            Term::Binary(Op::Or, left, right) => self.join([*left, *right], Some(&[])),
            Term::Copies { inner, count, .. } => self.named(*inner, Some(*count)),
            _ => self.named(id, None),
        })
    }

    fn join(&mut self, sides: [TermId; 2], shared: Option<&'a [Name]>) -> bool {
        let [left, right] = sides.map(|side| self.part(side));
        self.system.steps.extend((left && right).then_some(Step::Join(shared)));
        left || right
    }

    fn named(&mut self, id: TermId, start: Option<TermId>) -> bool {
        let file = self.scope.file;
        let span = file.tree.span(id);
        let Some(name) = file.tree.name(id) else {
            return false;
        };
        if let Some(first) = self.mentions.insert(name, span) {
            let found = error::meaning(format!("`{name}` is in the system twice"));
            self.scope
                .notes
                .push(found.at(span, "and again here").at(first, "first here"));
            return false;
        }

        let (plain, location) = split_location(name);
        let Some(definition) = self.scope.find(plain) else {
            self.scope.undefined(plain, span, true);
            return false;
        };
        self.scope.used[definition] = true;
        let own = &file.definitions[definition];
        let mistake = match file.tree[own.body] {
            Term::Subsystem(inner) if start.is_none() && location.is_none() => return self.part(inner),
            Term::Subsystem(_) => {
                format!("`{plain}` is a part of the system, so it has no count or location of its own")
            }
            Term::Broken => return self.add(name, definition, start, span),
            _ if is_species(self.scope, definition) => return self.add(name, definition, start, span),
            _ => format!("`{plain}` is a number, but a species belongs here"),
        };
        let found = error::meaning(mistake).at(span, "used as a species");
        self.scope.notes.push(found.at(own.name.span, "defined here"));
        false
    }

    fn add(&mut self, name: &'a str, definition: DefinitionId, start: Option<TermId>, span: Span) -> bool {
        let (_, location) = split_location(name);
        if let Some(location) = location.filter(|_| !self.scope.file.is_damaged) {
            let written = Name::new(name.to_owned(), span);
            self.scope.notes.ok(self.statements.check_location(location, &written));
        }

        self.system.steps.push(Step::Species(name));
        self.system.species.push(Species {
            name,
            location,
            definition,
            span,
            start: start.map_or(Start::Forgotten, Start::Written),
        });
        true
    }
}
