//! The regions of a chain that are joined so weakly that sweeps cannot weigh one against another.
//!
//! A slow switch makes such regions, and so do two wells with a barrier between. Sweeps soon find the shape of the
//! distribution within each. Their weights come from the small chain whose states are the regions (Takahashi 1975).

use super::generator::Generator;
use super::long_run;
use crate::base::Progress;
use crate::base::{Result, error};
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

/// Numbers the ends to which `next` leads, in the order of their first members, and gives how many there are.
/// `next` must have no cycle but those ends, which point to themselves.
fn label_by_end(mut next: Vec<u32>, is_counted: impl Fn(usize) -> bool) -> (Vec<u32>, usize) {
    let mut labels = vec![NONE; next.len()];
    let mut count = 0;
    for member in 0..next.len() {
        let end = end_of(&mut next, member);
        if labels[end] == NONE && is_counted(end) {
            labels[end] = count;
            count += 1;
        }
        labels[member] = labels[end];
    }
    (labels, count as usize)
}

/// Follows `next` to its end, and shortens the way for the next time.
fn end_of(next: &mut [u32], mut at: usize) -> usize {
    while next[at] as usize != at {
        next[at] = next[next[at] as usize];
        at = next[at] as usize;
    }
    at
}

impl Regions {
    /// The regions under the distribution `x`, if there are several. `holding` is the mean time spent in each state.
    pub fn find(incoming: &Generator, holding: &[f64], x: &[f64]) -> Option<Self> {
        // Each state starts in the region of the peak that it reaches by climbing along likely jumps.
        let mut uphill: Vec<_> = (0..x.len() as u32).collect();
        for state in 0..x.len() {
            for (source, rate) in incoming.row(state) {
                if x[state] > x[uphill[source] as usize] && rate * holding[source] >= LEAST_CHANCE {
                    uphill[source] = state as u32;
                }
            }
        }

        let (mut of_state, mut count) = label_by_end(uphill, |peak| x[peak] > 0.0);
        while count > 1 {
            let regions = Self {
                flows: flows_between(&of_state, count, incoming, x),
                of_state,
            };
            let (merged, fewer) = label_by_end(regions.outlets(holding, x), |_| true);
            if fewer == count {
                return Some(regions);
            }
            let relabelled = |&region: &u32| merged.get(region as usize).copied().unwrap_or(NONE);
            of_state = regions.of_state.iter().map(relabelled).collect();
            count = fewer;
        }
        None
    }

    fn totals(&self, of: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut totals = vec![0.0; self.flows.len()];
        for (state, &region) in self.of_state.iter().enumerate().filter(|&(_, &region)| region != NONE) {
            totals[region as usize] += of(state);
        }
        totals
    }

    /// For each region that leaks, the one that takes most from it. The others point to themselves.
    fn outlets(&self, holding: &[f64], x: &[f64]) -> Vec<u32> {
        let jumps = self.totals(|state| x[state] / holding[state]);
        let mut outlets: Vec<_> = (0..jumps.len() as u32).collect();
        for (region, jumps) in jumps.into_iter().enumerate() {
            let leaving: f64 = self.flows.row(region).map(|(_, flow)| flow).sum();
            let largest = self
                .flows
                .row(region)
                .max_by(|(_, one), (_, other)| one.total_cmp(other));
            if let Some((outlet, _)) = largest.filter(|_| leaving > MOST_LEAK * jumps) {
                outlets[region] = end_of(&mut outlets, outlet) as u32;
            }
        }
        outlets
    }

    /// Gives each region the weight that balances the flows between them, and tells the largest relative change.
    pub fn reweigh(&self, x: &mut [f64]) -> Result<f64> {
        let weights = self.totals(|state| x[state]);
        let mut chain = Generator::new();
        for (region, weight) in weights.iter().enumerate() {
            chain.push_row(self.flows.row(region).map(|(target, flow)| (target, flow / weight)));
        }

        let start: Vec<_> = weights.iter().copied().enumerate().collect();
        let (balanced, traps) = long_run::distribution(chain, &start, |_| false, &Progress::default())?;
        if !traps.is_empty() {
            let found = error::unsettled(
                "the chain passes between its likely regions less than once in 1e150 jumps, which is too rarely to weigh them",
            );
            return Err(found.help(super::iteration::ADVICE).into());
        }

        let factors: Vec<_> = balanced.iter().zip(&weights).map(|(new, old)| new / old).collect();
        for (probability, &region) in x.iter_mut().zip(&self.of_state).filter(|&(_, &region)| region != NONE) {
            *probability *= factors[region as usize];
        }
        // A region that nothing enters is a leftover of the first guess.
        Ok(factors
            .iter()
            .filter(|&&factor| factor > 0.0)
            .map(|factor| (factor - 1.0).abs())
            .fold(0.0, f64::max))
    }
}

fn flows_between(of_state: &[u32], count: usize, incoming: &Generator, x: &[f64]) -> Generator {
    let mut rows = vec![FxHashMap::<usize, f64>::default(); count];
    for (state, &target) in of_state.iter().enumerate().filter(|&(_, &region)| region != NONE) {
        for (source, rate) in incoming.row(state) {
            let origin = of_state[source];
            if origin != target && origin != NONE {
                *rows[origin as usize].entry(target as usize).or_default() += rate * x[source];
            }
        }
    }

    let mut flows = Generator::new();
    for row in rows {
        flows.push_row(row);
    }
    flows
}
