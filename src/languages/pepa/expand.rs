//! Expands the system equation, with its names and arrays, into a [`System`].

use super::rates::Passivity;
use super::states::{StateId, States};
use super::system::{Listed, Part, PartId, Start, System};
use super::{births, joint};
use crate::base::stack::deep;
use crate::base::{Result, Severity, Span, error, warning};
use crate::languages::syntax::{DefinitionId, Name, Scope, Term, TermId};
use crate::math::expr::{Expr, Op};
use crate::model::{Quantity, Requirement, needs_value, whole};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

const LEAF_LIMIT: f64 = 1e6;
/// A list may hold many unknown actions, so only this many known ones are searched for each.
const MOST_SUGGESTED: usize = 2000;

/// Lowers each number of copies, so that its mistakes are reported with all the others.
pub(super) fn check_sizes(scope: &mut Scope, top: TermId) -> Vec<Requirement> {
    let file = scope.file;
    let used = file.definitions.iter_enumerated().filter(|&(id, _)| scope.used[id]);
    let bodies: Vec<_> = used.map(|(_, definition)| definition.body).chain([top]).collect();

    let mut requirements = Vec::new();
    for id in bodies.into_iter().flat_map(|body| file.tree.descendants(body)) {
        if let Term::Copies { count, .. } = file.tree[id] {
            let span = file.tree.span(count);
            if Passivity::default().of_rate(scope, count) {
                scope
                    .notes
                    .push(error::meaning("a passive rate is not a number of copies").at(span, "give a finite count"));
            }
            requirements.push(Requirement::constant(Quantity::Count, scope.size(count), span));
        }
    }
    requirements
}

pub(super) struct Expanded {
    pub system: System,
    pub top: PartId,
}

pub(super) fn expand(scope: &mut Scope, states: &mut States, top: TermId) -> Result<Expanded> {
    let mut expander = Expander {
        scope,
        states,
        system: System::new(),
        leaf_counts: FxHashMap::default(),
        joints: FxHashMap::default(),
        leaves: 0.0,
    };
    let leaves = expander.leaf_count(top);
    expander.add_leaves(leaves, top)?;

    let top = expander.part(top)?;
    Ok(Expanded {
        system: expander.system,
        top,
    })
}

/// The operands of a run of `||`, with all the sequential ones in one group.
#[derive(Default)]
struct Region {
    parts: Vec<PartId>,
    group: Option<PartId>,
}

/// How many copies of a term there are, and where that is written.
#[derive(Clone, Copy)]
struct Copies {
    count: Expr,
    span: Span,
}

struct Expander<'s, 'a> {
    scope: &'s mut Scope<'a>,
    states: &'s mut States,
    system: System,
    leaf_counts: FxHashMap<DefinitionId, f64>,
    /// The first joint state of each composite that is copied, if its joint states could be listed.
    joints: FxHashMap<TermId, Option<StateId>>,
    leaves: f64,
}

impl Expander<'_, '_> {
    /// Counts before building, so that definitions which double at each step are refused at once.
    fn leaf_count(&mut self, id: TermId) -> f64 {
        let file = self.scope.file;
        if self.states.leaves.contains_key(&id) {
            return 1.0;
        }
        if let Some(definition) = self.scope.definition_of(id) {
            if !self.leaf_counts.contains_key(&definition) {
                let count = deep(|| self.leaf_count(file.definitions[definition].body));
                self.leaf_counts.insert(definition, count);
            }
            return self.leaf_counts[&definition];
        }

        deep(|| match file.tree[id] {
            Term::Cooperation { left, right, .. } | Term::Binary(_, left, right) => {
                self.leaf_count(left) + self.leaf_count(right)
            }
            Term::Copies {
                inner,
                count,
                ref shared,
            } if !shared.is_empty() => {
                let count = self.scope.size(count);
                self.scope.graph.current(count).max(1.0) * self.leaf_count(inner)
            }
            Term::Copies { inner, .. } | Term::Hiding(inner, _) => self.leaf_count(inner),
            _ => 1.0,
        })
    }

    fn add_leaves(&mut self, more: f64, id: TermId) -> Result<()> {
        self.leaves += more;
        if self.leaves <= LEAF_LIMIT {
            return Ok(());
        }
        Err(
            error::too_large("the system equation expands to more than the limit of 1,000,000 components")
                .at(self.scope.file.tree.span(id), "this is too large")
                .help("an array `P[n]` counts as one, whatever `n`")
                .into(),
        )
    }

    fn part(&mut self, id: TermId) -> Result<PartId> {
        let mut region = Region::default();
        self.gather(id, None, &mut region)?;
        Ok(self.join(region.parts, Rc::new([]), self.scope.file.tree.span(id)))
    }

    /// Joins from the left. No parts make an empty group.
    fn join(&mut self, parts: Vec<PartId>, shared: Rc<[Listed]>, span: Span) -> PartId {
        let cooperate = |left, right| {
            self.system.push(Part::Cooperation {
                left,
                shared: Some(shared.clone()),
                right,
                span,
            })
        };
        let joined = parts.into_iter().reduce(cooperate);
        joined.unwrap_or_else(|| self.system.push(Part::Group(Vec::new())))
    }

