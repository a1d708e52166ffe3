//! Actions with indices, and the lists that name whole families of them.
//!
//! A family of actions has no definition: its members are those that some branch takes. So a list that names one is
//! filled in last, when all the branches have been made.

use super::expander::{Expander, Pattern, Site};
use crate::base::{Diagnostic, Index, Span, error, sort};
use crate::languages::syntax::{Name, OVERLINES, Term, TermId, Tree};
use crate::math::expr::Op;
use crate::model::{Family, Member, member_name};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The actions in what stands before a `:` in WSCCS.
fn actions_in(tree: &Tree, head: TermId) -> Vec<TermId> {
    let mut found = Vec::new();
    let mut pending = vec![head];
    while let Some(id) = pending.pop() {
        match tree[id] {
            Term::CoAction(_) | Term::Together(..) => tree[id].push_parts(&mut pending),
            Term::Binary(Op::Pow, action, _) => pending.push(action),
            _ => found.push(id),
        }
    }
    found
}

impl<'a> Expander<'a> {
    /// Notes which actions are written with indices, and which without.
    pub fn find_actions(&mut self, site: Site<'a>) {
        let tree = site.tree;
        for (_, term) in tree.iter() {
            let written: Vec<_> = match term {
                Term::Activity { action, .. } => vec![action],
                Term::Relabelling(_, names) => names.iter().step_by(2).collect(),
                _ => Vec::new(),
            };
            for name in written {
                self.meet_action(site, &name.text, name.span, name.member);
            }

            let Term::Colon(head, _) = *term else { continue };
            for id in actions_in(tree, head) {
                if let Some(name) = tree.head(id).filter(|name| !name.contains(OVERLINES)) {
                    self.meet_action(site, name, tree.span(id), Some(id));
                }
            }
        }
    }

    fn meet_action(&mut self, site: Site, name: &'a str, span: Span, call: Option<TermId>) {
        let (arity, span) = match call.map(|id| (&site.tree[id], site.tree.span(id))) {
            Some((Term::Call(_, indices), span)) => (indices.len(), span),
            _ => (0, span),
        };
        let plain = self.actions.plain.get(name).map(|&span| (span, 0));
        match plain.or(self.actions.families.get(name).copied()) {
            None if arity == 0 => _ = self.actions.plain.insert(name, span),
            None => _ = self.actions.families.insert(name, (span, arity)),
            Some((_, known)) if known == arity => {}
            Some(first) => self.report(span, |_| other_arity(name, [(span, arity), first])),
        }
    }

    /// The action of an activity.
    pub fn action(&mut self, site: Site<'a>, written: &'a Name) -> Name {
        let member = written
            .member
            .and_then(|call| self.taken_member(site, call, &written.text));
        let (text, span) = member.unwrap_or_else(|| (written.text.clone(), written.span.bound(site.unbound)));
        Name::new(text, span)
    }

    /// What stands before a `:` in WSCCS.
    pub fn copy_action(&mut self, site: Site<'a>, id: TermId) -> TermId {
        let term = match site.tree[id] {
            Term::CoAction(inner) => Term::CoAction(self.copy_action(site, inner)),
            Term::Together(left, right) => Term::Together(self.copy_action(site, left), self.copy_action(site, right)),
            Term::Binary(Op::Pow, action, power) => {
                Term::Binary(Op::Pow, self.copy_action(site, action), self.copy(site, power))
            }
            Term::Name(_) => site.tree[id].clone(),
            Term::Call(ref name, _) => {
                let plain = name.replace(OVERLINES, "");
                let known = self.actions.families.get_key_value(plain.as_str());
                let member = self.taken_member(site, id, known.map_or(name, |(&own, _)| own));
                let action = self.named(member, site.span(id));
                if plain == *name {
                    return action;
                }
                Term::CoAction(action)
            }
            _ => return self.copy(site, id),
        };
        self.make(site, id, term)
    }

