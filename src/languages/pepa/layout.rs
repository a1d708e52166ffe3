//! Gives each group its counters, and each action its own small tree of those who take part.

use super::states::{ActionId, StateId, States};
use super::system::{Part, PartId, System};
use crate::base::memory;
use crate::base::stack::deep;
use crate::base::{Notes, Result, Span, error, warning};
use crate::languages::syntax::Scope;
use crate::math::expr::Expr;
use crate::model::EQUATION_LIMIT;
use rustc_hash::FxHashMap;

/// A counter: one state in one group.
pub(super) struct Place {
    pub state: StateId,
    pub group: usize,
    pub side: Option<usize>,
    pub start: Expr,
    pub span: Span,
}

/// A branch, between two counters.
pub(super) struct Move {
    pub action: ActionId,
    pub from: usize,
    pub to: usize,
    pub rate: Expr,
    pub passive: bool,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct OfferId(pub usize);

/// How a part of the system can do one action.
#[derive(Clone, Copy)]
pub(super) enum Offer {
    Move(usize),
    Either(OfferId, OfferId),
    Shared(OfferId, OfferId, Span),
}

/// An action at the top of the system, or where it is hidden.
pub(super) struct Root {
    pub action: ActionId,
    pub offer: OfferId,
    pub hidden: Option<Span>,
}

#[derive(Default)]
pub(super) struct Layout {
    pub places: Vec<Place>,
    pub moves: Vec<Move>,
    pub roots: Vec<Root>,
    /// The actions that can be seen from outside, blocked ones included.
    pub alphabet: Vec<ActionId>,
    pub sides: Vec<(Option<usize>, char)>,
    offers: Vec<Offer>,
    /// For each offer, a move that makes it active, and one that makes it passive.
    kinds: Vec<[Option<usize>; 2]>,
    /// A cooperation with a `||` to its right, which may have been meant inside it.
    loose: Option<Span>,
}

/// The actions of a part. One that is blocked inside it has no offer, but still counts for `<*>`.
type Alphabet = FxHashMap<ActionId, Option<OfferId>>;

struct Builder<'b> {
    layout: Layout,
    system: &'b System,
    states: &'b States,
    notes: &'b mut Notes,
    /// The counters of each group, in the order in which the walk meets them.
    groups: std::vec::IntoIter<Vec<usize>>,
}

impl std::ops::Index<OfferId> for Layout {
    type Output = Offer;

    fn index(&self, id: OfferId) -> &Offer {
        &self.offers[id.0]
    }
}

impl Layout {
    pub fn new(system: &System, top: PartId, states: &States, scope: &mut Scope) -> Result<Self> {
        let mut layout = Self::default();
        let (mut pending, mut group) = (vec![(top, None)], 0);
        while let Some((part, side)) = pending.pop() {
            match &system[part] {
                Part::Hiding(inner, ..) => pending.push((*inner, side)),
                Part::Cooperation(left, _, right, _) => {
                    layout.sides.extend([(side, 'R'), (side, 'L')]);
                    pending.extend([
                        (*right, Some(layout.sides.len() - 2)),
                        (*left, Some(layout.sides.len() - 1)),
                    ]);
                }
                Part::Group(starts) => {
                    layout.add_group(starts, group, side, states, scope)?;
                    group += 1;
                }
            }
        }
        memory::require(layout.places.len(), "equations", memory::EQUATION_BYTES / 2)?;
        layout
            .places
            .sort_by_key(|place| (states[place.state].order, place.state, place.group));
        let mut groups = vec![Vec::new(); group];
        layout
            .places
            .iter()
            .enumerate()
            .for_each(|(at, place)| groups[place.group].push(at));
        let mut builder = Builder {
            layout,
            system,
            states,
            notes: &mut scope.notes,
            groups: groups.into_iter(),
        };
        let alphabet = builder.alphabet(top);
        let mut layout = builder.layout;
        layout.alphabet = alphabet.keys().copied().collect();
        layout.roots.extend(alphabet.into_iter().filter_map(|(action, offer)| {
            Some(Root {
                action,
                offer: offer?,
                hidden: None,
            })
        }));
        layout.roots.sort_by_key(|root| (root.action, root.offer.0));
        Ok(layout)
    }