    /// The actions of a list, each once. Warns of those that nobody does.
    fn actions(&mut self, names: &[Name]) -> Rc<[Listed]> {
        let mut seen = FxHashSet::default();
        let mut listed = Vec::new();
        for Name { text, span, .. } in names {
            match self.states.action(text) {
                Some(action) if seen.insert(action) => listed.push(Listed { action, span: *span }),
                Some(_) => {}
                None if self.scope.notes.has_sibling(Severity::Warning, *span) => {}
                None => {
                    let known = self.states.actions.iter().take(MOST_SUGGESTED).map(String::as_str);
                    let found = warning(format!("no component ever does `{text}`")).at(*span, "this has no effect");
                    self.scope.notes.push(found.with_suggestion(text, known));
                }
            }
        }
        listed.into()
    }

    fn add_to_group(&mut self, region: &mut Region, state: StateId, Copies { count, span }: Copies) {
        let group = *region.group.get_or_insert_with(|| {
            let group = self.system.push(Part::Group(Vec::new()));
            region.parts.push(group);
            group
        });
        if let Part::Group(starts) = &mut self.system[group] {
            starts.push(Start { state, count, span });
        }
    }

    /// Adds `copies` of a term to a region; none means one.
    fn gather(&mut self, id: TermId, copies: Option<Copies>, region: &mut Region) -> Result<()> {
        let file = self.scope.file;
        if let Some(&state) = self.states.leaves.get(&id) {
            self.add_to_group(
                region,
                state,
                copies.unwrap_or(Copies {
                    count: Expr::ONE,
                    span: file.tree.span(id),
                }),
            );
            return Ok(());
        }
        if let Some(definition) = self.scope.definition_of(id) {
            return deep(|| self.gather(file.definitions[definition].body, copies, region));
        }

        let independent = match file.tree[id] {
            Term::Binary(Op::Or, left, right) => Some([left, right]),
            Term::Cooperation {
                left,
                shared: Some(ref shared),
                right,
            } if shared.is_empty() => Some([left, right]),
            _ => None,
        };
        deep(|| match (independent, &file.tree[id], copies) {
            (Some([left, right]), ..) => {
                self.gather(left, copies, region)?;
                self.gather(right, copies, region)
            }
            (_, Term::Nobody, _) => Ok(()),
            (_, Term::Copies { inner, count, shared }, _) if shared.is_empty() => {
                let own = self.scope.size(*count);
                let total = copies.map_or(own, |outer| self.scope.graph.mul(outer.count, own));
                self.gather(
                    *inner,
                    Some(Copies {
                        count: total,
                        span: file.tree.span(*count),
                    }),
                    region,
                )
            }
            (.., Some(copies)) => self.private_copies(id, copies, region),
            (.., None) => {
                region.parts.extend(self.composite(id)?);
                Ok(())
            }
        })
    }

    /// One term whose components cooperate, or hide something.
    fn composite(&mut self, id: TermId) -> Result<Option<PartId>> {
        let tree = &self.scope.file.tree;
        let span = tree.span(id);
        let part = match &tree[id] {
            Term::Cooperation { left, shared, right } => {
                let left = self.part(*left)?;
                let right = self.part(*right)?;
                Part::Cooperation {
                    left,
                    shared: shared.as_ref().map(|names| self.actions(names)),
                    right,
                    span,
                }
            }
            Term::Hiding(inner, hidden) => Part::Hiding {
                inner: self.part(*inner)?,
                hidden: self.actions(hidden),
                span,
            },
            Term::Copies { inner, count, shared } => {
                let copies = Copies {
                    count: self.scope.size(*count),
                    span: tree.span(*count),
                };
                let parts: Vec<_> = (0..self.whole_copies(copies)?)
                    .map(|_| self.part(*inner))
                    .collect::<Result<_>>()?;
                if let Some(&first) = parts.first() {
                    births::forbid_in_copies(&self.system, first, self.states, span)?;
                }
                let shared = self.actions(shared);
                return Ok(Some(self.join(parts, shared, span)));
            }
            _ => return Ok(None),
        };
        Ok(Some(self.system.push(part)))
    }

    fn whole_copies(&mut self, copies: Copies) -> Result<usize> {
        self.states.is_shaped_by_values = true;
        let count = self.scope.graph.shape_by(copies.count);
        if count.is_nan() {
            return Err(needs_value("a number of copies that are built one by one", copies.span).into());
        }
        let count = whole(count).ok_or_else(|| {
            error::bad_value("these copies are built one by one, so there must be a whole number of them")
                .at(copies.span, "not a whole number")
        })?;
        Ok(count as usize)
    }

    /// Copies of a composite, whose parts cooperate only within each copy.
    fn private_copies(&mut self, id: TermId, copies: Copies, region: &mut Region) -> Result<()> {
        self.states.is_shaped_by_values = true;
        if !self.joints.contains_key(&id) {
            let part = self.part(id)?;
            births::forbid_in_copies(&self.system, part, self.states, copies.span)?;
            let first = joint::explore(&self.system, part, self.states, self.scope)?;
            self.joints.insert(id, first);
        }
        if let Some(first) = self.joints[&id] {
            self.add_to_group(region, first, copies);
            return Ok(());
        }

        let count = self.whole_copies(copies)?;
        let leaves = self.leaf_count(id);
        self.add_leaves(leaves * (count as f64 - 1.0), id)?;
        self.scope.notes.push(
            warning("this composite cannot be counted by joint state, so each copy gets counters of its own")
                .at(
                    self.scope.file.tree.span(id),
                    "it has more than 10,000 joint states, or fractional counts",
                )
                .help("the ODEs are then approximate even for independent copies; `compare` shows by how much"),
        );
        for _ in 0..count {
            region.parts.push(self.part(id)?);
        }
        Ok(())
    }
}
