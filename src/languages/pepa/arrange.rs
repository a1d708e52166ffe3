//! Makes the [`Layout`] of a part of the system.

use super::layout::{GroupId, Layout, Move, Offer, OfferId, Place, Root};
use super::states::States;
use super::system::{Listed, Part, PartId, Start, System};
use crate::base::stack::deep;
use crate::base::{Notes, Result, Span, memory, sort, warning};
use crate::languages::syntax::Scope;
use crate::math::expr::{Expr, Graph};
use crate::model::{ActionId, Amount, CounterId, EQUATION_LIMIT, Effect, Side, SideId, too_many_equations};
use oxc_index::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

/// The actions of a part. One that is blocked inside it has no offer, but still counts for `<*>`.
type Alphabet = FxHashMap<ActionId, Option<OfferId>>;

pub(super) fn arrange(system: &System, top: PartId, states: &States, scope: &mut Scope) -> Result<Layout> {
    let mut arranger = Arranger {
        layout: Layout::default(),
        system,
        states,
        notes: &mut scope.notes,
        groups: FxHashMap::default(),
    };
    arranger.place_all(top, &mut scope.graph)?;
    let alphabet = arranger.alphabet(top);

    let mut layout = arranger.layout;
    layout.alphabet = alphabet.keys().copied().collect();
    for (action, offer) in alphabet {
        layout.roots.extend(offer.map(|offer| Root {
            action,
            offer,
            hidden: None,
        }));
    }
    sort::by_key(&mut layout.roots, |root| (root.action, root.offer));
    Ok(layout)
}

struct Arranger<'a> {
    layout: Layout,
    system: &'a System,
    states: &'a States,
    notes: &'a mut Notes,
    /// The counters of each group.
    groups: FxHashMap<PartId, Vec<CounterId>>,
}

