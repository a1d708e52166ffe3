//! Expands the system equation into a tree whose leaves are groups of independent individuals.

use super::joint;
use super::states::{ActionId, StateId, States};
use crate::base::stack::deep;
use crate::base::{Result, Span, did_you_mean, error, warning};
use crate::languages::syntax::{Name, Scope, Term, TermId};
use crate::math::expr::{Expr, Op};
use crate::model::{Quantity, Requirement, whole};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

const LEAF_LIMIT: f64 = 1e6;

#[derive(Clone, Copy, Debug)]
pub(super) struct PartId(usize);

pub(super) type Actions = Rc<[(ActionId, Span)]>;

pub(super) enum Part {
    /// Components joined only by `||`, which share their counters: a state and a count for each.
    Group(Vec<(StateId, Expr, Span)>),
    /// No list stands for `<*>`. The span is that of the whole term.
    Cooperation(PartId, Option<Actions>, PartId, Span),
    Hiding(PartId, Actions, Span),
}

pub(super) struct System {
    parts: Vec<Part>,
    pub top: PartId,
    pub shaped_by_values: bool,
}

impl std::ops::Index<PartId> for System {
    type Output = Part;

    fn index(&self, id: PartId) -> &Part {
        &self.parts[id.0]
    }
}

/// Lowers each number of copies, so that its mistakes are reported with all the others.
pub(super) fn check_sizes(scope: &mut Scope, top: TermId, requirements: &mut Vec<Requirement>) {
    let file = scope.file;
    let used = file
        .definitions
        .iter()
        .zip(scope.used.clone())
        .filter(|pair| pair.1)
        .map(|pair| pair.0.body);
    for id in used.chain([top]).flat_map(|body| file.tree.descendants(body)) {
        if let Term::Copies(_, size, _) = file.tree[id] {
            let span = file.tree.span(size);
            if super::rates::Passivity::default().of_rate(scope, size) {
                scope
                    .notes
                    .push(error::meaning("a passive rate is not a number of copies").at(span, "give a finite count"));
            }
            requirements.push(Requirement::constant(Quantity::Count, scope.size(size), span));
        }
    }
}

/// The operands of a run of `||`, with all the sequential ones in one group.
#[derive(Default)]
struct Region {
    parts: Vec<PartId>,
    group: Option<PartId>,
}

struct Expander<'s, 'a> {
    scope: &'s mut Scope<'a>,
    states: &'s mut States,
    system: System,
    leaf_counts: FxHashMap<usize, f64>,
    joints: FxHashMap<TermId, Option<StateId>>,
    leaves: f64,
}

pub(super) fn expand(scope: &mut Scope, states: &mut States, top: TermId) -> Result<System> {
    let system = System {
        parts: Vec::new(),
        top: PartId(0),
        shaped_by_values: false,
    };
    let mut expander = Expander {
        scope,
        states,
        system,
        leaf_counts: FxHashMap::default(),
        joints: FxHashMap::default(),
        leaves: 0.0,
    };
    let leaves = expander.leaf_count(top);
    expander.add_leaves(leaves, top)?;
    expander.system.top = expander.part(top)?;
    Ok(expander.system)
}

impl Expander<'_, '_> {
    /// The definition that a name of a composite component refers to.
    fn definition(&self, id: TermId) -> Option<usize> {
        self.scope
            .file
            .tree
            .name(id)
            .filter(|_| !self.states.leaves.contains_key(&id))
            .and_then(|name| self.scope.find(name))
    }

    /// Counts before building, so that definitions which double at each step are refused at once.
    fn leaf_count(&mut self, id: TermId) -> f64 {
        let file = self.scope.file;
        deep(|| match (&file.tree[id], self.definition(id)) {
            _ if self.states.leaves.contains_key(&id) => 1.0,
            (_, Some(at)) => self.leaf_counts.get(&at).copied().unwrap_or_else(|| {
                let count = self.leaf_count(file.definitions[at].body);
                *self.leaf_counts.entry(at).or_insert(count)
            }),
            (Term::Cooperation(a, _, b) | Term::Binary(_, a, b), _) => self.leaf_count(*a) + self.leaf_count(*b),
            (Term::Copies(inner, size, shared), _) if !shared.is_empty() => {
                let size = self.scope.size(*size);
                self.scope.current(size).max(1.0) * self.leaf_count(*inner)
            }
            (Term::Copies(inner, ..) | Term::Hiding(inner, _), _) => self.leaf_count(*inner),
            _ => 1.0,
        })
    }

    fn add_leaves(&mut self, more: f64, id: TermId) -> Result<()> {
        self.leaves += more;
        if self.leaves <= LEAF_LIMIT {
            return Ok(());
        }
        let found = error::meaning("the system equation expands to more than the limit of 1,000,000 components");
        Err(found
            .at(self.scope.file.tree.span(id), "this is too large")
            .help("an array `P[n]` counts as one, whatever `n`")
            .into())
    }

    fn push(&mut self, part: Part) -> PartId {
        self.system.parts.push(part);
        PartId(self.system.parts.len() - 1)
    }

