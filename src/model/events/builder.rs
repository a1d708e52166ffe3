//! The one way to make [`Events`].

use super::clash::Clash;
use super::{ActionId, Activity, Arrow, ArrowId, Events, Flow, Outcome, OutcomeId, Pool, Throughput, Weighted};
use crate::math::expr::{Expr, Graph, Op};

/// An outcome can take an arrow only by giving its flow, so the ODEs and the exact model cannot drift apart.
#[derive(Default)]
pub(crate) struct EventsBuilder {
    events: Events,
}

impl EventsBuilder {
    pub fn action(&mut self, name: String) -> ActionId {
        self.events.actions.push(name)
    }

    pub fn arrow(&mut self, arrow: Arrow) -> ArrowId {
        self.events.arrows.push(arrow)
    }

    /// The outcome that takes the arrow of `flow`, which says how often that happens.
    pub fn take(&mut self, flow: Flow) -> OutcomeId {
        self.events.flows.push(flow);
        self.events.outcomes.push(Outcome::Take(flow.arrow))
    }

    /// The same for an arrow that changes nothing, and so has no flow.
    pub fn take_idle(&mut self, arrow: ArrowId) -> OutcomeId {
        assert!(
            self.events.changes(arrow).is_empty(),
            "an arrow that changes a count needs its flow"
        );
        self.events.outcomes.push(Outcome::Take(arrow))
    }

    pub fn both(&mut self, first: OutcomeId, second: OutcomeId) -> OutcomeId {
        self.events.outcomes.push(Outcome::Both(first, second))
    }

    /// `total` is the sum of the weights.
    pub fn choice(&mut self, total: Expr, options: Vec<Weighted>) -> OutcomeId {
        self.events.outcomes.push(Outcome::Choice { total, options })
    }

    pub fn activity(&mut self, activity: Activity) {
        self.events.activities.push(activity);
    }

    /// Adds an arrow that nothing else has a say in, with its activity and its flow.
    pub fn independent(&mut self, graph: &mut Graph, arrow: Arrow) {
        let action = arrow.action;
        let actors = arrow.effect.actors();
        let count = actors.map_or(Expr::ONE, |actors| actors.count(graph));
        let mean_rate = graph.times(count, arrow.rate);

        // The rate is 0 without an actor. Whatever else is needed must be there too.
        let mut rate = mean_rate;
        for need in arrow.effect.needs() {
            if Some(need.counter) != actors || need.count > 1 {
                let held = need.counter.count(graph);
                let least = graph.number(need.count.into());
                let is_there = graph.apply(Op::Ge, held, least);
                rate = graph.times(rate, is_there);
            }
        }

        let outcome = self.add_and_take(arrow, mean_rate);
        self.activity(Activity { action, rate, outcome });
    }

    /// The same, given the whole rate, which must be 0 in any state that lacks what the arrow needs.
    pub fn at_whole_rate(&mut self, arrow: Arrow, rate: Expr) {
        let action = arrow.action;
        let outcome = self.add_and_take(arrow, rate);
        self.activity(Activity { action, rate, outcome });
    }

    fn add_and_take(&mut self, arrow: Arrow, rate: Expr) -> OutcomeId {
        let per_head = arrow.rate;
        let is_idle = arrow.effect.changes().is_empty();
        let arrow = self.arrow(arrow);
        if is_idle {
            self.take_idle(arrow)
        } else {
            self.take(Flow { arrow, rate, per_head })
        }
    }

    pub fn pool(&mut self, pool: Pool) {
        self.events.pools.push(pool);
    }

    pub fn clash(&mut self, clash: Clash) {
        self.events.clashes.push(clash);
    }

    pub fn finish(self) -> Events {
        self.events
    }

    /// The same activities under a mean field that is defined in its own way, and has no gates.
    pub fn finish_with_mean_field(self, flows: Vec<Flow>, throughputs: Vec<Throughput>) -> Events {
        Events {
            flows,
            own_throughputs: Some(throughputs),
            pools: Vec::new(),
            ..self.events
        }
    }
}
