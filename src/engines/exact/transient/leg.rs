//! One stretch of uniformisation, at one rate.

use super::scatter::{BLOCK, Block, Mass, Scatter};
use crate::base::bits::positions;
use crate::base::{Progress, Result};
use crate::engines::chance::Draw;
use crate::engines::exact::chain::Chain;

/// A Poisson weight is left out below this many times a negligible probability. That loss comes once in a leg, and not
/// at each state of each step.
const WEIGHT_ALLOWANCE: f64 = 1e4;

/// The work of a step, and of each state in it, besides that of the transitions.
const WORK_OF_A_STEP: usize = 200;
const WORK_OF_A_STATE: usize = 5;

pub(super) enum Leg {
    Done {
        /// The distribution after each span of time.
        distributions: Vec<Vec<Mass>>,
        /// If it is wanted, the time that is spent in each state over each span.
        occupancies: Vec<Vec<Mass>>,
    },
    /// The probability reached a state with this exit rate, which the uniform rate is too low for.
    TooSlow { fastest: f64 },
}

pub(super) struct Uniformiser<'a> {
    /// A state with less probability than this is dropped at each step.
    negligible: f64,
    wants_occupancy: bool,
    progress: &'a Progress,
    current: Scatter,
    next: Scatter,
    /// The results of the current leg.
    mixtures: Vec<Scatter>,
}

impl<'a> Uniformiser<'a> {
    pub fn new(negligible: f64, wants_occupancy: bool, progress: &'a Progress) -> Self {
        Self {
            negligible,
            wants_occupancy,
            progress,
            current: Scatter::default(),
            next: Scatter::default(),
            mixtures: Vec::new(),
        }
    }

    pub fn leg(&mut self, chain: &mut Chain, start: &[Mass], rate: f64, spans: &[f64]) -> Result<Leg> {
        let floor = WEIGHT_ALLOWANCE * self.negligible;
        let mut weights: Vec<_> = spans.iter().map(|span| poisson(rate * span, floor)).collect();
        if self.wants_occupancy {
            let shares: Vec<_> = weights.iter().map(|own| shares_of_time(own)).collect();
            weights.extend(shares);
        }
        self.mixtures
            .resize_with(self.mixtures.len().max(weights.len()), Scatter::default);
        self.current.cover(chain.rows.len());
        for &mass in start {
            self.current.add(mass);
        }

        let mut fastest = 0.0;
        for step in 0..weights.iter().map(Vec::len).max().unwrap_or(0) {
            for (mixture, weights) in self.mixtures.iter_mut().zip(&weights) {
                if let Some(&weight) = weights.get(step).filter(|&&weight| weight > 0.0) {
                    mixture.add_all(weight, &mut self.current);
                }
            }
            fastest = self.step(chain, 1.0 / rate)?;
            if fastest > rate {
                break;
            }
        }

        // Either way, all is left empty for the next leg.
        self.current.take(self.negligible);
        let mut distributions: Vec<_> = self.mixtures[..weights.len()]
            .iter_mut()
            .map(|mixture| mixture.take(self.negligible))
            .collect();
        if fastest > rate {
            return Ok(Leg::TooSlow { fastest });
        }

        let mut occupancies = distributions.split_off(spans.len());
        for (masses, span) in occupancies.iter_mut().zip(spans) {
            for mass in masses {
                mass.probability *= span;
            }
        }
        Ok(Leg::Done {
            distributions,
            occupancies,
        })
    }

    /// Takes one step of that mean length, and gives the largest exit rate that it met.
    fn step(&mut self, chain: &mut Chain, length: f64) -> Result<f64> {
        let mut fastest = 0.0;
        let mut moved = 0;
        for block in self.current.blocks() {
            let mut waiting = block.above(self.negligible);
            moved += waiting.count_ones() as usize;
            while waiting != 0 {
                self.next.cover(chain.rows.len());
                waiting = spread(&mut self.next, chain, &block, waiting, length, &mut fastest);
                for at in positions(waiting) {
                    chain.row(block.first_state + at)?;
                }
            }
            block.clear();
        }
        std::mem::swap(&mut self.current, &mut self.next);

        let work_of_each = 2 * chain.targets.len() / chain.rows.len() + self.mixtures.len() + WORK_OF_A_STATE;
        self.progress
            .spend(WORK_OF_A_STEP + chain.rows.len() / BLOCK + moved * work_of_each)?;
        Ok(fastest)
    }
}

/// Adds one step from some states of a block, and gives those of them that must be explored first.
/// Not inlined, so that the compiler knows that its arguments do not overlap.
#[inline(never)]
fn spread(next: &mut Scatter, chain: &Chain, from: &Block, states: u64, length: f64, fastest: &mut f64) -> u64 {
    let first = from.first_state;
    let before = &*from.probabilities;
    let after = &mut next.probabilities[..];
    let is_used = &mut next.is_used[..];
    let rows = &chain.rows[first..];
    let targets = &chain.targets[..];
    let rates = &chain.rates[..targets.len()];

    let mut unexplored = 0;
    let mut most = *fastest;
    for at in positions(states) {
        let row = rows[at];
        if !row.is_explored() {
            unexplored |= 1 << at;
            continue;
        }
        // `f64::max` would spend time on NaN.
        most = if row.exit > most { row.exit } else { most };

        let flow = before[at] * length;
        after[first + at] += before[at] - flow * row.exit;
        for (&target, rate) in targets[row.transitions()].iter().zip(&rates[row.transitions()]) {
            after[target as usize] += flow * rate;
            is_used[target as usize / BLOCK] = true;
        }
    }

    is_used[first / BLOCK] = true;
    *fastest = most;
    unexplored
}

/// The mean share of a span that passes after each number of steps. With n steps in all, each of the n + 1 waits has the same.
fn shares_of_time(poisson: &[f64]) -> Vec<f64> {
    let mut shares = poisson.to_vec();
    let mut later = 0.0;
    for (steps, share) in shares.iter_mut().enumerate().rev() {
        later += *share / (steps + 1) as f64;
        *share = later;
    }
    shares
}

/// The Poisson probabilities from 0 up, with those that do not matter as 0.
fn poisson(mean: f64, floor: f64) -> Vec<f64> {
    let mut bins = Vec::new();
    Draw::Poisson { mean }.list(floor, &mut bins);

    let length = bins.iter().map(|bin| bin.value as usize + 1).max().unwrap_or(0);
    let mut weights = vec![0.0; length];
    for bin in bins {
        weights[bin.value as usize] = bin.weight;
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::poisson;

    #[test]
    fn the_weights_are_right_where_the_first_would_underflow() {
        let mean = 2000.0_f64;
        let weights = poisson(mean, 1e-20);
        for count in [1800.0, 2000.0, 2200.0] {
            let wanted = (count * mean.ln() - mean - libm::lgamma(count + 1.0)).exp();
            assert!((weights[count as usize] / wanted - 1.0).abs() < 1e-10);
        }
    }
}