    fn join(&mut self, parts: Vec<PartId>, actions: Actions, span: Span) -> PartId {
        let joined = parts
            .into_iter()
            .reduce(|left, right| self.push(Part::Cooperation(left, Some(actions.clone()), right, span)));
        joined.unwrap_or_else(|| self.push(Part::Group(Vec::new())))
    }

    fn part(&mut self, id: TermId) -> Result<PartId> {
        let mut region = Region::default();
        deep(|| self.gather(id, None, &mut region))?;
        Ok(self.join(region.parts, Rc::new([]), self.scope.file.tree.span(id)))
    }

    fn actions(&mut self, names: &[Name]) -> Actions {
        let mut seen = FxHashSet::default();
        let known = names.iter().filter_map(|name| {
            let action = self.states.action(&name.text);
            if action.is_none() {
                let help = did_you_mean(&name.text, self.states.actions.iter().take(2000).map(String::as_str));
                let found =
                    warning(format!("no component ever does `{}`", name.text)).at(name.span, "this has no effect");
                self.scope.notes.push(found.maybe_help(help));
            }
            action
                .filter(|&action| seen.insert(action))
                .map(|action| (action, name.span))
        });
        known.collect()
    }

    fn add_to_group(&mut self, region: &mut Region, state: StateId, count: Expr, span: Span) {
        let group = *region.group.get_or_insert_with(|| {
            region.parts.push(self.push(Part::Group(Vec::new())));
            PartId(self.system.parts.len() - 1)
        });
        if let Part::Group(starts) = &mut self.system.parts[group.0] {
            starts.push((state, count, span));
        }
    }

    /// Adds `copies` of a term to a region; none means one.
    fn gather(&mut self, id: TermId, copies: Option<(Expr, Span)>, region: &mut Region) -> Result<()> {
        let file = self.scope.file;
        let span = file.tree.span(id);
        if let Some(&state) = self.states.leaves.get(&id) {
            let (count, span) = copies.unwrap_or((Expr::ONE, span));
            self.add_to_group(region, state, count, span);
            return Ok(());
        }
        if let Some(at) = self.definition(id) {
            return deep(|| self.gather(file.definitions[at].body, copies, region));
        }
        let part = match (&file.tree[id], copies) {
            (Term::Binary(Op::Or, a, b), _) => {
                return [a, b]
                    .into_iter()
                    .try_for_each(|side| deep(|| self.gather(*side, copies, region)));
            }
            (Term::Cooperation(a, Some(shared), b), _) if shared.is_empty() => {
                return [a, b]
                    .into_iter()
                    .try_for_each(|side| deep(|| self.gather(*side, copies, region)));
            }
            (Term::Copies(inner, size, shared), _) if shared.is_empty() => {
                let own = self.scope.size(*size);
                let count = copies.map_or(own, |outer| self.scope.graph.mul(outer.0, own));
                return deep(|| self.gather(*inner, Some((count, file.tree.span(*size))), region));
            }
            (_, Some(copies)) => return self.private_copies(id, copies, region),
            (Term::Cooperation(a, shared, b), _) => {
                let (left, right) = (self.part(*a)?, self.part(*b)?);
                let shared = shared.as_ref().map(|names| self.actions(names));
                self.push(Part::Cooperation(left, shared, right, span))
            }
            (Term::Hiding(inner, hidden), _) => {
                let (inner, hidden) = (self.part(*inner)?, self.actions(hidden));
                self.push(Part::Hiding(inner, hidden, span))
            }
            (Term::Copies(inner, size, shared), _) => {
                let count = self.scope.size(*size);
                let count = self.whole_copies(count, file.tree.span(*size))?;
                let parts = (0..count).map(|_| self.part(*inner)).collect::<Result<_>>()?;
                let shared = self.actions(shared);
                self.join(parts, shared, span)
            }
            _ => return Ok(()),
        };
        region.parts.push(part);
        Ok(())
    }

    fn whole_copies(&mut self, count: Expr, span: Span) -> Result<usize> {
        self.system.shaped_by_values = true;
        let count = whole(self.scope.current(count)).map(|count| count as usize);
        count.ok_or_else(|| {
            error::meaning("these copies are built one by one, so there must be a whole number of them")
                .at(span, "not a whole number")
                .into()
        })
    }

    /// Copies of a composite, whose parts cooperate only within each copy.
    fn private_copies(&mut self, id: TermId, (count, span): (Expr, Span), region: &mut Region) -> Result<()> {
        self.system.shaped_by_values = true;
        if !self.joints.contains_key(&id) {
            let part = self.part(id)?;
            let start = joint::explore(&self.system, part, self.states, self.scope)?;
            self.joints.insert(id, start);
        }
        if let Some(start) = self.joints[&id] {
            self.add_to_group(region, start, count, span);
            return Ok(());
        }
        let copies = self.whole_copies(count, span)?;
        let leaves = self.leaf_count(id);
        self.add_leaves(leaves * (copies as f64 - 1.0), id)?;
        self.scope.notes.push(
            warning("this composite cannot be counted by joint state, so each copy gets counters of its own")
                .at(
                    self.scope.file.tree.span(id),
                    "it has more than 10,000 joint states, or fractional counts",
                )
                .help("the ODEs are then approximate even for independent copies; `compare` shows by how much"),
        );
        for _ in 0..copies {
            region.parts.push(self.part(id)?);
        }
        Ok(())
    }
}
