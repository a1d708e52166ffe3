//! Observables that name members. One with a `*` gives a column for each.

use super::expander::{Expander, Site};
use super::members::Indices;
use crate::base::{Error, Index, Result, Source, Span, error};
use crate::languages::syntax::{Dialect, File, Term, TermId, Tree};
use crate::model::{Family, Member, PopulationModel, Settings};
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// One column, with no indices left in it.
pub(crate) struct ExpandedColumn {
    pub term: TermId,
    /// The values of its stars.
    pub indices: Box<[Index]>,
    pub respelling: Respelling,
}

/// The parts of an observable's text that read otherwise for one column, from the left.
#[derive(Default)]
pub(crate) struct Respelling {
    parts: Vec<(Span, String)>,
}

impl Respelling {
    /// A part of the observable's text, with `I_2` for `I(2)` or `I(*)`.
    pub fn of(&self, text: &str, part: Span) -> String {
        let mut spelt = String::new();
        let mut at = part.start as usize;
        for (span, name) in &self.parts {
            if span.start as usize >= at && span.end <= part.end {
                spelt += &text[at..span.start as usize];
                spelt += name;
                at = span.end as usize;
            }
        }
        spelt + &text[at..part.end as usize]
    }
}

pub(crate) struct ExpandedObservable {
    /// That of the spans in `tree`.
    pub source: Arc<Source>,
    pub tree: Tree,
    pub columns: Vec<ExpandedColumn>,
}

/// Expands the observable that was parsed from `source`. The model learns of any parameter that its ranges read.
pub(crate) fn expand_observable(
    model: &mut PopulationModel,
    source: &Arc<Source>,
    tree: Tree,
    term: TermId,
) -> Result<ExpandedObservable> {
    if model.families.is_empty() && !tree.has_families() {
        return Ok(ExpandedObservable {
            source: source.clone(),
            tree,
            columns: vec![ExpandedColumn {
                term,
                indices: Box::default(),
                respelling: Respelling::default(),
            }],
        });
    }

    let file = File::default();
    let settings = Settings::default();
    let mut expander = Expander::new(&file, Dialect::Pepa, &settings, &[]);
    expander.families = std::mem::take(&mut model.families);
    expander.compiled = Some(model);
    let columns = expander.columns(Site::top(&tree), term);

    let Expander {
        families,
        bindings,
        notes,
        out,
        ..
    } = expander;
    model.families = families;
    let source = source.with_bindings(&Arc::new(bindings));
    if notes.has_errors() {
        return Err(Error::new(notes.finish()).within(&source));
    }
    Ok(ExpandedObservable {
        source,
        tree: out,
        columns,
    })
}

impl<'a> Expander<'a> {
    fn columns(&mut self, top: Site<'a>, term: TermId) -> Vec<ExpandedColumn> {
        self.find_labels(top);
        let all = self.star_values(top, term);
        let sites: Vec<_> = all.iter().map(|values| self.with_stars(top, values)).collect();
        for &site in &sites {
            self.allow_for_term(site, term);
        }
        self.require_memory();

        let mut columns = Vec::new();
        for (site, values) in sites.into_iter().zip(all) {
            let (parts, _) = self.quietly(|expander| expander.respelt(site, term));
            columns.push(ExpandedColumn {
                term: self.copy(site, term),
                indices: values[..].into(),
                respelling: Respelling { parts },
            });
        }
        columns
    }

    /// The family of a member that an observable names. `is_action` tells which to prefer if there are two.
    fn observed_family(&self, name: &str, is_action: bool) -> Option<Arc<Family>> {
        let families = if is_action {
            &self.families.actions
        } else {
            &self.families.defined
        };
        families.get(name).cloned()
    }

    /// Each member in a term, from the left, with its family.
    fn members_in(&self, tree: &Tree, term: TermId) -> Vec<(TermId, Arc<Family>)> {
        let mut action = None;
        let mut found = Vec::new();
        for id in tree.descendants(term) {
            let Term::Call(name, arguments) = &tree[id] else {
                continue;
            };
            match self.observed_family(name, action == Some(id)) {
                Some(family) if !self.is_probability(tree, id) => found.push((id, family)),
                _ if Self::takes_action(name) => action = arguments.first().copied(),
                _ => {}
            }
        }
        found
    }

    /// The values of the stars for each column, which the first member that has any decides.
    fn star_values(&mut self, site: Site<'a>, term: TermId) -> Vec<Indices> {
        let tree = site.tree;
        let starred = |(id, family)| match &tree[id] {
            Term::Call(_, written) if written.iter().any(|&own| tree[own] == Term::EveryIndex) => {
                Some((id, written, family))
            }
            _ => None,
        };
        let Some((id, written, family)) = self.members_in(tree, term).into_iter().find_map(starred) else {
            return vec![Indices::new()];
        };

        // A state that the system never reaches has no column.
        let is_in_model = |member: &Member| self.compiled.is_some_and(|own| own.names.contains_key(&*member.name));
        let kept: FxHashSet<_> = family
            .members()
            .iter()
            .filter(|own| is_in_model(own))
            .map(|own| own.name.clone())
            .collect();
        let all = self.starred(site, written, &family, &|member| {
            kept.is_empty() || kept.contains(&member.name)
        });
        if all.is_empty() {
            let span = site.span(id);
            self.report(span, |_| {
                error::unknown_name("no member has these indices").at(span, "named here")
            });
        }
        all
    }

    fn is_parameter(&self, tree: &Tree, id: TermId) -> bool {
        tree.name(id)
            .is_some_and(|name| self.has_name(name) && !self.families.labels.contains_key(name))
    }

    /// A member is spelt by its name. Where a sum or a parameter picks it, it has no one name, so only its stars are filled in.
    fn respelt(&mut self, site: Site<'a>, term: TermId) -> Vec<(Span, String)> {
        let tree = site.tree;
        let loops = self.bulk(tree, term).loops;
        let is_in_loop = |span: Span| {
            loops
                .iter()
                .any(|&own| tree.span(own).range().contains(&span.range().start))
        };

        let mut found = Vec::new();
        for (id, family) in self.members_in(tree, term) {
            let span = tree.span(id);
            let Term::Call(_, written) = &tree[id] else { continue };
            let is_plain = |&index: &TermId| !tree.descendants(index).any(|part| self.is_parameter(tree, part));
            if !is_in_loop(span) && written.iter().all(is_plain) {
                found.extend(self.member(site, id, &family).map(|(name, _)| (span, name)));
                continue;
            }

            let stars: Vec<_> = written
                .iter()
                .copied()
                .filter(|&own| tree[own] == Term::EveryIndex)
                .collect();
            let values = self
                .indices(site, &stars, None)
                .map(|own| own.value)
                .unwrap_or_default();
            let spelt: Vec<_> = values.iter().map(ToString::to_string).collect();
            match stars[..] {
                [star] => found.push((tree.span(star), spelt.join(", "))),
                _ => found.extend(stars.iter().map(|&star| tree.span(star)).zip(spelt)),
            }
        }
        found
    }
}
