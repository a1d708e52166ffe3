//! A sparse generator, and the stationary distribution of one that is irreducible.

use crate::base::Progress;
use crate::base::Result;

/// Elimination is used up to this many operations, and this many numbers held.
const MOST_WORK: f64 = 4e9;
const MOST_HELD: f64 = 6e7;

/// The rates between different states, by rows.
#[derive(Clone, Debug)]
pub(super) struct Generator {
    pub starts: Vec<usize>,
    pub targets: Vec<u32>,
    pub rates: Vec<f64>,
}

impl Generator {
    pub fn new() -> Self {
        Self {
            starts: vec![0],
            targets: Vec::new(),
            rates: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn row(&self, state: usize) -> impl Iterator<Item = (usize, f64)> {
        let range = self.starts[state]..self.starts[state + 1];
        self.targets[range.clone()]
            .iter()
            .map(|&target| target as usize)
            .zip(self.rates[range].iter().copied())
    }

    pub fn push_row(&mut self, row: impl IntoIterator<Item = (usize, f64)>) {
        let own = self.len();
        for (target, rate) in row.into_iter().filter(|entry| entry.0 != own && entry.1 > 0.0) {
            self.targets.push(target as u32);
            self.rates.push(rate);
        }
        self.starts.push(self.targets.len());
    }

    pub fn transposed(&self) -> Self {
        let mut starts = vec![0; self.len() + 2];
        self.targets.iter().for_each(|&target| starts[target as usize + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let (mut targets, mut rates) = (vec![0; self.targets.len()], vec![0.0; self.targets.len()]);
        for state in 0..self.len() {
            for (target, rate) in self.row(state) {
                (targets[starts[target + 1]], rates[starts[target + 1]]) = (state as u32, rate);
                starts[target + 1] += 1;
            }
        }
        starts.pop();
        Self { starts, targets, rates }
    }

    /// `incoming` is the transpose.
    pub fn stationary(self, incoming: Self, progress: &Progress) -> Result<Vec<f64>> {
        // Elimination from the last state fills only between each state and the first that it touches.
        let lowest = |state: usize| {
            self.row(state)
                .chain(incoming.row(state))
                .map(|entry| entry.0)
                .fold(state, usize::min)
        };
        let mut firsts: Vec<_> = (0..self.len()).map(lowest).collect();
        (1..firsts.len())
            .rev()
            .for_each(|state| firsts[state - 1] = firsts[state - 1].min(firsts[state]));
        let widths = || firsts.iter().enumerate().map(|(state, first)| (state - first) as f64);
        if widths().map(|width| width * width).sum::<f64>() <= MOST_WORK && 2.0 * widths().sum::<f64>() <= MOST_HELD {
            return Ok(self.eliminate(&firsts));
        }
        let exits: Vec<f64> = (0..self.len())
            .map(|state| self.row(state).map(|entry| entry.1).sum())
            .collect();
        let guess = super::iteration::guess(&self, &exits);
        drop(self);
        super::iteration::solve(&incoming, exits, guess, progress)
    }

    /// Grassmann, Taksar and Heyman's elimination (1985). It never subtracts, so rare states and stiffness cost no accuracy.
    fn eliminate(&self, firsts: &[usize]) -> Vec<f64> {
        // For each state, its rates to the earlier states, and theirs to it.
        let mut out: Vec<_> = firsts
            .iter()
            .enumerate()
            .map(|(state, first)| vec![0.0; state - first])
            .collect();
        let mut into = out.clone();
        for state in 0..self.len() {
            for (target, rate) in self.row(state) {
                if target < state {
                    out[state][target - firsts[state]] += rate
                } else {
                    into[target][state - firsts[target]] += rate
                }
            }
        }
        let mut exits = vec![0.0; self.len()];
        for state in (1..self.len()).rev() {
            let (mut chances, arrivals, first) = (
                std::mem::take(&mut out[state]),
                std::mem::take(&mut into[state]),
                firsts[state],
            );
            exits[state] = chances.iter().sum::<f64>().max(1e-300);
            chances.iter_mut().for_each(|chance| *chance /= exits[state]);
            for (at, other) in (first..state).enumerate() {
                for (row, scale, by) in [
                    (&mut out[other], arrivals[at], &chances),
                    (&mut into[other], chances[at], &arrivals),
                ] {
                    if scale > 1e-290 {
                        row[first - firsts[other]..]
                            .iter_mut()
                            .zip(by)
                            .for_each(|(rate, by)| *rate += scale * by);
                    }
                }
            }
            into[state] = arrivals;
        }
        let (mut weights, mut live) = (vec![1.0], 0);
        for state in 1..self.len() {
            let inflow: f64 = into[state]
                .iter()
                .zip(&weights[firsts[state]..])
                .map(|(rate, weight)| rate * weight)
                .sum();
            // Weights can span more than a float's range, so the earlier ones are scaled down as the later ones grow.
            if inflow > 1e50 * exits[state] {
                weights[live..]
                    .iter_mut()
                    .for_each(|weight| *weight *= exits[state] / inflow);
                live += weights[live..].iter().take_while(|&&weight| weight == 0.0).count();
                weights.push(1.0);
            } else {
                weights.push(inflow / exits[state]);
            }
        }
        normalise(&mut weights);
        weights
    }
}

pub(super) fn normalise(weights: &mut [f64]) {
    let scale = 1.0 / weights.iter().sum::<f64>();
    weights.iter_mut().for_each(|weight| *weight *= scale);
}
