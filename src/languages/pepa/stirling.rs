//! The Stirling amendment (Benkirane et al. 2009, section 4), applied at every node of the system equation:
//! capacities go up each action's tree, and its flow is shared out on the way down.

use super::layout::{Layout, Offer, OfferId};
use super::states::States;
use crate::base::Span;
use crate::base::stack::deep;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use crate::model::{ActionId, Activity, Arrow, ArrowId, Clash, ClashKind, EventsBuilder};
use crate::model::{Flow, OutcomeId, Pool, Weighted};
use rustc_hash::FxHashMap;

/// The apparent rate of a part, split into what is active and what is passive weight.
#[derive(Clone, Copy)]
struct Capacity {
    active: Expr,
    weight: Expr,
}

impl Capacity {
    const NONE: Self = Self {
        active: Expr::ZERO,
        weight: Expr::ZERO,
    };
}

/// How much of an action falls to one part of its tree.
#[derive(Clone, Copy)]
struct Share {
    /// The part's flow, where that is known outright.
    whole: Option<Expr>,
    /// Its flow over its capacity.
    factor: Expr,
}

struct Lowering<'l> {
    layout: &'l Layout,
    states: &'l States,
    graph: &'l mut Graph,
    events: EventsBuilder,
    /// The action at hand.
    action: ActionId,
    capacities: FxHashMap<OfferId, Capacity>,
    offering: FxHashMap<OfferId, Expr>,
    clamped: Memo<Expr>,
    values: Memo<f64>,
}

pub(super) fn lower(layout: &Layout, states: &States, graph: &mut Graph) -> EventsBuilder {
    let mut events = EventsBuilder::default();
    for name in &states.actions {
        events.action(name.clone());
    }
    for own in &layout.moves {
        events.arrow(Arrow {
            action: own.action,
            effect: own.effect.clone(),
            rate: own.rate,
            is_passive: own.is_passive,
        });
    }

    let mut lowering = Lowering {
        layout,
        states,
        graph,
        events,
        action: ActionId::from_usize(0),
        capacities: FxHashMap::default(),
        offering: FxHashMap::default(),
        clamped: Memo::default(),
        values: Memo::default(),
    };
    for root in &layout.roots {
        lowering.action = root.action;
        // Alternatives at the top do not hold each other back, so each is an activity of its own.
        for offer in layout.alternatives(root.offer) {
            lowering.activity(offer);
        }
        lowering.capacities.clear();
    }
    lowering.events
}