impl Arranger<'_> {
    /// Gives each group its counters, and numbers them all as their states stand in the file.
    fn place_all(&mut self, top: PartId, graph: &mut Graph) -> Result<()> {
        let mut groups = IndexVec::<GroupId, PartId>::new();
        let mut pending = vec![(top, None)];
        while let Some((part, around)) = pending.pop() {
            match &self.system[part] {
                Part::Hiding { inner, .. } => pending.push((*inner, around)),
                Part::Cooperation { left, right, .. } => {
                    for (own, letter) in [(*right, 'R'), (*left, 'L')] {
                        pending.push((own, Some(self.layout.sides.push(Side { around, letter }))));
                    }
                }
                Part::Group(starts) => self.place_group(starts, groups.push(part), around, graph)?,
            }
        }
        memory::require(self.layout.places.len(), "equations", memory::EQUATION_BYTES / 2)?;

        sort::by_key(&mut self.layout.places.raw, |place| {
            (self.states[place.state].order, place.state, place.group)
        });
        let mut counters: IndexVec<GroupId, _> = index_vec![Vec::new(); groups.len()];
        for (counter, place) in self.layout.places.iter_enumerated() {
            counters[place.group].push(counter);
        }
        self.groups = groups.into_iter().zip(counters).collect();
        Ok(())
    }

    /// Adds a counter for each state that the group can reach.
    fn place_group(&mut self, starts: &[Start], group: GroupId, side: Option<SideId>, graph: &mut Graph) -> Result<()> {
        let places = &mut self.layout.places;
        let mut next = places.next_idx();
        let mut known = FxHashMap::default();
        let mut counter_of = |places: &mut IndexVec<CounterId, Place>, state| {
            let new = || {
                places.push(Place {
                    state,
                    group,
                    side,
                    start: Expr::ZERO,
                    span: Span::default(),
                })
            };
            *known.entry(state).or_insert_with(new)
        };

        for start in starts {
            let counter = counter_of(places, start.state);
            let place = &mut places[counter];
            place.start = graph.add(place.start, start.count);
            place.span = start.span;
        }
        while next < places.len() {
            let state = &self.states[places[next].state];
            let offspring = state.branches.iter().flat_map(|branch| &branch.targets);
            for target in offspring.map(|own| own.state).chain(state.sent_to.iter().copied()) {
                counter_of(places, target);
            }
            next += 1;
        }

        if places.len() > EQUATION_LIMIT {
            return Err(too_many_equations().into());
        }
        Ok(())
    }

    fn alphabet(&mut self, part: PartId) -> Alphabet {
        deep(|| match &self.system[part] {
            Part::Group(_) => self.group_alphabet(part),
            Part::Hiding { inner, hidden, span } => {
                let mut alphabet = self.alphabet(*inner);
                for &Listed { action, .. } in hidden.iter() {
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
            Part::Cooperation {
                left,
                shared,
                right,
                span,
            } => {
                if let Some([]) = shared.as_deref()
                    && let Part::Cooperation {
                        shared: inner, span, ..
                    } = &self.system[*left]
                    && inner.as_ref().is_none_or(|actions| !actions.is_empty())
                {
                    self.layout.loose = Some(*span);
                }

                let left = self.alphabet(*left);
                let right = self.alphabet(*right);
                self.cooperate(left, shared.as_deref(), right, *span)
            }
        })
    }

    fn group_alphabet(&mut self, group: PartId) -> Alphabet {
        let layout = &mut self.layout;
        let counters = self.groups.remove(&group).unwrap_or_default();
        let counter_of: FxHashMap<_, _> = counters
            .iter()
            .map(|&counter| (layout.places[counter].state, counter))
            .collect();

        let mut alphabet = Alphabet::default();
        for from in counters {
            let state = &self.states[layout.places[from].state];
            for branch in &state.branches {
                let given = branch.targets.iter().map(|offspring| Amount {
                    counter: counter_of[&offspring.state],
                    count: offspring.copies,
                });
                let own = layout.moves.push(Move {
                    action: branch.action,
                    from,
                    effect: Effect::replacing(from, given),
                    rate: branch.rate,
                    is_passive: branch.is_passive,
                    span: branch.span,
                });
                let offer = layout.push(Offer::Move(own));

                if branch.is_internal {
                    layout.roots.push(Root {
                        action: branch.action,
                        offer,
                        hidden: Some(branch.span),
                    });
                } else {
                    let known = alphabet.entry(branch.action).or_default();
                    *known = layout.either(*known, Some(offer));
                }
            }
            for &action in &state.alphabet {
                alphabet.entry(action).or_default();
            }
        }
        alphabet
    }

    /// No list stands for all the actions that both sides have. `whole` is the span of the cooperation.
    fn cooperate(
        &mut self,
        mut left: Alphabet,
        listed: Option<&[Listed]>,
        mut right: Alphabet,
        whole: Span,
    ) -> Alphabet {
        // Only the smaller side is gone through, which keeps a long chain linear.
        let is_left_smaller = left.len() < right.len();
        let mut common = Vec::new();
        if listed.is_none() {
            let (small, large) = if is_left_smaller {
                (&left, &right)
            } else {
                (&right, &left)
            };
            let shared = small.keys().filter(|action| large.contains_key(action));
            common.extend(shared.map(|&action| Listed { action, span: whole }));
        }

        let mut shared = Vec::new();
        for &listed in listed.unwrap_or(&common) {
            let sides = (left.remove(&listed.action), right.remove(&listed.action));
            if sides != (None, None) {
                shared.push((listed.action, self.share(sides, listed)));
            }
        }

        let (small, mut merged) = if is_left_smaller { (left, right) } else { (right, left) };
        for (action, offer) in small {
            let known = merged.entry(action).or_default();
            *known = if is_left_smaller {
                self.layout.either(offer, *known)
            } else {
                self.layout.either(*known, offer)
            };
        }
        merged.extend(shared);
        merged
    }

    /// The joint offer of two sides, given what each has in its alphabet. Nothing means that the action is blocked.
    fn share(&mut self, sides: (Option<Option<OfferId>>, Option<Option<OfferId>>), listed: Listed) -> Option<OfferId> {
        let Listed { action, span } = listed;
        let lacking = match sides {
            (Some(Some(left)), Some(Some(right))) => {
                return Some(self.layout.push(Offer::Shared { left, right, span }));
            }
            (Some(Some(_)), None) => "right",
            (None, Some(Some(_))) => "left",
            // It was blocked further in, where that has been said.
            _ => return None,
        };

        let name = &self.states.actions[action];
        let found = warning(format!("`{name}` is blocked: only one side of its cooperation has it"))
            .at(span, format!("the {lacking} side never does `{name}`"))
            .help("take it out of the list to let it run freely");
        self.notes.push(found);
        None
    }
}
