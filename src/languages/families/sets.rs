//! Sets of indices, and loops over them.

use super::constants::Need;
use super::expander::{Expander, Lazy, Site};
use super::members::band;
use crate::base::stack::deep;
use crate::base::{Diagnostic, Index, error};
use crate::languages::syntax::{Term, TermId};
use crate::model::{Label, Set};
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// What is done at each turn of a loop, given the value of each of its indices.
pub(super) type Visit<'v, 'a> = dyn FnMut(&mut Expander<'a>, Site<'a>, &[Index]) + 'v;

impl<'a> Expander<'a> {
    /// Notes the labels in the sets of a tree.
    pub fn find_labels(&mut self, site: Site<'a>) {
        let tree = site.tree;
        let indices: FxHashSet<_> = tree.iter().filter_map(|(id, _)| Self::binder_name(site, id)).collect();
        let named: FxHashSet<_> = self.file.definitions.iter().map(|own| own.body).collect();

        for (id, term) in tree.iter() {
            let Term::Set(entries) = term else { continue };
            let is_index = |name: &str| indices.contains(name) && !named.contains(&id);
            let labels = self.labels_among(site, entries, &is_index);
            let is_mixed = labels.contains(&None);
            let set = self.families.sets_of_labels;
            self.families.sets_of_labels += 1;
            for label in labels.into_iter().flatten() {
                let rank = self.families.labels.len();
                let known = self.families.labels.entry(label.into()).or_insert(Label::new(rank));
                known.sets.push(set);
                known.is_among_numbers |= is_mixed;
            }
        }
    }

    /// The label of each entry of a set that has one.
    ///
    /// In `{1, n}` and `{low, high}` a parameter is its value. Beside a label, as in `{alpha, beta}`, it is one too.
    fn labels_among(
        &self,
        site: Site<'a>,
        entries: &[TermId],
        is_index: &dyn Fn(&str) -> bool,
    ) -> Vec<Option<&'a str>> {
        let tree = site.tree;
        let name = |entry: TermId| tree.name(entry).filter(|name| tree.is_quoted(entry) || !is_index(name));
        let sure_label = |entry: TermId| name(entry).filter(|name| tree.is_quoted(entry) || !self.is_number(name));

