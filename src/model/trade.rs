//! Which counters pass individuals among themselves, and so share a total.

use super::counter::CounterId;
use super::events::{Change, Events};
use petgraph::unionfind::UnionFind;

pub(super) struct Trade {
    partners: UnionFind<usize>,
    /// A counter of each change that can add to a total.
    growing: Vec<CounterId>,
}

impl Trade {
    pub fn new(counters: usize) -> Self {
        Self {
            partners: UnionFind::new(counters),
            growing: Vec::new(),
        }
    }

    /// Notes something that changes these counters together.
    pub fn add(&mut self, counters: &[CounterId], can_grow: bool) {
        for neighbours in counters.windows(2) {
            self.partners.union(neighbours[0].index(), neighbours[1].index());
        }
        self.growing.extend(counters.first().filter(|_| can_grow));
    }

    /// For each counter, the total of those that it trades with, or infinity if that total can grow.
    pub fn bounds(self, starts: &[f64]) -> Vec<f64> {
        let groups = self.partners.into_labeling();
        let mut totals = vec![0.0; starts.len()];
        for (&group, count) in groups.iter().zip(starts) {
            totals[group] += count;
        }
        for counter in self.growing {
            totals[groups[counter]] = f64::INFINITY;
        }
        groups.into_iter().map(|group| totals[group]).collect()
    }
}

/// For each counter, the most that it can hold if some weighted total never grows, and otherwise infinity.
///
/// `E:S -> E + S` makes two of one, but with `E:S` counted twice it adds nothing. So whatever a change takes is made
/// heavier until it outweighs what the change gives.
pub(crate) fn bounds_by_weight(events: &Events, starts: &[f64]) -> Vec<f64> {
    /// Weights that still rise after this many rounds are taken to rise for ever.
    const MOST_ROUNDS: usize = 100;
    /// So is one that reaches this, which also keeps the sums exact.
    const HEAVIEST: f64 = 1e6;

    let mut weights = vec![1.0; starts.len()];
    let gain = |changes: &[Change], weights: &[f64]| -> f64 {
        changes.iter().map(|own| f64::from(own.by) * weights[own.counter]).sum()
    };
    let all_changes = || events.arrows().iter().map(|arrow| arrow.effect.changes());
    for _ in 0..MOST_ROUNDS {
        for changes in all_changes() {
            let excess = gain(changes, &weights);
            if let Some(taken) = changes.iter().find(|own| own.by < 0 && excess > 0.0) {
                weights[taken.counter] += (excess / f64::from(-taken.by)).ceil();
            }
        }
    }

    let mut trade = Trade::new(starts.len());
    for changes in all_changes() {
        let counters: Vec<_> = changes.iter().map(|change| change.counter).collect();
        let is_exact = counters.iter().all(|&counter| weights[counter] < HEAVIEST);
        trade.add(&counters, !is_exact || gain(changes, &weights) > 0.0);
    }
    let masses: Vec<_> = starts
        .iter()
        .zip(&weights)
        .map(|(start, weight)| start * weight.min(HEAVIEST))
        .collect();
    let totals = trade.bounds(&masses).into_iter();
    totals
        .zip(weights)
        .map(|(total, weight)| (total / weight.min(HEAVIEST)).floor())
        .collect()
}
