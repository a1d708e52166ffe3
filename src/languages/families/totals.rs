//! Looks out for the bare name of a family where one member was meant.
//!
//! The bare name is the sum of the members. That is what a share is divided by, and seldom what anything else wants.

use super::expander::{Expander, Site};
use crate::base::{error, warning};
use crate::languages::syntax::{DefinitionId, Term, TermId};
use crate::math::expr::Op;

impl<'a> Expander<'a> {
    /// The bare names of families in a term, other than in a divisor.
    fn totals_in(&self, site: Site<'a>, id: TermId) -> Vec<(TermId, &'a str)> {
        let mut found = Vec::new();
        let mut pending = vec![id];
        while let Some(id) = pending.pop() {
            match &site.tree[id] {
                Term::Name(name) if self.heads.contains_key(name.as_str()) => found.push((id, name.as_str())),
                &Term::Binary(Op::Div, above, _) => pending.push(above),
                &Term::Colon(_, target) => pending.push(target),
                other => other.push_parts(&mut pending),
            }
        }
        found
    }

    /// Whether the members of a family are numbers that no count goes into.
    fn is_of_parameters(&mut self, name: &str) -> bool {
        let Some(family) = self.family(name) else { return false };
        let body = self.file.definitions[self.heads[name][0]].body;
        let is_set = self.changing.contains(name) && !self.is_process(Site::top(&self.file.tree), body);
        is_set
            || family
                .members()
                .first()
                .is_some_and(|first| self.constant(&first.name).is_ok())
    }

    /// Warns of `(die, mu)` in the definition of a family, where `mu` has a member for each of that family's.
    pub fn doubt_totals(&mut self, definition: DefinitionId) {
        let file = self.file;
        let site = Site::top(&file.tree);
        let own_axes = self.axes(definition);
        let set_text = |axis: TermId| match file.tree[axis] {
            Term::Binder { set, .. } => file.code_at(file.tree.span(set)),
            _ => file.code_at(file.tree.span(axis)),
        };

        for (id, name) in self.totals_in(site, file.definitions[definition].body) {
            let is_own_too = |&axis: &TermId| own_axes.iter().any(|&own| set_text(own) == set_text(axis));
            let has_same_sets = self.axes(self.heads[name][0]).iter().all(is_own_too);
            if has_same_sets && self.is_of_parameters(name) {
                let found = warning(format!(
                    "`{name}` has no index here, so it is the sum of all its members"
                ))
                .at(site.span(id), "this is a family")
                .help(format!(
                    "write `{name}(i)` for each member's own, or `sum(j in …, {name}(j))` for the sum"
                ));
                self.notes.push(found);
            }
        }
    }

    /// Refuses `S -> V with cover`, and `S(*) = S / 2`. `set` is the family that the effect sets, if it sets one.
    pub fn refuse_totals(&mut self, site: Site<'a>, value: TermId, set: Option<&str>) {
        for (id, name) in self.totals_in(site, value) {
            if set == Some(name) || self.is_of_parameters(name) {
                let span = site.span(id);
                let found = error::meaning(format!("`{name}` here could mean each member's own, or their sum"))
                    .at(span, "this is a family")
                    .help(format!(
                        "write `{name}(*)` for each one's own, or `sum(i in …, {name}(i))`"
                    ));
                self.report(span, |_| found);
            }
        }
    }
}