        let is_all_names = entries.iter().all(|&entry| name(entry).is_some());
        if is_all_names && entries.iter().any(|&entry| sure_label(entry).is_some()) {
            return entries.iter().copied().map(name).collect();
        }
        entries.iter().copied().map(sure_label).collect()
    }

    /// Whether a name is that of a parameter, and not of a state or of nothing.
    fn is_number(&self, name: &str) -> bool {
        let definition = self.plain.get(name).map(|&id| self.file.definitions[id].body);
        self.has_name(name) && !definition.is_some_and(|body| self.is_process(Site::top(&self.file.tree), body))
    }

    /// Whether a name is defined as a set, or as another name for one.
    pub fn is_set_name(&self, name: &str) -> bool {
        let mut name = name;
        // A longer chain of names goes round.
        for _ in 0..=self.plain.len() {
            let Some(&definition) = self.plain.get(name) else {
                return self.families.sets.contains_key(name);
            };
            match &self.file.tree[self.file.definitions[definition].body] {
                Term::Range(..) | Term::Set(_) => return true,
                Term::Name(next) => name = next,
                _ => return false,
            }
        }
        false
    }

    /// Whether one of the indices in a head runs through a set.
    pub fn is_set(&self, site: Site, id: TermId) -> bool {
        match &site.tree[id] {
            Term::Binder { .. } | Term::Range(..) | Term::Set(_) => true,
            Term::Name(name) => self.bound(site, name).is_none() && self.is_set_name(name),
            _ => false,
        }
    }

    /// The values of a binder, of a set, or of a single index. Nothing means a mistake.
    pub fn values(&mut self, site: Site<'a>, id: TermId) -> Option<Set> {
        match site.tree[id] {
            Term::Binder { set, .. } => self.set(site, set),
            _ if self.is_set(site, id) => self.set(site, id),
            _ => Some(Set::Listed([self.index(site, id, None)?.value].into())),
        }
    }

    fn set(&mut self, site: Site<'a>, id: TermId) -> Option<Set> {
        match site.tree[id] {
            Term::Range(first, last) => {
                let [first, last] = [first, last].map(|end| self.whole_number(site, end, Need::EndOfRange));
                Some(Set::Range {
                    first: first?.value,
                    last: last?.value,
                })
            }
            Term::Set(ref entries) => self.listed(site, entries),
            Term::Name(ref name) if self.is_set(site, id) => self.named_set(site, id, name),
            Term::Name(ref name) if self.is_broken(name) => None,
            _ => {
                self.report(site.span(id), |expander| expander.not_a_set(site, id));
                None
            }
        }
    }

    fn not_a_set(&self, site: Site, id: TermId) -> Diagnostic {
        let span = site.tree.span(id).bound(site.unbound);
        match site.tree.name(id) {
            Some(name) if !self.has_name(name) && self.bound(site, name).is_none() => {
                let written = self.plain.keys().copied().filter(|name| self.is_set_name(name));
                let known = written.chain(self.families.sets.keys().map(String::as_str));
                error::unknown_name(format!("there is no set `{name}`"))
                    .at(span, "unknown set")
                    .help(format!(
                        "define it, as in `{name} = 1..3;` or `{name} = {{child, adult}};`"
                    ))
                    .with_suggestion(name, known)
            }
            name => error::meaning("a set belongs after `in`")
                .at(span, "this is one value")
                .help(format!("a range has both its ends, as in `1..{}`", name.unwrap_or("n"))),
        }
    }

    /// `id` is where the name is used.
    pub fn named_set(&mut self, site: Site, id: TermId, name: &'a str) -> Option<Set> {
        if let Some(set) = self.families.sets.get(name) {
            return Some(set.clone());
        }
        match self.unfinished_sets.get(name) {
            Some(Lazy::Found(_)) => return None,
            Some(Lazy::Begun) => {
                let span = site.tree.span(id);
                let circular = error::meaning(format!("`{name}` is defined in terms of itself"));
                self.aloud(|expander| expander.report(span, |_| circular.at(span, "part of the cycle")));
                return None;
            }
            None => {}
        }

        let file = self.file;
        let body = file.definitions[self.plain[name]].body;
        self.unfinished_sets.insert(name, Lazy::Begun);
        let set = self.aloud(|expander| deep(|| expander.set(Site::top(&file.tree), body)));
        self.unfinished_sets.insert(name, Lazy::Found(None));
        self.families.sets.insert(name.to_owned(), set.clone()?);
        set
    }

    /// An index that is worked out may come twice, as both neighbours do on a ring of two. One that is written may not.
    fn listed(&mut self, site: Site<'a>, entries: &[TermId]) -> Option<Set> {
        let mut indices = Vec::new();
        let mut written = FxHashSet::default();
        let labels = self.labels_among(site, entries, &|name| self.bound(site, name).is_some());
        for (&entry, label) in entries.iter().zip(labels) {
            if let Some(band) = band(site.tree, entry) {
                let span = site.tree.span(entry).bound(site.unbound);
                let found = error::meaning("this would be a subtraction");
                self.report(span, |_| {
                    found.at(span, format!("a label needs its quotes: `\"{band}\"`"))
                });
                return None;
            }
            let index = match (label, site.tree.name(entry).and_then(|name| self.bound(site, name))) {
                (Some(label), _) => Index::Label(label.into()),
                (None, Some((index, _))) => index,
                (None, None) => Index::Number(self.whole_number(site, entry, Need::Index)?.value),
            };

            let is_written = label.is_some() || matches!(site.tree[entry], Term::Number(_));
            if is_written && !written.insert(index.clone()) {
                let span = site.tree.span(entry).bound(site.unbound);
                let found = error::meaning(format!("`{index}` is in this set twice"));
                self.report(span, |_| found.at(span, "the second time"));
                return None;
            }
            indices.push(index);
        }
        Some(Set::Listed(indices.into()))
    }

    /// The name that one of the indices in a head binds, if it does.
    pub fn binder_name(site: Site<'a>, id: TermId) -> Option<&'a str> {
        match site.tree[id] {
            Term::Binder { name, .. } => site.tree.name(name),
            _ => None,
        }
    }

    /// Visits each combination of the values of `axes`, with the last changing fastest. Tells whether all were sound.
    pub fn each(&mut self, site: Site<'a>, axes: &[TermId], visit: &mut Visit<'_, 'a>) -> bool {
        self.each_after(site, axes, &mut Vec::with_capacity(axes.len()), visit)
    }

    fn each_after(
        &mut self,
        site: Site<'a>,
        axes: &[TermId],
        chosen: &mut Vec<Index>,
        visit: &mut Visit<'_, 'a>,
    ) -> bool {
        let Some((&axis, inner_axes)) = axes.split_first() else {
            self.visits += 1;
            visit(self, site, chosen);
            return true;
        };
        let Some(set) = self.values(site, axis) else {
            self.mistakes += 1;
            return false;
        };
        // The turns of an outer loop take time even if the inner one is empty.
        if !inner_axes.is_empty() {
            self.allow_for(set.len() as f64, site.span(axis));
        }

        let name = Self::binder_name(site, axis).map(Arc::<str>::from);
        let mut is_sound = true;
        for value in set.iter() {
            if self.has_given_up {
                return false;
            }
            let before = self.bindings.last();
            let visits = self.visits;
            let inner = name
                .as_ref()
                .map_or(site, |name| self.bind(site, name.clone(), value.clone()));
            chosen.push(value);
            is_sound &= deep(|| self.each_after(inner, inner_axes, chosen, visit));
            chosen.pop();
            if self.is_measuring || self.visits == visits {
                self.forget_bindings(before);
            }
        }
        is_sound
    }
}
