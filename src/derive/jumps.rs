//! The moments of the jump, a_k = Σ rate * v^k, from the factored outcomes of each activity.

use crate::base::stack::deep;
use crate::math::expr::{Expr, Graph};
use crate::model::{Events, Outcome, OutcomeId};
use std::collections::BTreeMap;

/// A product of variables, in order and with repeats: `[0, 0, 2]` is x₀²x₂.
pub(super) type Index = Vec<usize>;

/// For each degree from 1, the coefficients E[v^k]/k! of a moment generating function.
type Series = Vec<BTreeMap<Index, Expr>>;

pub(super) fn joined(a: &[usize], b: &[usize]) -> Index {
    let mut all = [a, b].concat();
    all.sort_unstable();
    all
}

pub(super) fn factorial(index: &[usize]) -> f64 {
    index
        .chunk_by(|a, b| a == b)
        .flat_map(|run| 1..=run.len())
        .product::<usize>() as f64
}

/// Every way to divide the factors of `index` in two. Equal factors make repeats, which are the binomial coefficients.
pub(super) fn splits(index: &[usize]) -> impl Iterator<Item = (Index, Index)> {
    (0..1_u32 << index.len()).map(move |mask| {
        let part = |side| {
            index
                .iter()
                .enumerate()
                .filter(|(at, _)| mask >> at & 1 == side)
                .map(|(_, &variable)| variable)
                .collect()
        };
        (part(1), part(0))
    })
}

struct Generator<'a> {
    graph: &'a mut Graph,
    events: &'a Events,
    /// The new number of each counter that is kept.
    numbers: &'a [Option<usize>],
    order: usize,
}

/// a_k for each k of degree 2 to `order`, over the model's counters. Degree 1 is the mean field.
pub(super) fn jump_moments(
    graph: &mut Graph,
    events: &Events,
    numbers: &[Option<usize>],
    order: usize,
) -> BTreeMap<Index, Expr> {
    let mut generator = Generator {
        graph,
        events,
        numbers,
        order,
    };
    let mut moments = BTreeMap::new();
    for activity in &events.activities {
        for (index, coefficient) in generator.series(activity.outcome).into_iter().skip(1).flatten() {
            let graph = &mut *generator.graph;
            let (scale, sum) = (factorial(&index), moments.entry(index).or_insert(Expr::ZERO));
            *sum = match graph.literal(coefficient) {
                Some(number) => graph.add_scaled(*sum, (number * scale).round(), activity.rate),
                None => {
                    let term = graph.times(activity.rate, coefficient);
                    graph.add_scaled(*sum, scale, term)
                }
            };
        }
    }
    moments
}

impl Generator<'_> {
    fn add(&mut self, series: &mut Series, index: Index, value: Expr) {
        let sum = series[index.len() - 1].entry(index).or_insert(Expr::ZERO);
        *sum = self.graph.add(*sum, value);
    }

    fn series(&mut self, id: OutcomeId) -> Series {
        let mut series = vec![BTreeMap::new(); self.order];
        match self.events.outcome(id) {
            Outcome::Move(from, to) if from == to => {}
            Outcome::Move(from, to) => {
                for (counter, sign) in [(from, -1.0_f64), (to, 1.0)] {
                    let Some(variable) = self.numbers[*counter] else {
                        continue;
                    };
                    let powers = (1..=self.order).map(|degree| vec![variable; degree]);
                    let own = powers
                        .map(|index| {
                            BTreeMap::from([(
                                index.clone(),
                                self.graph.number(sign.powi(index.len() as i32) / factorial(&index)),
                            )])
                        })
                        .collect();
                    series = self.product(series, own);
                }
            }
            // Given the action, the two sides choose their branches independently.
            Outcome::Both(a, b) => {
                let (a, b) = deep(|| (self.series(*a), self.series(*b)));
                series = self.product(a, b);
            }
            Outcome::Choice(total, options) => {
                for &(weight, option) in options {
                    let share = self.graph.ratio(weight, *total);
                    for (index, value) in deep(|| self.series(option)).into_iter().flatten() {
                        let term = self.graph.times(share, value);
                        self.add(&mut series, index, term);
                    }
                }
            }
        }
        series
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
        terms
            .into_iter()
            .for_each(|(index, value)| self.add(&mut a, index, value));
        a
    }
}