    /// The member that a branch takes, which is noted as one of its family.
    fn taken_member(&mut self, site: Site<'a>, call: TermId, family: &'a str) -> Option<(String, Span)> {
        let Term::Call(_, written) = &site.tree[call] else {
            return None;
        };
        let indices = self.indices(site, written, None)?;
        let span = site.tree.span(call).bound(indices.binding);
        let name = member_name(family, &indices.value);

        let other = match self.actions.members.get(&name) {
            Some((known, same)) if *known == family && **same == *indices.value => return Some((name, span)),
            Some((known, _)) => self.actions.families.get(known).map(|&(span, _)| span),
            None => self.actions.plain.get(name.as_str()).copied(),
        };
        match other {
            Some(other) => self.report(span, |_| same_name(&name, span, other)),
            None => {
                let member = (family, indices.value[..].into());
                self.actions.members.insert(name.clone(), member);
            }
        }
        Some((name, span))
    }

    /// The action of `count(…)` and the like. A bare name is left for the observables, which count a family as one.
    pub fn observed_action(&mut self, site: Site<'a>, id: TermId) -> TermId {
        let name = match &site.tree[id] {
            Term::Call(name, _) => name,
            Term::Name(name) => return self.make(site, id, Term::Name(name.clone())),
            _ => return self.copy(site, id),
        };
        let span = site.tree.span(id);
        let Some(family) = self.families.actions.get(name).cloned() else {
            let known = self.families.actions.keys().map(String::as_str);
            let found = error::unknown_name(format!("the model has no family of actions `{name}`"))
                .at(span, "named here")
                .with_suggestion(name, known);
            self.report(span, |_| found);
            return self.named(None, span);
        };
        let member = self.member(site, id, &family);
        self.named(member, span)
    }

    /// A term that has a list of actions.
    pub fn copy_listing(&mut self, site: Site<'a>, id: TermId) -> TermId {
        let written = &site.tree[id];
        let mut of = |part: TermId| self.copy(site, part);
        let term = match *written {
            Term::Cooperation {
                left,
                ref shared,
                right,
            } => {
                let sides = [left, right].map(of);
                return self.cooperation(site, id, sides, shared.as_deref());
            }
            Term::Copies { inner, count, .. } => Term::Copies {
                inner: of(inner),
                count: of(count),
                shared: Vec::new(),
            },
            Term::Hiding(inner, _) => Term::Hiding(of(inner), Vec::new()),
            Term::Restriction(inner, _) => Term::Restriction(of(inner), Vec::new()),
            Term::Relabelling(inner, ref names) => Term::Relabelling(of(inner), self.renamings(site, names)),
            _ => unreachable!("no other term has a list"),
        };

        let made = self.make(site, id, term);
        if !matches!(written, Term::Relabelling(..)) {
            self.add_list(site, made, written.listed());
        }
        made
    }

    /// No list stands for `<*>`.
    pub fn cooperation(
        &mut self,
        site: Site<'a>,
        id: TermId,
        [left, right]: [TermId; 2],
        shared: Option<&'a [Name]>,
    ) -> TermId {
        let term = Term::Cooperation {
            left,
            shared: shared.map(|_| Vec::new()),
            right,
        };
        let made = self.make(site, id, term);
        self.add_list(site, made, shared.unwrap_or_default());
        made
    }

    /// New and old names by turns.
    fn renamings(&mut self, site: Site<'a>, written: &'a [Name]) -> Vec<Name> {
        let mut names = Vec::new();
        for [new, old] in written.as_chunks().0 {
            let (listed, pattern) = self.listed_action(site, old);
            if pattern.is_some() {
                let found = error::unsupported("a relabelling takes one action at a time")
                    .at(listed.span, "this is a family")
                    .help("name one member, as in `[feed(i)/eat(i)]`");
                self.report(listed.span, |_| found);
            }
            names.extend([self.action(site, new), listed]);
        }
        names
    }

    fn add_list(&mut self, site: Site<'a>, term: TermId, written: &'a [Name]) {
        let (names, patterns): (_, Vec<_>) = written.iter().map(|name| self.listed_action(site, name)).unzip();
        self.out[term].set_listed(names);
        if patterns.iter().any(Option::is_some) {
            self.actions.open_lists.push((term, patterns));
        }
    }

