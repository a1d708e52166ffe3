//! The regions of a chain that are joined so weakly that sweeps cannot weigh one against another.
//!
//! A slow switch makes such regions, and so do two wells with a barrier between. Sweeps soon find the shape of the
//! distribution within each. Their weights come from the small chain whose states are the regions (Takahashi 1975).

use super::balance::Balance;
use crate::engines::exact::generator::{Generator, Transition};
use rustc_hash::FxHashMap;

/// A jump with less than this chance does not join two states.
const LEAST_CHANCE: f64 = 1e-3;
/// A region that more than this share of its jumps leave is weighed well enough by sweeps.
const MOST_LEAK: f64 = 1e-2;
/// The region of a state that has no probability yet.
const NONE: u32 = u32::MAX;

pub(super) struct Regions {
    of_state: Vec<u32>,
    /// The flow of probability from each region to each other one.
    flows: Generator,
}

impl Regions {
    /// The regions under the distribution `x`, if there are several.
    pub fn find(balance: &Balance, x: &[f64]) -> Option<Self> {
        let mut labels = Labels::by_end(uphill(balance, x), |peak| x[peak] > 0.0);
        while labels.count > 1 {
            let regions = Self {
                flows: flows_between(&labels, balance.incoming, x),
                of_state: labels.of_member,
            };
            let merged = Labels::by_end(regions.outlets(&balance.holding, x), |_| true);
            if merged.count == labels.count {
                return Some(regions);
            }

            let relabelled = |&region: &u32| merged.of_member.get(region as usize).copied().unwrap_or(NONE);
            labels = Labels {
                of_member: regions.of_state.iter().map(relabelled).collect(),
                count: merged.count,
            };
        }
        None
    }

    /// Each state that has a region, with that region.
    fn members(&self) -> impl Iterator<Item = (usize, usize)> {
        let placed = self.of_state.iter().enumerate().filter(|&(_, &region)| region != NONE);
        placed.map(|(state, &region)| (state, region as usize))
    }

    /// The sum of something over each region's states.
    pub fn totals(&self, of: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut totals = vec![0.0; self.flows.len()];
        for (state, region) in self.members() {
            totals[region] += of(state);
        }
        totals
    }

    /// The chain whose states are the regions, given the probability that each now has.
    pub fn chain(&self, weights: &[f64]) -> Generator {
        let mut chain = Generator::new();
        for (region, weight) in weights.iter().enumerate() {
            chain.push_row(self.flows.row(region).map(|flow| Transition {
                rate: flow.rate / weight,
                ..flow
            }));
        }
        chain
    }

    /// Multiplies the probabilities in each region by its factor.
    pub fn scale(&self, x: &mut [f64], factors: &[f64]) {
        for (state, region) in self.members() {
            x[state] *= factors[region];
        }
    }

    /// For each region that leaks, the one that takes most from it. The others point to themselves.
    fn outlets(&self, holding: &[f64], x: &[f64]) -> Vec<u32> {
        let jumps = self.totals(|state| x[state] / holding[state]);
        let mut outlets: Vec<_> = (0..jumps.len() as u32).collect();
        for (region, jumps) in jumps.into_iter().enumerate() {
            let largest = self
                .flows
                .row(region)
                .max_by(|one, other| one.rate.total_cmp(&other.rate));
            if let Some(outlet) = largest.filter(|_| self.flows.exit(region) > MOST_LEAK * jumps) {
                outlets[region] = end_of(&mut outlets, outlet.state) as u32;
            }
        }
        outlets
    }
}

/// For each state, the likeliest of those that it reaches by a likely jump. A peak points to itself.
fn uphill(balance: &Balance, x: &[f64]) -> Vec<u32> {
    let mut uphill: Vec<_> = (0..x.len() as u32).collect();
    for state in 0..x.len() {
        for Transition { state: source, rate } in balance.incoming.row(state) {
            if x[state] > x[uphill[source] as usize] && rate * balance.holding[source] >= LEAST_CHANCE {
                uphill[source] = state as u32;
            }
        }
    }
    uphill
}

struct Labels {
    of_member: Vec<u32>,
    count: usize,
}

impl Labels {
    /// Numbers the ends to which `next` leads, in the order of their first members.
    /// `next` must have no cycle but those ends, which point to themselves.
    fn by_end(mut next: Vec<u32>, is_counted: impl Fn(usize) -> bool) -> Self {
        let mut of_member = vec![NONE; next.len()];
        let mut count = 0;
        for member in 0..next.len() {
            let end = end_of(&mut next, member);
            if of_member[end] == NONE && is_counted(end) {
                of_member[end] = count as u32;
                count += 1;
            }
            of_member[member] = of_member[end];
        }
        Self { of_member, count }
    }
}

/// Follows `next` to its end, and shortens the way for the next time.
fn end_of(next: &mut [u32], mut at: usize) -> usize {
    while next[at] as usize != at {
        next[at] = next[next[at] as usize];
        at = next[at] as usize;
    }
    at
}

fn flows_between(regions: &Labels, incoming: &Generator, x: &[f64]) -> Generator {
    let mut rows = vec![FxHashMap::<usize, f64>::default(); regions.count];
    for (state, &target) in regions
        .of_member
        .iter()
        .enumerate()
        .filter(|&(_, &region)| region != NONE)
    {
        for source in incoming.row(state) {
            let origin = regions.of_member[source.state];
            if origin != target && origin != NONE {
                *rows[origin as usize].entry(target as usize).or_default() += source.rate * x[source.state];
            }
        }
    }

    let mut flows = Generator::new();
    for row in rows {
        flows.push_row(row.into_iter().map(|(state, rate)| Transition { state, rate }));
    }
    flows
}
