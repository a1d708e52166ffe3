//! Events whose effects fall on many members, one by one.

use super::expander::{Expander, Site};
use super::members::Indices;
use crate::base::error;
use crate::languages::syntax::{Term, TermId};
use crate::model::Family;

/// One of those that an effect changes.
struct Changed<'a> {
    site: Site<'a>,
    /// Nothing, for a plain name.
    indices: Option<Indices>,
}

impl<'a> Expander<'a> {
    pub fn event(&mut self, site: Site<'a>, id: TermId) -> TermId {
        let mut timing = |part: TermId| {
            self.allow_for_term(site, part);
            self.copy(site, part)
        };
        let term = match site.tree[id] {
            Term::At {
                time,
                period,
                ref effects,
            } => Term::At {
                time: timing(time),
                period: period.map(timing),
                effects: self.effects(site, effects),
            },
            Term::When { condition, ref effects } => Term::When {
                condition: timing(condition),
                effects: self.effects(site, effects),
            },
            _ => unreachable!("a file lists only events as events"),
        };
        self.out.push(term, site.span(id))
    }

    fn effects(&mut self, site: Site<'a>, written: &[TermId]) -> Vec<TermId> {
        let mut made = Vec::new();
        for &effect in written {
            let (target, value) = match site.tree[effect] {
                Term::Assignment { name, value } => (name, Some(value)),
                Term::Transfer { from, chance, .. } => (from, chance),
                _ => unreachable!("the grammar has no other effects"),
            };

            let all = self.changed(site, effect, target);
            if let Some(value) = value {
                if all.len() > 1 {
                    let is_set = matches!(site.tree[effect], Term::Assignment { .. });
                    self.refuse_totals(site, value, site.tree.head(target).filter(|_| is_set));
                }
                for changed in &all {
                    self.allow_for_term(changed.site, value);
                }
                self.require_memory();
            }
            for changed in all {
                made.extend(self.effect(effect, &changed));
            }
        }
        made
    }

    /// Those that stand before the `=` or the `->`.
    fn changed(&mut self, site: Site<'a>, effect: TermId, target: TermId) -> Vec<Changed<'a>> {
        let span = site.span(target);
        let name = site.tree.head(target).unwrap_or_default();
        let written = match &site.tree[target] {
            Term::Call(_, written) => &written[..],
            _ => &[],
        };
        let Some(family) = self.family(name) else {
            return vec![Changed { site, indices: None }];
        };

        if written.is_empty() && matches!(site.tree[effect], Term::Assignment { .. }) {
            let found = error::meaning(format!("`{name}` is a family, so it cannot be set as one number"))
                .at(span, "set here")
                .help(format!("set each member, as in `{name}(*) = {name}(*) / 2`"));
            self.report(span, |_| found);
            return Vec::new();
        }
        if written.is_empty() || written.iter().any(|&id| site.tree[id] == Term::EveryIndex) {
            return self.each_starred(site, target, written, &family);
        }

        let turns = self.turns(site, written);
        self.allow_for(turns, span);
        self.require_memory();
        let mut all = Vec::new();
        self.each(site, written, &mut |_, site, indices| {
            all.push(Changed {
                site,
                indices: Some(indices.into()),
            });
        });
        all
    }

    /// A bare name is read as if it had a `*`.
    fn each_starred(
        &mut self,
        site: Site<'a>,
        target: TermId,
        written: &[TermId],
        family: &Family,
    ) -> Vec<Changed<'a>> {
        let span = site.span(target);
        if written.iter().any(|&id| self.is_set(site, id)) {
            let found = error::meaning("an effect takes either `*` or sets for its indices, and not both");
            self.report(span, |_| found.at(span, "write a set in the place of each `*`"));
            return Vec::new();
        }

        let mut all = Vec::new();
        for values in self.starred(site, written, family, &|_| true) {
            let site = self.with_stars(site, &values);
            let indices = match written {
                [] => Some(values),
                _ => self.indices(site, written, Some(family)).map(|own| own.value),
            };
            all.extend(indices.map(|indices| Changed {
                site,
                indices: Some(indices),
            }));
        }
        if all.is_empty() && !family.members().is_empty() {
            self.report(span, |_| {
                error::unknown_name("no member has these indices").at(span, "named here")
            });
        }
        all
    }

    /// Nothing, after a mistake.
    fn effect(&mut self, id: TermId, changed: &Changed<'a>) -> Option<TermId> {
        let site = changed.site;
        let term = match site.tree[id] {
            Term::Assignment { name, value } => Term::Assignment {
                name: self.same_member(name, changed)?,
                value: self.copy(site, value),
            },
            Term::Transfer { from, to, chance } => Term::Transfer {
                from: self.same_member(from, changed)?,
                to: self.destination(to, changed)?,
                chance: chance.map(|chance| self.copy(site, chance)),
            },
            _ => return None,
        };
        Some(self.make(site, id, term))
    }

    /// The member of the family at `id` that has the indices of `changed`. A plain name is itself.
    fn same_member(&mut self, id: TermId, Changed { site, indices }: &Changed<'a>) -> Option<TermId> {
        let name = site.tree.head(id).unwrap_or_default();
        let (Some(family), Some(indices)) = (self.family(name), indices) else {
            return self.one_name(*site, id);
        };
        let span = site.span(id);
        let member = self.member_at(name, &family, indices, span)?;
        Some(self.out.push(Term::Name(member), span))
    }

    /// What follows `->`. A bare family takes each individual into the member that has the same indices.
    fn destination(&mut self, id: TermId, changed: &Changed<'a>) -> Option<TermId> {
        let site = changed.site;
        match &site.tree[id] {
            Term::Name(name) if self.is_family(name) && changed.indices.is_none() => {
                let span = site.span(id);
                let found = error::meaning(format!(
                    "`{name}` is a family, so this does not say which member they go to"
                ));
                self.report(span, |_| found.at(span, format!("name one, as in `{name}(1)`")));
                None
            }
            Term::Name(_) => self.same_member(id, changed),
            _ => self.one_name(site, id),
        }
    }

    fn one_name(&mut self, site: Site<'a>, id: TermId) -> Option<TermId> {
        let made = self.copy(site, id);
        match (&site.tree[id], &self.out[made]) {
            (_, Term::Name(_)) | (Term::Number(_), _) => Some(made),
            (_, Term::Broken) => None,
            _ => {
                let span = site.span(id);
                self.report(span, |_| {
                    error::meaning("an event changes a parameter or a state").at(span, "this is neither")
                });
                None
            }
        }
    }
}