    /// One action in a list, or else the name of a family with the members that are meant.
    fn listed_action(&mut self, site: Site<'a>, written: &Name) -> (Name, Option<Pattern>) {
        let bare = Name::new(written.text.clone(), written.span.bound(site.unbound));
        let Some((call, Term::Call(_, indices))) = written.member.map(|call| (call, &site.tree[call])) else {
            let is_family = self.actions.families.contains_key(written.text.as_str());
            return (bare, is_family.then(Pattern::new));
        };

        let mut span = site.tree.span(call).bound(site.unbound);
        let is_every = matches!(indices[..], [only] if site.tree[only] == Term::EveryIndex);
        if let Some(&(first, arity)) = self.actions.families.get(written.text.as_str())
            && arity != indices.len()
            && !is_every
        {
            self.report(span, |_| {
                other_arity(&written.text, [(span, indices.len()), (first, arity)])
            });
        }

        let mut pattern = Pattern::new();
        for &id in indices {
            let index = (site.tree[id] != Term::EveryIndex).then(|| self.index(site, id, None));
            let index = index.flatten();
            span.binding = span.binding.max(index.as_ref().map_or(site.unbound, |own| own.binding));
            pattern.push(index.map(|own| own.value));
        }

        match pattern.iter().cloned().collect::<Option<Vec<_>>>() {
            Some(indices) => (Name::new(member_name(&written.text, &indices), span), None),
            None if pattern.len() == 1 => (Name { span, ..bare }, Some(Pattern::new())),
            None => (Name { span, ..bare }, Some(pattern)),
        }
    }

    /// Gathers the families of actions, and puts their members in the lists that name them.
    pub fn fill_lists(&mut self) {
        let mut members = FxHashMap::<_, Vec<_>>::default();
        for (name, (family, indices)) in std::mem::take(&mut self.actions.members) {
            members.entry(family).or_default().push(Member {
                name: name.into(),
                indices,
            });
        }
        for (&name, &(_, arity)) in &self.actions.families {
            let mut own = members.remove(name).unwrap_or_default();
            own.retain(|member| member.indices.len() == arity);
            sort::by(&mut own, |a, b| self.compare(&a.indices, &b.indices));
            let family = Arc::new(Family::new(arity, own));
            self.families.actions.insert(name.to_owned(), family);
        }

        let lists = std::mem::take(&mut self.actions.open_lists);
        for (term, patterns) in &lists {
            let listed = self.out[*term].listed().iter().zip(patterns);
            let families =
                listed.filter_map(|(name, pattern)| pattern.as_ref().and(self.families.actions.get(&name.text)));
            let size: usize = families.map(|family| family.members().len()).sum();
            self.allow_for(size as f64, self.out.span(*term));
        }
        self.require_memory();

        for (term, patterns) in lists {
            if self.has_given_up {
                return;
            }
            let mut names = Vec::new();
            for (name, pattern) in self.out[term].listed().to_vec().into_iter().zip(patterns) {
                self.add_members_listed(name, pattern, &mut names);
            }
            self.out[term].set_listed(names);
        }
    }

    /// A name that picks no member is left as it is, to be warned of.
    fn add_members_listed(&mut self, name: Name, pattern: Option<Pattern>, names: &mut Vec<Name>) {
        let before = names.len();
        if let Some((pattern, family)) = pattern.zip(self.families.actions.get(&name.text)) {
            for member in family.members().iter().filter(|member| fits(&pattern, &member.indices)) {
                names.push(Name::new(
                    member.name.to_string(),
                    name.span.bound(self.bindings.fresh()),
                ));
            }
        }
        if names.len() == before {
            names.push(name);
        }
    }
}

fn fits(pattern: &[Option<Index>], indices: &[Index]) -> bool {
    let agrees = |(wanted, index): (&Option<Index>, &Index)| wanted.as_ref().is_none_or(|wanted| wanted == index);
    pattern.is_empty() || pattern.len() == indices.len() && pattern.iter().zip(indices).all(agrees)
}

fn same_name(name: &str, own: Span, other: Span) -> Diagnostic {
    error::meaning(format!("two actions would be called `{name}`"))
        .at(own, "this one")
        .at(other, "and this")
        .help("a member's name is that of its family with `_` before each index; rename one of them")
}

/// Each use comes with its number of indices.
fn other_arity(action: &str, uses: [(Span, usize); 2]) -> Diagnostic {
    let mut found = error::meaning(format!(
        "the action `{action}` must always have the same number of indices"
    ));
    for (span, arity) in uses {
        found = found.at(span, format!("this has {arity}"));
    }
    found.help(format!(
        "to take part in each member, write `sum(i in ages, …)` around a branch with `{action}(i)`"
    ))
}
