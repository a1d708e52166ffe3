//! From `contact(i, j)` to the name of one member.

use super::constants::{Indexed, Need};
use super::expander::{Expander, STAR, Site};
use crate::base::{Diagnostic, Index, Span, did_you_mean, error, listed};
use crate::languages::syntax::{Term, TermId, Tree, WITHOUT_NUMBERS};
use crate::math::expr::Op;
use crate::model::{Family, Member, member_name, whole};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

pub(super) type Indices = SmallVec<[Index; 3]>;

/// `0-4`, which is more likely to be a label without its quotes than a difference.
pub(super) fn band(tree: &Tree, id: TermId) -> Option<String> {
    let Term::Binary(Op::Sub, low, high) = tree[id] else {
        return None;
    };
    match (&tree[low], &tree[high]) {
        (Term::Number(low), Term::Number(high)) if low < high => Some(format!("{low}-{high}")),
        _ => None,
    }
}

impl<'a> Expander<'a> {
    /// The value of one index. `wants_label` settles a name that is both a label and a parameter.
    pub fn index(&mut self, site: Site<'a>, id: TermId, wants_label: Option<bool>) -> Option<Indexed<Index>> {
        if let Some(band) = band(site.tree, id)
            && let Some((label, _)) = self.families.labels.get_key_value(band.as_str())
        {
            return Some(Indexed {
                value: Index::Label(label.clone()),
                binding: site.unbound,
            });
        }
        if let Term::Name(name) = &site.tree[id] {
            if let Some((value, binding)) = self.bound(site, name) {
                return Some(Indexed { value, binding });
            }
            if let Some((label, _)) = self.families.labels.get_key_value(name.as_str()) {
                let label = Index::Label(label.clone());
                if self.is_meant_as_label(site, id, name, wants_label)? {
                    return Some(Indexed {
                        value: label,
                        binding: site.unbound,
                    });
                }
            }
        }

        let Indexed { value, binding } = self.whole_number(site, id, Need::Index)?;
        Some(Indexed {
            value: Index::Number(value),
            binding,
        })
    }

    fn is_meant_as_label(&mut self, site: Site, id: TermId, name: &str, wants_label: Option<bool>) -> Option<bool> {
        if !self.has_name(name) || site.tree.is_quoted(id) {
            return Some(true);
        }
        if wants_label.is_some() {
            return wants_label;
        }
        if !self.constant(name).is_ok_and(|value| whole(value.abs()).is_some()) {
            return Some(true);
        }

        let span = site.tree.span(id).bound(site.unbound);
        let found = error::meaning(format!("`{name}` is both a label and a whole number"))
            .at(span, "this index could be either")
            .help(format!("write `\"{name}\"` for the label, or rename one of them"));
        self.report(span, |_| found);
        None
    }

    /// The values of the indices of a member. Each `*` takes the next of those that are in force.
    pub fn indices(&mut self, site: Site<'a>, written: &[TermId], family: Option<&Family>) -> Option<Indexed<Indices>> {
        let stars = written.iter().filter(|&&id| site.tree[id] == Term::EveryIndex).count();
        let mut starred = Indices::new();
        if stars > 0 {
            let in_force = self.bindings.in_force(site.binding).filter(|bound| bound.name == STAR);
            starred.extend(in_force.map(|bound| bound.value.clone()));
        }

        let mut found = Indexed {
            value: Indices::new(),
            binding: if stars > 0 { site.binding } else { site.unbound },
        };
        let is_sound = stars == starred.len() || written.len() == 1 && !starred.is_empty();
        for (place, &id) in written.iter().enumerate() {
            match site.tree[id] {
                Term::EveryIndex if !is_sound => {
                    let span = site.tree.span(id).bound(site.unbound);
                    self.report(span, |_| misplaced_star(starred.len(), span));
                    return None;
                }
                Term::EveryIndex if written.len() == 1 => found.value.extend(starred.drain(..).rev()),
                Term::EveryIndex => found.value.extend(starred.pop()),
                _ => {
                    let index = self.index(site, id, family.map(|family| family.has_labels_at(place)))?;
                    found.value.push(index.value);
                    found.binding = found.binding.max(index.binding);
                }
            }
        }
        Some(found)
    }

    /// The name of the member that a call picks from `family`, and the call's span.
    pub fn member(&mut self, site: Site<'a>, id: TermId, family: &Family) -> Option<(String, Span)> {
        let Term::Call(name, written) = &site.tree[id] else {
            return None;
        };
        let indices = self.indices(site, written, Some(family))?;
        let span = site.tree.span(id).bound(indices.binding);
        Some((self.member_at(name, family, &indices.value, span)?, span))
    }