impl Lowering<'_> {
    fn activity(&mut self, offer: OfferId) {
        let capacity = self.capacity(offer);
        self.note_clash(ClashKind::NobodyActive, offer, capacity);

        let rate = capacity.active;
        let outcome = self.outcome(
            offer,
            Share {
                whole: Some(rate),
                factor: Expr::ONE,
            },
        );
        self.events.activity(Activity {
            action: self.action,
            rate,
            outcome,
        });
    }

    /// The capacity, whichever kind it is of.
    fn size(&mut self, id: OfferId) -> Expr {
        let capacity = self.capacity(id);
        self.graph.add(capacity.active, capacity.weight)
    }

    fn can_be_active(&self, id: OfferId) -> bool {
        self.layout.active(id).is_some()
    }

    fn can_be_passive(&self, id: OfferId) -> bool {
        self.layout.passive(id).is_some()
    }

    fn capacity(&mut self, id: OfferId) -> Capacity {
        if let Some(&known) = self.capacities.get(&id) {
            return known;
        }

        let capacity = deep(|| match self.layout[id] {
            Offer::Move(own) => {
                let own = &self.layout.moves[own];
                let count = own.from.count(self.graph);
                let all = self.graph.times(own.rate, count);
                if own.is_passive {
                    Capacity {
                        weight: all,
                        ..Capacity::NONE
                    }
                } else {
                    Capacity {
                        active: all,
                        ..Capacity::NONE
                    }
                }
            }
            Offer::Either(..) => {
                let mut sum = Capacity::NONE;
                for option in self.layout.alternatives(id) {
                    let own = self.capacity(option);
                    sum.active = self.graph.add(sum.active, own.active);
                    sum.weight = self.graph.add(sum.weight, own.weight);
                }
                sum
            }
            Offer::Shared { left, right, span } => self.shared_capacity(left, right, span),
        });
        self.capacities.insert(id, capacity);
        capacity
    }

    /// The slower of two sides of one kind, and all of an active side that a passive one lets through.
    fn shared_capacity(&mut self, left: OfferId, right: OfferId, span: Span) -> Capacity {
        let first = self.capacity(left);
        let second = self.capacity(right);
        let mut capacity = Capacity::NONE;
        if self.can_be_active(left) && self.can_be_active(right) {
            capacity.active = self.graph.apply(Op::Min, first.active, second.active);
        }
        if self.can_be_passive(left) && self.can_be_passive(right) {
            capacity.weight = self.graph.apply(Op::Min, first.weight, second.weight);
        }

        for (side, own, other, partner) in [(left, first, right, second), (right, second, left, first)] {
            self.note_clash(ClashKind::MixedSide, side, own);
            if !self.can_be_active(side) || !self.can_be_passive(other) {
                continue;
            }

            let gate = if self.can_be_passive(side) || self.can_be_active(other) {
                // Mixed sides run only on whole numbers, where the gate is 0 or 1.
                self.graph.apply(Op::Gt, partner.weight, Expr::ZERO)
            } else {
                let size = self.offering(other);
                let gate = self.gate(side, other);
                self.events.pool(Pool {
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
        capacity
    }

    fn note_clash(&mut self, kind: ClashKind, offer: OfferId, capacity: Capacity) {
        let (Some(active), Some(passive)) = (self.layout.active(offer), self.layout.passive(offer)) else {
            return;
        };
        let condition = match kind {
            ClashKind::MixedSide => self.graph.apply(Op::And, capacity.active, capacity.weight),
            ClashKind::NobodyActive => self.graph.apply(Op::Gt, capacity.weight, Expr::ZERO),
        };
        let action = self.states.actions[self.action].clone();
        self.events.clash(Clash {
            kind,
            action,
            condition,
            active: active.span,
            passive: passive.span,
        });
    }

    /// The share of an active side's rate that a passive side lets through.
    fn gate(&mut self, active: OfferId, passive: OfferId) -> Expr {
        let pool = self.offering(passive);
        let actors = self.offering(active);
        self.graph.apply(Op::Gate, pool, actors)
    }

    /// How many individuals offer the action at a rate or weight above zero.
    fn offering(&mut self, id: OfferId) -> Expr {
        if let Some(&known) = self.offering.get(&id) {
            return known;
        }

        let count = deep(|| match self.layout[id] {
            Offer::Shared { left, right, .. } if self.can_be_active(left) != self.can_be_active(right) => {
                let (active, passive) = if self.can_be_active(left) {
                    (left, right)
                } else {
                    (right, left)
                };
                let actors = self.offering(active);
                let gate = self.gate(active, passive);
                self.graph.mul(actors, gate)
            }
            Offer::Shared { left, right, .. } => {
                let left = self.offering(left);
                let right = self.offering(right);
                self.graph.apply(Op::Min, left, right)
            }
            Offer::Move(_) | Offer::Either(..) => self.offering_alternatives(id),
        });
        self.offering.insert(id, count);
        count
    }

    /// An individual counts once, however many branches it has for the action.
    fn offering_alternatives(&mut self, id: OfferId) -> Expr {
        let mut total = Expr::ZERO;
        let mut counters = Vec::new();
        let mut rates = FxHashMap::default();
        for option in self.layout.alternatives(id) {
            if let Offer::Move(own) = self.layout[option] {
                let own = &self.layout.moves[own];
                let rate = rates.entry(own.from).or_insert_with(|| {
                    counters.push(own.from);
                    Expr::ZERO
                });
                *rate = self.graph.add(*rate, own.rate);
            } else {
                let count = self.offering(option);
                total = self.graph.add(total, count);
            }
        }

        for counter in counters {
            let rate = rates[&counter];
            let count = counter.count(self.graph);
            let offers = self.graph.apply(Op::Gt, rate, Expr::ZERO);
            let mut counted = self.graph.mul(offers, count);
            // A paper would not print a test that the values at hand always pass.
            if self.graph.is_fixed(rate) && self.graph.evaluate(rate, &[], &mut self.values) > 0.0 {
                counted = self.graph.twin(count, counted);
            }
            total = self.graph.add(total, counted);
        }
        total
    }

    /// What a part does when it takes part, with the flow of each of its moves.
    fn outcome(&mut self, id: OfferId, share: Share) -> OutcomeId {
        deep(|| match self.layout[id] {
            Offer::Move(arrow) => self.take(arrow, share),
            Offer::Either(..) => {
                let mut options = Vec::new();
                for option in self.layout.alternatives(id) {
                    let weight = self.size(option);
                    options.push(Weighted {
                        weight,
                        outcome: self.outcome(option, Share { whole: None, ..share }),
                    });
                }
                let total = self.size(id);
                self.events.choice(total, options)
            }
            Offer::Shared { left, right, .. } => {
                let size = self.size(id);
                let flow = share.whole.unwrap_or_else(|| self.graph.times(size, share.factor));
                let [first, second] = [(left, right), (right, left)].map(|(side, other)| {
                    let own = self.size(side);
                    let let_through = self.let_through(side, other);
                    let readable = self.graph.ratio(flow, own);
                    let robust = self.graph.times(share.factor, let_through);
                    let factor = self.graph.twin(readable, robust);
                    self.outcome(
                        side,
                        Share {
                            whole: Some(flow),
                            factor,
                        },
                    )
                });
                self.events.both(first, second)
            }
        })
    }

    fn take(&mut self, arrow: ArrowId, share: Share) -> OutcomeId {
        let own = &self.layout.moves[arrow];
        if own.is_idle() {
            return self.events.take_idle(arrow);
        }

        let count = own.from.count(self.graph);
        let per_head = self.graph.times(own.rate, share.factor);
        let rate = share.whole.unwrap_or_else(|| self.graph.times(count, per_head));
        self.events.take(Flow { arrow, rate, per_head })
    }

    /// The capacity of a cooperation over that of one side, in a form that stays bounded as the side empties.
    fn let_through(&mut self, side: OfferId, other: OfferId) -> Expr {
        let own = self.size(side);
        let partner = self.size(other);
        match (self.can_be_active(side), self.can_be_active(other)) {
            (true, false) => self.gate(side, other),
            (false, true) => self.served(side, other),
            _ => self.graph.apply(Op::Limit, partner, own),
        }
    }

    /// The same for a passive side: the rate at which each unit of its weight is served.
    fn served(&mut self, passive: OfferId, active: OfferId) -> Expr {
        let weight = self.size(passive);
        let rate = self.size(active);
        let pool = self.offering(passive);
        let actors = self.offering(active);

        // gate/pool is 1/max(pool, min(1, actors)).
        let need = self.graph.apply(Op::Limit, actors, Expr::ONE);
        let spread = self.graph.apply(Op::Max, pool, need);
        self.graph.guarded_divisors.push(spread);
        let each = self.graph.ratio(rate, spread);
        if pool == weight {
            return each;
        }

        let pool = self.with_counts_clamped(pool);
        let weight = self.with_counts_clamped(weight);
        let per_weight = self.graph.ratio(pool, weight);
        let per_weight = self.graph.choose(weight, per_weight, Expr::ONE);
        self.graph.mul(each, per_weight)
    }

    /// Rounding can leave counts just below zero, which must not cancel in a divisor.
    fn with_counts_clamped(&mut self, sum: Expr) -> Expr {
        self.graph
            .rewrite(sum, &mut self.clamped, &mut |graph, expr| match graph.node(expr) {
                Node::Variable(_) => graph.unary(Op::Clamp, expr),
                _ => expr,
            })
    }
}
