//! The families that a model uses and does not define. Their members are symbols, or get their values from the settings.

use super::constants::Indexed;
use super::expander::{Expander, Site};
use crate::base::{Span, error, sort};
use crate::languages::syntax::{Term, TermId, is_function};
use crate::model::{Family, Member, member_name};
use std::sync::Arc;

impl<'a> Expander<'a> {
    /// The name of such a member, and the span of its call.
    pub fn supplied_member(&mut self, site: Site<'a>, id: TermId) -> Option<(String, Span)> {
        let Term::Call(name, written) = &site.tree[id] else {
            return None;
        };
        if !self.supplied.contains_key(name.as_str()) && !self.is_supplied(name) {
            return None;
        }

        let (indices, _) = self.quietly(|expander| expander.indices(site, written, None));
        let Indexed { value, binding } = indices?;
        let member = member_name(name, &value);
        let span = site.tree.span(id).bound(binding);

        let known = self.supplied.entry(name).or_default();
        let arity = known.values().next().map_or(value.len(), |first| first.len());
        if arity == value.len() {
            known.insert(member.as_str().into(), value[..].into());
        } else {
            let found = error::meaning(format!("`{name}` must always have the same number of indices"));
            self.report(span, |_| found.at(span, format!("elsewhere it has {arity}")));
        }
        Some((member, span))
    }

    fn is_supplied(&self, name: &str) -> bool {
        let is_member = |given: &&str| given.strip_prefix(name).is_some_and(|rest| rest.starts_with('_'));
        let is_open = self.compiled.is_none() && !is_function(name) && name != "read" && !self.plain.contains_key(name);
        is_open && (self.settings.symbolic || self.given.keys().any(is_member))
    }

    /// Makes a family of each, for events and observables to name.
    pub fn gather_supplied(&mut self) {
        for (name, members) in std::mem::take(&mut self.supplied) {
            let members = members.into_iter().map(|(name, indices)| Member { name, indices });
            let mut members: Vec<_> = members.collect();
            sort::by(&mut members, |a, b| self.compare(&a.indices, &b.indices));
            let family = Family::new(members[0].indices.len(), members);
            self.families.defined.insert(name.to_owned(), Arc::new(family));
        }

        // Only a definition says which members there are to add up.
        let tree = &self.file.tree;
        for (id, term) in tree.iter() {
            if let Term::Name(name) = term
                && self.families.defined.contains_key(name)
                && !self.heads.contains_key(name.as_str())
                && !self.is_set_name(name)
            {
                let span = tree.span(id);
                let found = error::meaning(format!(
                    "`{name}` has indices elsewhere, but no definition says what they run through"
                ))
                .at(span, "this has none")
                .help(format!(
                    "write `sum(j in …, {name}(j))` for the sum, or rename one of them"
                ));
                self.report(span, |_| found);
            }
        }
    }
}