    fn add_group(
        &mut self,
        starts: &[(StateId, Expr, Span)],
        group: usize,
        side: Option<usize>,
        states: &States,
        scope: &mut Scope,
    ) -> Result<()> {
        let mut index = FxHashMap::default();
        let mut next = self.places.len();
        let mut place = |places: &mut Vec<Place>, state| {
            *index.entry(state).or_insert_with(|| {
                places.push(Place {
                    state,
                    group,
                    side,
                    start: Expr::ZERO,
                    span: Span::default(),
                });
                places.len() - 1
            })
        };
        for &(state, count, span) in starts {
            let at = place(&mut self.places, state);
            self.places[at].start = scope.graph.add(self.places[at].start, count);
            self.places[at].span = span;
        }
        while next < self.places.len() {
            for branch in &states[self.places[next].state].branches {
                place(&mut self.places, branch.target);
            }
            next += 1;
        }
        if next > EQUATION_LIMIT {
            return Err(error::meaning("this model needs more than the limit of 1,000,000 equations").into());
        }
        Ok(())
    }

    /// A move that makes the offer active, if it can be.
    pub fn active(&self, id: OfferId) -> Option<&Move> {
        self.kinds[id.0][0].map(|at| &self.moves[at])
    }

    pub fn passive(&self, id: OfferId) -> Option<&Move> {
        self.kinds[id.0][1].map(|at| &self.moves[at])
    }

    /// The operands of a run of [`Offer::Either`], from the left.
    pub fn alternatives(&self, id: OfferId) -> Vec<OfferId> {
        let (mut pending, mut found) = (vec![id], Vec::new());
        while let Some(id) = pending.pop() {
            match self[id] {
                Offer::Either(left, right) => pending.extend([right, left]),
                _ => found.push(id),
            }
        }
        found
    }

    fn push(&mut self, offer: Offer) -> OfferId {
        let kind = match offer {
            Offer::Move(at) if self.moves[at].passive => [None, Some(at)],
            Offer::Move(at) => [Some(at), None],
            Offer::Either(a, b) => [0, 1].map(|kind| self.kinds[a.0][kind].or(self.kinds[b.0][kind])),
            Offer::Shared(a, b, _) => {
                let (a, b) = (self.kinds[a.0], self.kinds[b.0]);
                [a[0].or(b[0]), b[1].and(a[1])]
            }
        };
        self.offers.push(offer);
        self.kinds.push(kind);
        OfferId(self.offers.len() - 1)
    }

    fn either(&mut self, left: Option<OfferId>, right: Option<OfferId>) -> Option<OfferId> {
        left.zip(right)
            .map(|(left, right)| self.push(Offer::Either(left, right)))
            .or(left)
            .or(right)
    }

    /// Reports each action that nothing can give a rate. Where partners take turns to be active, only a run can tell.
    pub fn check_passive(&self, states: &States, notes: &mut Notes) {
        for root in &self.roots {
            let never_active = self
                .alternatives(root.offer)
                .into_iter()
                .find(|&offer| self.active(offer).is_none());
            let Some(step) = never_active.and_then(|offer| self.passive(offer)) else {
                continue;
            };
            let action = &states.actions[root.action.0];
            let place = if root.hidden.is_some() {
                "where it is hidden"
            } else {
                "at the top of the system"
            };
            let found = error::meaning(format!("`{action}` is still passive {place}, so nothing sets its rate"))
                .at(step.span, "this waits for an active partner");
            notes.push(match (root.hidden, self.loose) {
                (Some(span), _) => found
                    .at(span, "hidden here")
                    .help("hide it outside the cooperation that gives it a rate"),
                (None, Some(span)) => found
                    .at(span, "this cooperation leaves out what follows it")
                    .help("`||` and `<…>` group to the left; add parentheses, as in `(A || B) <a> (C || D)`"),
                (None, None) => found.help(format!(
                    "give it a rate, or share it with a component that has one: `P <{action}> Q`"
                )),
            });
        }
    }
}

