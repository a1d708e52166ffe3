//! The part of some events that bears on a few arrows, and how often each arrow is taken.

use super::{ArrowId, Events, Outcome, OutcomeId};
use crate::base::stack::deep;
use crate::math::expr::{Expr, Graph};
use oxc_index::{IndexVec, index_vec};

impl Events {
    /// The mean rate at which each arrow is taken. That is its flow, though an arrow that changes nothing has one here too.
    pub fn rates_of_arrows(&self, graph: &mut Graph) -> IndexVec<ArrowId, Expr> {
        let mut rates = index_vec![Expr::ZERO; self.arrows.len()];
        for flow in &self.flows {
            rates[flow.arrow] = graph.add(rates[flow.arrow], flow.rate);
        }

        let mut pending: Vec<_> = self.activities.iter().map(|own| (own.outcome, own.rate)).collect();
        let is_lacking: IndexVec<ArrowId, _> = rates.iter().map(|&rate| rate == Expr::ZERO).collect();
        while let Some((outcome, rate)) = pending.pop() {
            match &self.outcomes[outcome] {
                Outcome::Take(arrow) if is_lacking[*arrow] => rates[*arrow] = graph.add(rates[*arrow], rate),
                Outcome::Take(_) => {}
                Outcome::Both(first, second) => pending.extend([(*first, rate), (*second, rate)]),
                Outcome::Choice { total, options } => {
                    for option in options {
                        let share = graph.share(option.weight, *total);
                        pending.push((option.outcome, graph.times(rate, share)));
                    }
                }
            }
        }
        rates
    }

    /// Adds the arrows that an outcome can take, and the weights that it reads.
    pub fn parts_of(&self, id: OutcomeId, arrows: &mut Vec<ArrowId>, weights: &mut Vec<Expr>) {
        deep(|| match &self.outcomes[id] {
            Outcome::Take(arrow) => arrows.push(*arrow),
            Outcome::Both(first, second) => {
                self.parts_of(*first, arrows, weights);
                self.parts_of(*second, arrows, weights);
            }
            Outcome::Choice { options, .. } => {
                for option in options {
                    weights.push(option.weight);
                    self.parts_of(option.outcome, arrows, weights);
                }
            }
        });
    }

    /// Leaves out all that cannot affect when the `wanted` arrows are taken. The other counters then never change, so a
    /// tally of finished work does not keep a model from settling.
    pub fn keep_what_bears_on(&mut self, graph: &Graph, counters: usize, is_wanted: impl Fn(ArrowId) -> bool) {
        let mut changers = vec![Vec::new(); counters];
        let mut read = Vec::new();
        let mut pending = Vec::new();
        for (at, activity) in self.activities.iter().enumerate() {
            let mut arrows = Vec::new();
            let mut roots = vec![activity.rate];
            self.parts_of(activity.outcome, &mut arrows, &mut roots);
            for change in arrows.iter().flat_map(|&arrow| self.changes(arrow)) {
                changers[change.counter].push(at);
            }
            pending.extend(arrows.into_iter().any(&is_wanted).then_some(at));
            read.push(roots);
        }

        let mut is_kept = vec![false; self.activities.len()];
        let mut matters = vec![false; counters];
        while !pending.is_empty() {
            let new = pending
                .drain(..)
                .filter(|&at| !std::mem::replace(&mut is_kept[at], true));
            let roots: Vec<_> = new.flat_map(|at| std::mem::take(&mut read[at])).collect();
            for counter in graph
                .reached(&roots)
                .into_iter()
                .filter_map(|expr| graph.as_variable(expr))
            {
                matters[counter] = true;
                pending.append(&mut changers[counter]);
            }
        }

        let mut is_kept = is_kept.into_iter();
        self.activities.retain(|_| is_kept.next() == Some(true));
        for arrow in &mut self.arrows {
            arrow.effect.keep_changes(|change| matters[change.counter]);
        }
    }

    /// Every expression that an engine reads.
    pub fn expressions(&mut self) -> Vec<&mut Expr> {
        let mut all: Vec<_> = self.activities.iter_mut().map(|own| &mut own.rate).collect();
        for outcome in &mut self.outcomes {
            if let Outcome::Choice { total, options } = outcome {
                all.push(total);
                all.extend(options.iter_mut().map(|own| &mut own.weight));
            }
        }
        all.extend(self.flows.iter_mut().flat_map(|own| [&mut own.rate, &mut own.per_head]));
        all.extend(self.pools.iter_mut().flat_map(|own| [&mut own.size, &mut own.gate]));
        all.extend(self.clashes.iter_mut().map(|own| &mut own.condition));
        all
    }
}
