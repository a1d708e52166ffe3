//! The linear noise of a recurrence: C' = A C Aᵀ + G, where A is the Jacobian of a step and G the covariance of its shocks.

use super::closure::Closure;
use super::product::{Product, joined};
use crate::base::{Progress, Result};
use crate::derive::conservation::Elimination;
use crate::derive::tick_noise::Shock;
use crate::math::expr::{Expr, Graph};
use rustc_hash::FxHashMap;

/// The covariance of some shocks for each of `pairs`, in the variables that are kept.
pub(super) fn covariances(
    graph: &mut Graph,
    shocks: &[Shock],
    elimination: &Elimination,
    pairs: &[Product],
) -> Vec<Expr> {
    let mut sums = FxHashMap::default();
    for Shock { variance, shift } in shocks {
        let kept = shift
            .iter()
            .filter_map(|(&old, &by)| Some((elimination.place_of(old)?, by)));
        let kept: Vec<_> = kept.collect();
        for (at, &(row, first)) in kept.iter().enumerate() {
            for &(column, second) in &kept[at..] {
                let both = graph.times(first, second);
                let term = graph.times(*variance, both);
                let sum = sums.entry([row, column]).or_insert(Expr::ZERO);
                *sum = graph.add(*sum, term);
            }
        }
    }

    let of_pair = |pair: &Product| sums.get(&[pair[0], pair[1]]).copied().unwrap_or(Expr::ZERO);
    let all: Vec<_> = pairs.iter().map(of_pair).collect();
    graph.substitute(&all, &elimination.values)
}

/// The next covariance of each of `pairs`, given the next `means` and what the step's own `noise` adds to each.
pub(super) fn carry(
    closure: &mut Closure,
    means: &[Expr],
    pairs: &[Product],
    noise: &[Expr],
    progress: &Progress,
) -> Result<Vec<Expr>> {
    let jacobian: Vec<_> = means.iter().map(|&mean| closure.graph.gradient(mean)).collect();
    // The entries of C Aᵀ, as they are needed.
    let mut halves = FxHashMap::default();

    let mut next = Vec::new();
    for (pair, &added) in pairs.iter().zip(noise) {
        progress.check()?;
        let mut sum = Expr::ZERO;
        for left in &jacobian[pair[0]] {
            let half = *halves.entry([left.variable, pair[1]]).or_insert_with(|| {
                let mut half = Expr::ZERO;
                for right in &jacobian[pair[1]] {
                    let covariance = closure.central(&joined(&[left.variable], &[right.variable]));
                    let term = closure.graph.times(right.value, covariance);
                    half = closure.graph.add(half, term);
                }
                half
            });
            let term = closure.graph.times(left.value, half);
            sum = closure.graph.add(sum, term);
        }
        next.push(closure.graph.add(sum, added));
    }
    Ok(next)
}
