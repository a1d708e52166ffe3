//! The Stirling amendment (Benkirane et al. 2009, section 4), applied at every node of the system equation:
//! capacities go up each action's tree, and its flow is shared out on the way down.

use super::layout::{Layout, Move, Offer, OfferId};
use crate::base::stack::deep;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use crate::model::{Activity, Arrow, Clash, ClashKind, Events, Flow, Outcome, OutcomeId, Pool};
use rustc_hash::{FxHashMap, FxHashSet};

/// The apparent rate of a part, split into what is active and what is passive weight.
#[derive(Clone, Copy)]
struct Capacity {
    active: Expr,
    weight: Expr,
}

struct Lowering<'l> {
    layout: &'l Layout,
    graph: &'l mut Graph,
    events: Events,
    action: usize,
    capacities: FxHashMap<OfferId, Capacity>,
    offering: FxHashMap<OfferId, Expr>,
    clamped: Memo<Expr>,
    values: Memo<f64>,
}

pub(super) fn lower(layout: &Layout, actions: &[String], graph: &mut Graph) -> Events {
    let arrow = |step: &Move| Arrow {
        action: step.action.0,
        from: step.from,
        to: step.to,
        rate: step.rate,
        passive: step.passive,
    };
    let events = Events {
        actions: actions.to_vec(),
        arrows: layout.moves.iter().map(arrow).collect(),
        ..Events::default()
    };
    let (capacities, offering, clamped, values) = Default::default();
    let mut lowering = Lowering {
        layout,
        graph,
        events,
        action: 0,
        capacities,
        offering,
        clamped,
        values,
    };
    for root in &layout.roots {
        lowering.action = root.action.0;
        // Alternatives at the top do not hold each other back, so each is an activity of its own.
        for offer in layout.alternatives(root.offer) {
            let capacity = lowering.capacity(offer);
            lowering.note_clash(ClashKind::NobodyActive, offer, capacity);
            let rate = capacity.active;
            let outcome = lowering.outcome(offer);
            lowering.events.activities.push(Activity {
                action: root.action.0,
                rate,
                outcome,
            });
            lowering.share(offer, Some(rate), Expr::ONE);
        }
        lowering.capacities.clear();
    }
    lowering.events
}