    /// The name of the member that has these indices. `span` is where it is asked for.
    pub fn member_at(&mut self, name: &str, family: &Family, indices: &[Index], span: Span) -> Option<String> {
        let member = member_name(name, indices);
        let position = family.position(&member);
        // The number 1 will do for the label "1".
        let is_same = |(own, index): (&Index, &Index)| own == index || own.to_string() == index.to_string();
        if indices.len() == family.arity
            && position.is_some_and(|at| family.members()[at].indices.iter().zip(indices).all(is_same))
        {
            return Some(member);
        }

        if self.incomplete.contains(name) {
            self.mistakes += 1;
        } else {
            self.report(span, |_| no_such_member(name, family, indices, span));
        }
        None
    }

    /// For a call of something that is neither a family nor a function.
    pub fn no_such_family(&self, name: &str, span: Span) -> Diagnostic {
        if self.plain.contains_key(name) {
            let definition = self.file.definitions[self.plain[name]].name.span;
            return error::meaning(format!("`{name}` is not a family, so it takes no indices"))
                .at(span, "used with indices")
                .at(definition, "defined without")
                .help(format!("define it as `{name}(i in ages) = …`; a product needs its `*`"));
        }

        if self.compiled.is_some() {
            return self.families.unknown(name).at(span, "named here");
        }
        let near = did_you_mean(name, self.heads.keys().copied());
        let help = near.unwrap_or(format!("define it, as in `{name}(i in ages) = …;`."));
        error::unknown_name(format!("there is no family or function `{name}`"))
            .at(span, "unknown")
            .help(format!("{help} {WITHOUT_NUMBERS}"))
    }

    /// The values that the stars of a call take, for each member that fits its other indices.
    ///
    /// An index that has no value yet, since a sum around the call will give it one, fits any.
    pub fn starred(
        &mut self,
        site: Site<'a>,
        written: &[TermId],
        family: &Family,
        keep: &dyn Fn(&Member) -> bool,
    ) -> Vec<Indices> {
        let is_star = |place: usize| written.get(place).is_none_or(|&id| site.tree[id] == Term::EveryIndex);
        let mut wanted = Vec::new();
        for (place, &id) in written.iter().enumerate().filter(|&(place, _)| !is_star(place)) {
            let wants_label = Some(family.has_labels_at(place));
            let (index, _) = self.quietly(|expander| expander.index(site, id, wants_label));
            wanted.extend(index.map(|index| (place, index.value)));
        }

        let fits = |member: &&Member| {
            wanted
                .iter()
                .all(|(place, index)| member.indices.get(*place) == Some(index))
        };
        let mut seen = FxHashSet::default();
        let mut found = Vec::new();
        for member in family.members().iter().filter(fits).filter(|member| keep(member)) {
            let places = (0..family.arity).filter(|&place| is_star(place));
            let values: Indices = places.map(|place| member.indices[place].clone()).collect();
            if seen.insert(values.clone()) {
                found.push(values);
            }
        }
        found
    }

    /// The site at which the stars have these values.
    pub fn with_stars(&mut self, site: Site<'a>, values: &[Index]) -> Site<'a> {
        values
            .iter()
            .fold(site, |site, value| self.bind(site, STAR.into(), value.clone()))
    }
}

fn misplaced_star(in_force: usize, span: Span) -> Diagnostic {
    if in_force > 0 {
        let found = error::meaning("each name with a `*` must have as many as the first");
        return found.at(span, format!("the first stands for {in_force}"));
    }
    error::meaning("`*` cannot stand for an index here")
        .at(span, "one member is wanted")
        .help("the bare name is the sum of all the members, and `sum(j in ages, I(j))` is that of some")
}

fn no_such_member(name: &str, family: &Family, indices: &[Index], span: Span) -> Diagnostic {
    if indices.len() != family.arity {
        let word = if family.arity == 1 { "index" } else { "indices" };
        return error::meaning(format!("`{name}` takes {} {word}", family.arity))
            .at(span, format!("this gives it {}", indices.len()));
    }

    let written: Vec<_> = indices.iter().map(Index::to_string).collect();
    let extents: Vec<_> = (0..family.arity).map(|place| extent(family, place)).collect();
    let help = if family.members().is_empty() {
        format!("`{name}` has no members")
    } else {
        format!("its indices are {}", extents.join(", by "))
    };
    error::unknown_name(format!("there is no `{name}({})`", written.join(", ")))
        .at(span, "this index is out of range")
        .help(help)
}

/// The values that one of a family's indices takes, as `1..4` or as a list.
fn extent(family: &Family, place: usize) -> String {
    let mut seen = FxHashSet::default();
    let all = family.members().iter().map(|member| &member.indices[place]);
    let values: Vec<_> = all.filter(|&index| seen.insert(index)).collect();

    let is_next = |pair: &[&Index]| matches!(pair, [Index::Number(a), Index::Number(b)] if *b == a + 1);
    match values[..] {
        [first, .., last] if values.windows(2).all(is_next) => format!("`{first}..{last}`"),
        _ => listed(values.iter().map(ToString::to_string)),
    }
}
