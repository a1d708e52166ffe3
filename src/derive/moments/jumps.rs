//! The moments of the jump, a_k = Σ rate * v^k, from the factored outcomes of each activity.

use super::product::{Product, factorial, joined};
use crate::base::stack::deep;
use crate::base::{Progress, Result};
use crate::math::expr::{Expr, Graph};
use crate::model::{Change, Events, Outcome, OutcomeId, Weighted};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// a_k for each k where it is not 0.
pub(super) type JumpMoments = BTreeMap<Product, Expr>;

/// A moment generating function without its 1: for each degree from 1, the coefficients E[v^k]/k!.
type Series = Vec<BTreeMap<Product, Expr>>;

/// Those of degree 2 to `order`, where k is over the counters `kept`, numbered afresh. Degree 1 is the mean field.
pub(super) fn higher_moments(
    graph: &mut Graph,
    events: &Events,
    kept: &[usize],
    order: usize,
    progress: &Progress,
) -> Result<JumpMoments> {
    let numbers = kept.iter().enumerate().map(|(new, &old)| (old, new)).collect();
    let mut generator = Generator {
        graph,
        events,
        numbers,
        order,
    };

    let mut moments = JumpMoments::new();
    for activity in events.activities() {
        progress.check()?;
        for (product, coefficient) in generator.series(activity.outcome).into_iter().skip(1).flatten() {
            let graph = &mut *generator.graph;
            let scale = factorial(&product);
            let sum = moments.entry(product).or_insert(Expr::ZERO);
            *sum = match graph.literal(coefficient) {
                // With no choice, v^k is a whole number.
                Some(number) => graph.add_scaled(*sum, (number * scale).round(), activity.rate),
                None => {
                    let term = graph.times(activity.rate, coefficient);
                    graph.add_scaled(*sum, scale, term)
                }
            };
        }
    }
    Ok(moments)
}

struct Generator<'a> {
    graph: &'a mut Graph,
    events: &'a Events,
    /// The new number of each counter that is kept.
    numbers: FxHashMap<usize, usize>,
    order: usize,
}

impl Generator<'_> {
    fn series(&mut self, id: OutcomeId) -> Series {
        let mut series = vec![BTreeMap::new(); self.order];
        match &self.events.outcomes()[id] {
            Outcome::Take(arrow) => {
                for &change in self.events.changes(*arrow) {
                    if let Some(own) = self.of_change(change) {
                        series = self.product(series, own);
                    }
                }
            }
            // Given the action, the two sides choose their branches independently.
            Outcome::Both(a, b) => {
                let a = deep(|| self.series(*a));
                let b = deep(|| self.series(*b));
                series = self.product(a, b);
            }
            Outcome::Choice { total, options } => {
                for &Weighted { weight, outcome } in options {
                    let share = self.graph.ratio(weight, *total);
                    for (product, value) in deep(|| self.series(outcome)).into_iter().flatten() {
                        let term = self.graph.times(share, value);
                        self.add(&mut series, product, term);
                    }
                }
            }
        }
        series
    }

    /// exp(by*θ) - 1, if the counter is kept.
    fn of_change(&mut self, change: Change) -> Option<Series> {
        let variable = *self.numbers.get(&change.counter.index())?;
        let term = |degree: usize| {
            let product = vec![variable; degree];
            let coefficient = self
                .graph
                .number(f64::from(change.by).powi(degree as i32) / factorial(&product));
            BTreeMap::from([(product, coefficient)])
        };
        Some((1..=self.order).map(term).collect())
    }

    fn add(&mut self, series: &mut Series, product: Product, value: Expr) {
        let sum = series[product.len() - 1].entry(product).or_insert(Expr::ZERO);
        *sum = self.graph.add(*sum, value);
    }

    /// (1 + a)(1 + b) - 1, up to the order.
    fn product(&mut self, mut a: Series, b: Series) -> Series {
        let mut terms = Vec::new();
        for (right, y) in b.into_iter().flatten() {
            for (left, &x) in a[..self.order - right.len()].iter().flatten() {
                terms.push((joined(left, &right), self.graph.times(x, y)));
            }
            terms.push((right, y));
        }

        for (product, value) in terms {
            self.add(&mut a, product, value);
        }
        a
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::{close, compiled, values};
    use crate::model::{Dynamics, Language};

    #[test]
    fn the_factored_moments_are_those_of_the_reactions_multiplied_out() {
        let text = "A = (go, 1).B + (go, 2).C; B = (go, 3).C; C = (back, 1).A; D = (go, 5).E + (go, 1).D; E = Stop;
            A[4] <go> D[3]";
        let mut model = compiled(text, Language::Pepa);
        let Dynamics::Events(events) = &model.dynamics else {
            unreachable!()
        };
        let state = [1.5, 2.0, 0.5, 3.0, 1.0];
        let factored = higher_moments(&mut model.graph, events, &[0, 1, 2, 3, 4], 3, &Progress::default()).unwrap();
        let reactions = events.reactions(&mut model.graph).unwrap();

        assert!(factored.len() > 20);
        for (product, &moment) in &factored {
            let mut wanted = 0.0;
            for reaction in &reactions {
                let change_in = |&variable: &usize| reaction.jump.iter().find(|own| own.counter == variable);
                let power: i32 = product
                    .iter()
                    .map(|variable| change_in(variable).map_or(0, |own| own.by))
                    .product();
                wanted += f64::from(power) * values(&model.graph, &[reaction.rate], &state)[0];
            }
            assert!(
                close(&values(&model.graph, &[moment], &state), &[wanted], 1e-12),
                "{product:?}"
            );
        }
    }
}