impl Lowering<'_> {
    fn size(&mut self, id: OfferId) -> Expr {
        let capacity = self.capacity(id);
        self.graph.add(capacity.active, capacity.weight)
    }

    fn is_passive(&self, id: OfferId) -> bool {
        self.layout.active(id).is_none()
    }

    fn capacity(&mut self, id: OfferId) -> Capacity {
        if let Some(&known) = self.capacities.get(&id) {
            return known;
        }
        let mut capacity = Capacity {
            active: Expr::ZERO,
            weight: Expr::ZERO,
        };
        match self.layout[id] {
            Offer::Move(at) => {
                let step = &self.layout.moves[at];
                let count = self.graph.variable(step.from);
                *if step.passive {
                    &mut capacity.weight
                } else {
                    &mut capacity.active
                } = self.graph.times(step.rate, count);
            }
            Offer::Either(..) => {
                for option in self.layout.alternatives(id) {
                    let own = deep(|| self.capacity(option));
                    capacity.active = self.graph.add(capacity.active, own.active);
                    capacity.weight = self.graph.add(capacity.weight, own.weight);
                }
            }
            Offer::Shared(left, right, span) => {
                let (mine, theirs) = deep(|| (self.capacity(left), self.capacity(right)));
                if self.layout.active(left).and(self.layout.active(right)).is_some() {
                    capacity.active = self.graph.apply(Op::Min, mine.active, theirs.active);
                }
                if self.layout.passive(id).is_some() {
                    capacity.weight = self.graph.apply(Op::Min, mine.weight, theirs.weight);
                }
                for (side, own, other, partner) in [(left, mine, right, theirs), (right, theirs, left, mine)] {
                    self.note_clash(ClashKind::MixedSide, side, own);
                    if self.is_passive(side) || self.layout.passive(other).is_none() {
                        continue;
                    }
                    let gate = if self.layout.passive(side).or(self.layout.active(other)).is_some() {
                        // Mixed sides run only on whole numbers, where the gate is 0 or 1.
                        self.graph.apply(Op::Gt, partner.weight, Expr::ZERO)
                    } else {
                        let (size, gate) = (self.offering(other), self.gate(side, other));
                        self.events.pools.push(Pool {
                            action: self.action,
                            size,
                            gate,
                            span,
                        });
                        gate
                    };
                    let gated = self.graph.mul(own.active, gate);
                    capacity.active = self.graph.add(capacity.active, gated);
                }
            }
        }
        self.capacities.insert(id, capacity);
        capacity
    }

    fn note_clash(&mut self, kind: ClashKind, offer: OfferId, capacity: Capacity) {
        if let (Some(active), Some(passive)) = (self.layout.active(offer), self.layout.passive(offer)) {
            let condition = match kind {
                ClashKind::MixedSide => self.graph.apply(Op::And, capacity.active, capacity.weight),
                ClashKind::NobodyActive => self.graph.apply(Op::Gt, capacity.weight, Expr::ZERO),
            };
            let action = self.events.actions[self.action].clone();
            self.events.clashes.push(Clash {
                kind,
                action,
                condition,
                active: active.span,
                passive: passive.span,
            });
        }
    }

    fn gate(&mut self, active: OfferId, passive: OfferId) -> Expr {
        let (pool, actors) = (self.offering(passive), self.offering(active));
        self.graph.apply(Op::Gate, pool, actors)
    }

    /// How many individuals offer the action at a rate or weight above zero.
    fn offering(&mut self, id: OfferId) -> Expr {
        if let Some(&known) = self.offering.get(&id) {
            return known;
        }
        let count = match self.layout[id] {
            Offer::Shared(left, right, _) if self.is_passive(left) != self.is_passive(right) => {
                let (active, passive) = if self.is_passive(left) {
                    (right, left)
                } else {
                    (left, right)
                };
                let (actors, gate) = deep(|| (self.offering(active), self.gate(active, passive)));
                self.graph.mul(actors, gate)
            }
            Offer::Shared(left, right, _) => {
                let (left, right) = deep(|| (self.offering(left), self.offering(right)));
                self.graph.apply(Op::Min, left, right)
            }
            _ => self.offering_alternatives(id),
        };
        self.offering.insert(id, count);
        count
    }

    /// An individual counts once, however many branches it has for the action.
    fn offering_alternatives(&mut self, id: OfferId) -> Expr {
        let (mut total, mut rates, mut order) = (Expr::ZERO, FxHashMap::default(), Vec::new());
        let mut seen = FxHashSet::default();
        for option in self.layout.alternatives(id) {
            if let Offer::Move(at) = self.layout[option] {
                let step = &self.layout.moves[at];
                let rate = rates.entry(step.from).or_insert(Expr::ZERO);
                *rate = self.graph.add(*rate, step.rate);
                order.extend(seen.insert(step.from).then_some(step.from));
            } else {
                let count = deep(|| self.offering(option));
                total = self.graph.add(total, count);
            }
        }
        for from in order {
            let (count, rate) = (self.graph.variable(from), rates[&from]);
            let offers = self.graph.apply(Op::Gt, rate, Expr::ZERO);
            let mut counted = self.graph.mul(offers, count);
            if !self.graph.has_counts(rate) && self.graph.evaluate(rate, &[], &mut self.values) > 0.0 {
                counted = self.graph.twin(count, counted);
            }
            total = self.graph.add(total, counted);
        }
        total
    }

    /// Hands a part its flow: `whole` if it is known outright, and always as its capacity times `factor`.
    fn share(&mut self, id: OfferId, whole: Option<Expr>, factor: Expr) {
        match self.layout[id] {
            Offer::Move(at) => {
                let step = &self.layout.moves[at];
                if step.from != step.to {
                    let (count, per_head) = (self.graph.variable(step.from), self.graph.times(step.rate, factor));
                    let rate = whole.unwrap_or_else(|| self.graph.times(count, per_head));
                    self.events.flows.push(Flow {
                        action: self.action,
                        from: step.from,
                        to: step.to,
                        rate,
                        per_head,
                    });
                }
            }
            Offer::Either(..) => self
                .layout
                .alternatives(id)
                .into_iter()
                .for_each(|option| deep(|| self.share(option, None, factor))),
            Offer::Shared(left, right, _) => {
                let size = self.size(id);
                let flow = whole.unwrap_or_else(|| self.graph.times(size, factor));
                for (side, other) in [(left, right), (right, left)] {
                    let (own, let_through) = (self.size(side), self.let_through(side, other));
                    let (readable, robust) = (self.graph.ratio(flow, own), self.graph.times(factor, let_through));
                    let factor = self.graph.twin(readable, robust);
                    deep(|| self.share(side, Some(flow), factor));
                }
            }
        }
    }

    /// The capacity of a cooperation over that of one side, in a form that stays bounded as the side empties.
    fn let_through(&mut self, side: OfferId, other: OfferId) -> Expr {
        let (own, partner) = (self.size(side), self.size(other));
        match (self.is_passive(side), self.is_passive(other)) {
            (false, true) => self.gate(side, other),
            (true, false) => {
                // gate/pool is 1/max(pool, min(1, actors)).
                let (pool, actors) = (self.offering(side), self.offering(other));
                let need = self.graph.apply(Op::Limit, actors, Expr::ONE);
                let spread = self.graph.apply(Op::Max, pool, need);
                let each = self.graph.ratio(partner, spread);
                if pool == own {
                    return each;
                }
                // Rounding can leave counts just below zero, which must not cancel in a divisor.
                let [pool, weight] = [pool, own].map(|sum| {
                    self.graph
                        .rewrite(sum, &mut self.clamped, &mut |graph, expr| match graph.node(expr) {
                            Node::Variable(_) => graph.unary(Op::Clamp, expr),
                            _ => expr,
                        })
                });
                let per_weight = self.graph.ratio(pool, weight);
                let per_weight = self.graph.choose(weight, per_weight, Expr::ONE);
                self.graph.mul(each, per_weight)
            }
            _ => self.graph.apply(Op::Limit, partner, own),
        }
    }

    fn outcome(&mut self, id: OfferId) -> OutcomeId {
        let outcome = deep(|| match self.layout[id] {
            Offer::Move(at) => Outcome::Move(self.layout.moves[at].from, self.layout.moves[at].to),
            Offer::Shared(left, right, _) => Outcome::Both(self.outcome(left), self.outcome(right)),
            Offer::Either(..) => {
                let options = self
                    .layout
                    .alternatives(id)
                    .into_iter()
                    .map(|option| (self.size(option), self.outcome(option)))
                    .collect();
                Outcome::Choice(self.size(id), options)
            }
        });
        self.events.push(outcome)
    }
}
