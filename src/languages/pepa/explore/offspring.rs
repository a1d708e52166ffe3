//! What a prefix leads to: one state, several individuals, or none.

use super::{Explorer, Visit, contains_itself};
use crate::base::stack::deep;
use crate::base::{Diagnostic, Span, error};
use crate::languages::pepa::states::{Offspring, Targets};
use crate::languages::syntax::{DefinitionId, Term, TermId};
use crate::math::expr::Op;
use crate::model::{needs_value, whole};
use smallvec::smallvec;

/// A change in a count has 32 bits, and those of several partners are added up.
const LARGEST_LITTER: i32 = 10_000_000;

impl Explorer<'_, '_> {
    /// Those who take the place of an individual. `owner` is the definition that the term stands in.
    pub(super) fn targets(&mut self, id: TermId, owner: &str) -> Targets {
        let is_nobody = *self.scope.meaning(id) == Term::Number(0.0);
        if !is_nobody && !self.is_composite(id) {
            let state = self.state(id, owner);
            return smallvec![Offspring { state, copies: 1 }];
        }
        if let Some(definition) = self.scope.definition_of(id) {
            return self.named_targets(id, definition);
        }

        let tree = &self.scope.file.tree;
        deep(|| match tree[id] {
            Term::Binary(Op::Or, left, right) => self.side_by_side(id, [left, right], owner),
            Term::Cooperation {
                left,
                shared: Some(ref shared),
                right,
            } if shared.is_empty() => self.side_by_side(id, [left, right], owner),
            Term::Copies {
                inner,
                count,
                ref shared,
            } if shared.is_empty() => self.litter(id, inner, count, owner),
            Term::Number(_) | Term::Nobody => Targets::new(),
            _ => {
                self.report(cooperation_under_prefix(tree.span(id)));
                Targets::new()
            }
        })
    }

    /// Each name is worked out once, which keeps definitions that double at each step cheap.
    fn named_targets(&mut self, id: TermId, own: DefinitionId) -> Targets {
        let file = self.scope.file;
        let definition = &file.definitions[own];
        self.scope.used[own] = true;

        match self.products.get(&own) {
            Some(Visit::Finished(targets)) => targets.clone(),
            Some(Visit::Begun) => {
                self.report(contains_itself(&definition.name, file.tree.span(id)));
                Targets::new()
            }
            None => {
                self.products.insert(own, Visit::Begun);
                let targets = deep(|| self.targets(definition.body, &definition.name.text));
                self.products.insert(own, Visit::Finished(targets.clone()));
                targets
            }
        }
    }

    fn side_by_side(&mut self, id: TermId, [left, right]: [TermId; 2], owner: &str) -> Targets {
        let mut all = self.targets(left, owner);
        for more in self.targets(right, owner) {
            match all.iter_mut().find(|known| known.state == more.state) {
                Some(known) => known.copies += more.copies,
                None => all.push(more),
            }
        }
        self.within_limit(all, id)
    }

    fn litter(&mut self, id: TermId, inner: TermId, count: TermId, owner: &str) -> Targets {
        let copies = self.whole_copies(count);
        let mut all = self.targets(inner, owner);
        for offspring in &mut all {
            offspring.copies = offspring.copies.saturating_mul(copies);
        }
        self.within_limit(all, id)
    }

    fn whole_copies(&mut self, count: TermId) -> i32 {
        let span = self.scope.file.tree.span(count);
        let size = self.scope.size(count);
        let graph = &mut self.scope.graph;
        self.states.is_shaped_by_values |= graph.literal(size).is_none();

        let value = graph.shape_by(size);
        let found = match whole(value) {
            _ if !graph.is_fixed(size) => error::unsupported("an event cannot change a number of offspring")
                .at(span, "this follows a parameter that changes")
                .help("write a branch for each number, and let the event change their rates"),
            Some(copies) => return copies as i32,
            // An earlier mistake, or a negative count, has a message of its own.
            None if value < 0.0 || self.scope.notes.has_errors() => return 1,
            None if value.is_nan() => needs_value("a number of offspring", span),
            None => error::bad_value("a number of offspring must be whole")
                .at(span, "not a whole number")
                .help("for a mean of 2.5, write one branch with 2 and another with 3"),
        };
        self.report(found);
        1
    }

    fn within_limit(&mut self, all: Targets, id: TermId) -> Targets {
        if all.iter().all(|offspring| offspring.copies <= LARGEST_LITTER) {
            return all;
        }
        let found = error::too_large("one action makes more than the limit of 10,000,000 offspring");
        self.report(found.at(self.scope.file.tree.span(id), "this is too many"));
        Targets::new()
    }
}

fn cooperation_under_prefix(span: Span) -> Diagnostic {
    error::meaning("a prefix cannot lead to a cooperation on actions, or to hiding")
        .at(span, "this stands under a prefix")
        .help("join offspring with `||`; they take part in the cooperations of their parent")
}
