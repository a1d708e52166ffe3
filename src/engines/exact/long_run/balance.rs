//! The balance equations of a chain, and symmetric Gauss-Seidel with Anderson's acceleration (Walker and Ni 2011).

use crate::base::{Progress, Result};
use crate::engines::exact::generator::{Generator, Transition, normalise};
use nalgebra::{DMatrix, DVector};

/// The number of earlier sweeps that the acceleration combines.
const MEMORY: usize = 6;
/// Smaller probabilities become 0, and smaller moves too, since subnormal numbers are a hundred times slower.
const LEAST_PROBABILITY: f64 = 1e-150;
const LEAST_MOVE: f64 = 1e-30;
/// The moves become almost parallel. This much more on the diagonal keeps their matrix invertible.
const RIDGE: f64 = 1e-7;
/// A dot product keeps this many sums, so that it runs in vectors.
const SUMS: usize = 8;
/// The sweeps are mixed this many states at a time, which stay in the cache.
const BLOCK: usize = 2048;
/// The work of a sweep for each state, besides that of its transitions.
const WORK_OF_A_STATE: usize = 20;

pub(super) struct Balance<'g> {
    /// The rates into each state.
    pub incoming: &'g Generator,
    /// The mean time spent in each.
    pub holding: Vec<f64>,
}

/// When to stop sweeping.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    /// The change in one sweep, summed over the states.
    pub change: f64,
    pub most_sweeps: usize,
}

pub(super) fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum()
}

impl Balance<'_> {
    fn inflow(&self, state: usize, x: &[f64]) -> f64 {
        self.incoming
            .row(state)
            .map(|source| source.rate * x[source.state])
            .sum()
    }

    /// Balances each state in turn, forwards and then backwards.
    pub fn sweep(&self, x: &mut [f64]) {
        let mut balance = |state: usize| {
            let probability = self.inflow(state, x) * self.holding[state];
            x[state] = if probability > LEAST_PROBABILITY {
                probability
            } else {
                0.0
            };
        };
        for state in 0..self.holding.len() {
            balance(state);
        }
        for state in (0..self.holding.len()).rev() {
            balance(state);
        }
        normalise(x);
    }

    pub fn work_of_a_sweep(&self) -> usize {
        3 * self.incoming.targets.len() + WORK_OF_A_STATE * self.holding.len()
    }

    /// The residual of the equations, as a share of all the flow.
    pub fn imbalance(&self, x: &[f64]) -> f64 {
        let outflow = |state: usize| x[state] / self.holding[state];
        let residual: f64 = (0..x.len())
            .map(|state| (self.inflow(state, x) - outflow(state)).abs())
            .sum();
        residual / (0..x.len()).map(outflow).sum::<f64>()
    }

    /// Iterates on the states whose share of the probability, or of the flow, is above `floor`. The others become 0.
    pub fn iterate_above(&self, floor: f64, x: &mut [f64], goal: Goal, progress: &Progress) -> Result<()> {
        const LEFT_OUT: u32 = u32::MAX;

        let flow: f64 = x
            .iter()
            .zip(&self.holding)
            .map(|(probability, holding)| probability / holding)
            .sum();
        let matters = |&state: &usize| x[state] > floor * (flow * self.holding[state]).min(1.0);
        let members: Vec<_> = (0..x.len()).filter(matters).collect();
        let mut places = vec![LEFT_OUT; x.len()];
        for (place, &state) in (0..).zip(&members) {
            places[state] = place;
        }

        let mut incoming = Generator::new();
        for &state in &members {
            let sources = self
                .incoming
                .row(state)
                .filter(|source| places[source.state] != LEFT_OUT);
            incoming.push_row(sources.map(|source| Transition {
                state: places[source.state] as usize,
                ..source
            }));
        }
        let part = Balance {
            incoming: &incoming,
            holding: members.iter().map(|&state| self.holding[state]).collect(),
        };
        let mut probabilities: Vec<_> = members.iter().map(|&state| x[state]).collect();
        part.iterate(&mut probabilities, goal, progress)?;

        x.fill(0.0);
        for (state, probability) in members.into_iter().zip(probabilities) {
            x[state] = probability;
        }
        Ok(())
    }

    /// Each sweep starts from the mixture of the last few whose moves come nearest to cancelling.
    fn iterate(&self, x: &mut [f64], goal: Goal, progress: &Progress) -> Result<()> {
        let blank = Sweep {
            result: x.to_vec(),
            moves: vec![0.0; x.len().next_multiple_of(SUMS)],
        };
        let mut history = vec![blank; MEMORY];
        let mut products = DMatrix::<f64>::zeros(MEMORY, MEMORY);

        for count in 0..goal.most_sweeps {
            progress.spend(self.work_of_a_sweep())?;
            let newest = count % MEMORY;
            let sweep = &mut history[newest];
            sweep.result.copy_from_slice(x);
            self.sweep(&mut sweep.result);
            if distance(&sweep.result, x) < goal.change || count + 1 == goal.most_sweeps {
                x.copy_from_slice(&sweep.result);
                break;
            }
            sweep.note_moves(x);

            let known = MEMORY.min(count + 1);
            for other in 0..known {
                let product = dot(&history[newest].moves, &history[other].moves);
                products[(newest, other)] = product;
                products[(other, newest)] = product;
            }
            products[(newest, newest)] *= 1.0 + RIDGE;

            match best_weights(&products, known) {
                Some(weights) => mix(&history, weights.as_slice(), x),
                None => x.copy_from_slice(&history[newest].result),
            }
        }
        Ok(())
    }
}

#[derive(Clone)]
struct Sweep {
    result: Vec<f64>,
    /// How far it moved each state. This only steers, so single precision will do.
    moves: Vec<f32>,
}

impl Sweep {
    fn note_moves(&mut self, start: &[f64]) {
        for (moved, (new, old)) in self.moves.iter_mut().zip(self.result.iter().zip(start)) {
            *moved = if (new - old).abs() > LEAST_MOVE {
                (new - old) as f32
            } else {
                0.0
            };
        }
    }
}

fn dot(a: &[f32], b: &[f32]) -> f64 {
    let (a, _) = a.as_chunks::<SUMS>();
    let (b, _) = b.as_chunks::<SUMS>();
    let mut sums = [0.0; SUMS];
    for (a, b) in a.iter().zip(b) {
        for at in 0..SUMS {
            sums[at] += f64::from(a[at]) * f64::from(b[at]);
        }
    }
    sums.iter().sum()
}

/// The weights that add up to 1 and give the shortest move, from the products of the first `known` moves.
fn best_weights(products: &DMatrix<f64>, known: usize) -> Option<DVector<f64>> {
    let solution = products
        .view((0, 0), (known, known))
        .lu()
        .solve(&DVector::repeat(known, 1.0))?;
    let weights = &solution / solution.sum();
    weights.iter().all(|weight| weight.is_finite()).then_some(weights)
}

fn mix(history: &[Sweep], weights: &[f64], x: &mut [f64]) {
    for (block, probabilities) in x.chunks_mut(BLOCK).enumerate() {
        probabilities.fill(0.0);
        for (sweep, weight) in history.iter().zip(weights) {
            for (probability, result) in probabilities.iter_mut().zip(&sweep.result[BLOCK * block..]) {
                *probability += weight * result;
            }
        }
        for probability in probabilities {
            *probability = probability.max(0.0);
        }
    }
}
