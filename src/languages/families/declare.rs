//! Finds the members of each family, from the heads of its definitions.

use super::expander::{Expander, Lazy, Origin, Site};
use crate::base::stack::deep;
use crate::base::{Diagnostic, Index, Span, error, sort};
use crate::languages::syntax::{Definition, DefinitionId, Term, TermId};
use crate::model::{EQUATION_LIMIT, Family, Member, member_name, too_many_equations};
use rustc_hash::FxHashMap;
use std::cmp::Ordering;
use std::sync::Arc;

/// A member costs as much as this many terms, beside those of its body.
const MEMBER_TERMS: f64 = 2.0;

struct Declared {
    member: Member,
    origin: Origin,
}

impl<'a> Expander<'a> {
    pub fn is_family(&self, name: &str) -> bool {
        self.heads.contains_key(name) || self.families.defined.contains_key(name)
    }

    /// The indices in the head of a definition.
    pub fn axes(&self, definition: DefinitionId) -> &'a [TermId] {
        let file = self.file;
        match file.definitions[definition].name.member.map(|head| &file.tree[head]) {
            Some(Term::Call(_, axes)) => axes,
            _ => &[],
        }
    }

    fn head_span(&self, definition: DefinitionId) -> Span {
        let name = &self.file.definitions[definition].name;
        name.member.map_or(name.span, |head| self.file.tree.span(head))
    }

    /// The family of that name. Nothing means that there is none, or that its own ranges are asking for it.
    pub fn family(&mut self, name: &str) -> Option<Arc<Family>> {
        if let Some(family) = self.families.defined.get(name) {
            return Some(family.clone());
        }
        let (&name, definitions) = self.heads.get_key_value(name)?;
        if self.origins.contains_key(name) {
            return None;
        }

        let definitions = definitions.clone();
        self.origins.insert(name, Lazy::Begun);
        let declared = self.aloud(|expander| deep(|| expander.declare(name, &definitions)));
        let (members, origins): (_, Vec<_>) = declared.into_iter().map(|own| (own.member, own.origin)).unzip();
        self.origins.insert(name, Lazy::Found(Some(origins.into())));

        let family = Arc::new(Family::new(self.axes(definitions[0]).len(), members));
        self.families.defined.insert(name.to_owned(), family.clone());
        Some(family)
    }

    fn declare(&mut self, name: &'a str, definitions: &[DefinitionId]) -> Vec<Declared> {
        let first = definitions[0];
        let mut declared = Vec::new();
        for &definition in definitions {
            let is_sound = if self.axes(definition).len() == self.axes(first).len() {
                self.add_members(definition, &mut declared)
            } else {
                let span = self.head_span(definition);
                self.report(span, |expander| expander.other_arity(name, first, definition));
                false
            };
            if !is_sound {
                self.incomplete.insert(name);
            }
        }
        if self.is_broken(name) {
            self.incomplete.insert(name);
        }

        let mut declared = self.without_overlaps(declared);
        if definitions.len() > 1 {
            sort::by(&mut declared, |a, b| self.compare(&a.member.indices, &b.member.indices));
        }
        declared
    }

    fn other_arity(&self, name: &str, first: DefinitionId, other: DefinitionId) -> Diagnostic {
        error::meaning(format!("every member of `{name}` must have the same number of indices"))
            .at(self.head_span(other), format!("this has {}", self.axes(other).len()))
            .at(self.head_span(first), format!("this has {}", self.axes(first).len()))
    }

    /// Tells whether the head was sound.
    fn add_members(&mut self, definition: DefinitionId, declared: &mut Vec<Declared>) -> bool {
        let file = self.file;
        let Definition { name, body, .. } = &file.definitions[definition];
        let site = Site::top(&file.tree);
        let axes = self.axes(definition);
        let span = self.head_span(definition);
        if !self.check_head(site, axes) {
            return false;
        }

        let tables = self.find_tables(*body);
        let members = self.turns(site, axes);
        self.allow_for(members * (self.bulk(&file.tree, *body).terms + MEMBER_TERMS), span);
        if members + declared.len() as f64 > EQUATION_LIMIT as f64 && !file.tree.is_all_arithmetic(*body) {
            self.give_up(too_many_equations().at(span, "this has too many members"));
        }
        self.require_memory();

        let before = declared.len();
        let is_sound = self.each(site, axes, &mut |_, _, indices| {
            declared.push(Declared {
                member: Member {
                    name: member_name(&name.text, indices).into(),
                    indices: indices.into(),
                },
                origin: Origin {
                    definition,
                    row: declared.len() - before,
                },
            });
        });
        if is_sound && !tables.is_empty() {
            self.read_tables(definition, tables);
        }
        is_sound
    }

    /// Reports a `*`, or an index that is named twice.
    fn check_head(&mut self, site: Site<'a>, axes: &[TermId]) -> bool {
        let mut names = FxHashMap::default();
        for &axis in axes {
            let span = site.span(axis);
            let found = match Self::binder_name(site, axis) {
                Some(name) if let Some(earlier) = names.insert(name, span) => {
                    error::meaning(format!("two indices are called `{name}`"))
                        .at(span, "this one")
                        .at(earlier, "and this")
                }
                None if site.tree[axis] == Term::EveryIndex => {
                    error::meaning("a definition says what each index runs through")
                        .at(span, "write `i in ages`, or `i in 1..3`")
                }
                _ => continue,
            };
            self.report(span, |_| found);
            return false;
        }
        true
    }

    /// Keeps the first of any members that have one name.
    fn without_overlaps(&mut self, mut declared: Vec<Declared>) -> Vec<Declared> {
        let mut firsts = FxHashMap::with_capacity_and_hasher(declared.len(), Default::default());
        let mut reported = Vec::new();
        declared.retain(|Declared { member, origin }| {
            let Some(&first) = firsts.get(&member.name) else {
                firsts.insert(member.name.clone(), origin.definition);
                return true;
            };
            if reported.last() != Some(&origin.definition) {
                reported.push(origin.definition);
                let [first, again] = [first, origin.definition].map(|own| self.head_span(own));
                self.report(again, |_| overlap(&member.name, first, again));
            }
            false
        });
        declared
    }

    /// Numbers come in their order, and then labels as they were first written.
    pub fn compare(&self, a: &[Index], b: &[Index]) -> Ordering {
        let rank = |index: &Index| match index {
            Index::Number(number) => (None, *number),
            Index::Label(label) => (self.families.labels.get(label).map(|own| own.rank), 0),
        };
        a.iter().map(rank).cmp(b.iter().map(rank))
    }

    /// The family that has a member called `name`, such as `S_2`, and the member's position there.
    pub fn find_member<'n>(&mut self, name: &'n str) -> Option<(&'n str, usize)> {
        let mut prefixes = name.match_indices('_').map(|(at, _)| &name[..at]);
        prefixes.find_map(|prefix| Some((prefix, self.family(prefix)?.position(name)?)))
    }

    pub fn origin(&self, family: &str, position: usize) -> Option<Origin> {
        match self.origins.get(family)? {
            Lazy::Found(Some(origins)) => Some(origins[position]),
            _ => None,
        }
    }

    /// The definition of a member, and the site at which its body stands for that member.
    pub fn site_of_member(&mut self, name: &str) -> Option<(DefinitionId, Site<'a>)> {
        let (family, position) = self.find_member(name)?;
        let origin = self.origin(family, position)?;
        let members = self.family(family)?;
        Some((origin.definition, self.site_of(origin, &members.members()[position])))
    }

    pub fn site_of(&mut self, origin: Origin, member: &Member) -> Site<'a> {
        let unbound = self.bindings.fresh();
        let mut site = Site {
            tree: &self.file.tree,
            binding: unbound,
            unbound,
            row: origin.row,
        };
        for (&axis, index) in self.axes(origin.definition).iter().zip(&member.indices) {
            if let Some(name) = Self::binder_name(site, axis) {
                site = self.bind(site, name.into(), index.clone());
            }
        }
        site
    }

    /// Reports a name that is both plain and a family, or is also the name of a member. Tells whether it is free of that.
    pub fn check_clashes(&mut self, definition: DefinitionId) -> bool {
        let own = &self.file.definitions[definition].name;
        let name = own.text.as_str();
        let span = self.head_span(definition);

        if own.member.is_none()
            && let Some(heads) = self.heads.get(name)
        {
            let head = self.head_span(heads[0]);
            if !self.is_broken(name) {
                self.report(span, |_| plain_and_family(name, span, head));
            }
            return false;
        }

        // Only a family with `_` in its name can make the same names as another.
        let family = own
            .member
            .and_then(|_| self.family(name))
            .filter(|_| name.contains('_'));
        let members = family.iter().flat_map(|family| family.members());
        for taken in [name].into_iter().chain(members.map(|member| &*member.name)) {
            if let Some((other, position)) = self.find_member(taken).filter(|&(other, _)| other != name)
                && let Some(origin) = self.origin(other, position)
            {
                let head = self.head_span(origin.definition);
                self.report(span, |_| taken_by_member(taken, other, span, head));
                return false;
            }
        }
        true
    }
}

fn overlap(member: &str, first: Span, again: Span) -> Diagnostic {
    let found = error::meaning(format!("`{member}` is defined twice"));
    if first == again {
        return found.at(again, "these indices give that name more than once");
    }
    found
        .at(again, "and again here")
        .at(first, "first here")
        .help("the definitions of one family must not overlap; shorten a range, as in `k in 1..n - 1`")
}

fn plain_and_family(name: &str, plain: Span, head: Span) -> Diagnostic {
    error::meaning(format!("`{name}` is both a plain name and a family"))
        .at(plain, "a plain name here")
        .at(head, "a family here")
        .help(format!(
            "rename one of them; by itself, `{name}` already means the sum of its members"
        ))
}

fn taken_by_member(name: &str, family: &str, own: Span, head: Span) -> Diagnostic {
    error::meaning(format!("`{name}` is also the name of a member of `{family}`"))
        .at(own, format!("this defines `{name}`"))
        .at(head, "and so does this")
        .help("a member's name is that of its family with `_` before each index; rename one of them")
}