impl Builder<'_> {
    fn alphabet(&mut self, part: PartId) -> Alphabet {
        match &self.system[part] {
            Part::Group(_) => self.group(),
            Part::Hiding(inner, hidden, span) => {
                let mut alphabet = deep(|| self.alphabet(*inner));
                for &(action, _) in hidden.iter() {
                    if let Some(Some(offer)) = alphabet.remove(&action) {
                        self.layout.roots.push(Root {
                            action,
                            offer,
                            hidden: Some(*span),
                        });
                    }
                }
                alphabet
            }
            Part::Cooperation(left, shared, right, span) => {
                if let (Part::Cooperation(_, inner, _, span), Some([])) = (&self.system[*left], shared.as_deref())
                    && inner.as_ref().is_none_or(|actions| !actions.is_empty())
                {
                    self.layout.loose = Some(*span);
                }
                let (left, right) = deep(|| (self.alphabet(*left), self.alphabet(*right)));
                self.cooperate(left, shared.as_deref(), right, *span)
            }
        }
    }

    fn group(&mut self) -> Alphabet {
        let layout = &mut self.layout;
        let counters = self.groups.next().unwrap_or_default();
        let index: FxHashMap<_, _> = counters.iter().map(|&at| (layout.places[at].state, at)).collect();
        let mut alphabet = Alphabet::default();
        for from in counters {
            for branch in &self.states[layout.places[from].state].branches {
                let (action, span) = (branch.action, branch.span);
                layout.moves.push(Move {
                    action,
                    from,
                    to: index[&branch.target],
                    rate: branch.rate,
                    passive: branch.passive,
                    span,
                });
                let offer = layout.push(Offer::Move(layout.moves.len() - 1));
                if branch.internal {
                    layout.roots.push(Root {
                        action,
                        offer,
                        hidden: Some(span),
                    });
                } else {
                    let slot = alphabet.entry(action).or_default();
                    *slot = layout.either(*slot, Some(offer));
                }
            }
            for &action in &self.states[layout.places[from].state].alphabet {
                alphabet.entry(action).or_default();
            }
        }
        alphabet
    }

    /// Merges the smaller alphabet into the larger, which keeps a long chain linear.
    fn cooperate(
        &mut self,
        left: Alphabet,
        listed: Option<&[(ActionId, Span)]>,
        right: Alphabet,
        whole: Span,
    ) -> Alphabet {
        let swapped = left.len() < right.len();
        let (mut large, mut small) = if swapped { (right, left) } else { (left, right) };
        let in_order = |large, small| if swapped { (small, large) } else { (large, small) };
        let common: Vec<_> = small
            .keys()
            .filter(|action| listed.is_none() && large.contains_key(action))
            .map(|&action| (action, whole))
            .collect();
        for &(action, span) in listed.unwrap_or(&common) {
            let offer = match in_order(large.get(&action).copied(), small.remove(&action)) {
                (None, None) => continue,
                (Some(Some(left)), Some(Some(right))) => Some(self.layout.push(Offer::Shared(left, right, span))),
                (left @ Some(Some(_)), None) | (left @ None, Some(Some(_))) => {
                    let (name, lacking) = (
                        &self.states.actions[action.0],
                        if left.is_some() { "right" } else { "left" },
                    );
                    let found = warning(format!("`{name}` is blocked: only one side of its cooperation has it"))
                        .at(span, format!("the {lacking} side never does `{name}`"));
                    self.notes
                        .push(found.help("take it out of the list to let it run freely"));
                    None
                }
                _ => None,
            };
            large.insert(action, offer);
        }
        for (action, offer) in small {
            let slot = large.entry(action).or_default();
            let (left, right) = if swapped { (offer, *slot) } else { (*slot, offer) };
            *slot = self.layout.either(left, right);
        }
        large
    }
}
