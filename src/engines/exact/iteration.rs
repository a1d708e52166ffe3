//! The stationary distribution of a large chain: symmetric Gauss-Seidel with Anderson's acceleration (Walker and Ni 2011).
//!
//! Most states of a population model carry no probability to speak of. So the work is done on those that do, and
//! a sweep of the whole chain, now and then, finds which those are and tests the result.

use super::generator::{Generator, normalise};
use super::regions::Regions;
use crate::base::Progress;
use crate::base::{Diagnostic, Result, error};
use crate::engines::simulation::Stream;
use nalgebra::{DMatrix, DVector};

/// The change in one sweep, summed over the states, at which iteration has converged.
const SETTLED: f64 = 3e-10;
/// The number of earlier sweeps that the acceleration combines.
const MEMORY: usize = 6;
const WALKS: usize = 128;
/// It gives up after this many rounds that do not halve the change.
const PATIENCE: usize = 8;
/// The same for the short rounds in which regions are weighed. Finding them costs a few sweeps.
const PATIENCE_WITH_REGIONS: usize = 300;
const SWEEPS_BETWEEN_WEIGHINGS: usize = 12;

pub(super) const ADVICE: &str = "use `⟦solve analysis=exact⟧` with a long ⟦until⟧, or `simulate`";

/// The rates into each state, and the mean time spent in it.
struct Balance<'g> {
    incoming: &'g Generator,
    holding: Vec<f64>,
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum()
}

fn dot(a: &[f32], b: &[f32]) -> f64 {
    let mut sums = [0.0; 8];
    for (a, b) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        (0..8).for_each(|at| sums[at] += f64::from(a[at]) * f64::from(b[at]));
    }
    sums.iter().sum()
}

impl Balance<'_> {
    fn inflow(&self, state: usize, x: &[f64]) -> f64 {
        self.incoming.row(state).map(|(source, rate)| rate * x[source]).sum()
    }

    fn sweep(&self, x: &mut [f64]) {
        let mut relax = |state: usize| {
            x[state] = Some(self.inflow(state, x) * self.holding[state])
                .filter(|&value| value > 1e-150)
                .unwrap_or(0.0)
        };
        (0..self.holding.len()).for_each(&mut relax);
        (0..self.holding.len()).rev().for_each(relax);
        normalise(x);
    }

    /// Iterates until a sweep moves `x` by less than `enough`, or for `most` sweeps.
    fn accelerate(&self, x: &mut [f64], enough: f64, most: usize) {
        // The results of the last sweeps, and how far each moved.
        let mut history = vec![(x.to_vec(), vec![0.0_f32; x.len().next_multiple_of(8)]); MEMORY];
        let mut gram = DMatrix::<f64>::zeros(MEMORY, MEMORY);
        for sweep in 0..most {
            let (slot, known) = (sweep % MEMORY, MEMORY.min(sweep + 1));
            let (swept, moved) = &mut history[slot];
            swept.copy_from_slice(x);
            self.sweep(swept);
            if distance(swept, x) < enough || sweep + 1 == most {
                return x.copy_from_slice(swept);
            }
            moved
                .iter_mut()
                .zip(swept.iter().zip(&*x))
                .for_each(|(moved, (new, old))| {
                    *moved = if (new - old).abs() > 1e-30 {
                        (new - old) as f32
                    } else {
                        0.0
                    }
                });
            for other in 0..known {
                gram[(slot, other)] =
                    dot(&history[slot].1, &history[other].1) * if other == slot { 1.0 + 1e-7 } else { 1.0 };
                gram[(other, slot)] = gram[(slot, other)];
            }
            let mix = gram
                .view((0, 0), (known, known))
                .lu()
                .solve(&DVector::repeat(known, 1.0))
                .map(|mix| &mix / mix.sum());
            let mix = mix
                .filter(|mix| mix.iter().all(|weight| weight.is_finite()))
                .unwrap_or_else(|| DVector::from_fn(known, |at, _| f64::from(at == slot)));
            for (block, x) in x.chunks_mut(2048).enumerate() {
                x.fill(0.0);
                history.iter().zip(&mix).for_each(|((swept, _), weight)| {
                    x.iter_mut()
                        .zip(&swept[2048 * block..])
                        .for_each(|(x, value)| *x += weight * value)
                });
                x.iter_mut().for_each(|x| *x = x.max(0.0));
            }
        }
    }

    /// Iterates on the states whose share of the probability, or of the flow, is above `floor`. The others become 0.
    fn accelerate_above(&self, x: &mut [f64], floor: f64, enough: f64, most: usize) {
        let flow: f64 = x.iter().zip(&self.holding).map(|(x, holding)| x / holding).sum();
        let members: Vec<_> = (0..x.len())
            .filter(|&state| x[state] > floor * (flow * self.holding[state]).min(1.0))
            .collect();
        let (mut place, mut incoming) = (vec![u32::MAX; x.len()], Generator::new());
        members
            .iter()
            .enumerate()
            .for_each(|(at, &state)| place[state] = at as u32);
        members.iter().for_each(|&state| {
            incoming.push_row(
                self.incoming
                    .row(state)
                    .filter(|entry| place[entry.0] != u32::MAX)
                    .map(|(source, rate)| (place[source] as usize, rate)),
            )
        });
        let mut part: Vec<_> = members.iter().map(|&state| x[state]).collect();
        Balance {
            incoming: &incoming,
            holding: members.iter().map(|&state| self.holding[state]).collect(),
        }
        .accelerate(&mut part, enough, most);
        x.fill(0.0);
        members
            .into_iter()
            .zip(part)
            .for_each(|(state, probability)| x[state] = probability);
    }

    /// The residual of the balance equations, as a share of all the flow.
    fn imbalance(&self, x: &[f64]) -> f64 {
        let outflow = |state: usize| x[state] / self.holding[state];
        (0..x.len())
            .map(|state| (self.inflow(state, x) - outflow(state)).abs())
            .sum::<f64>()
            / (0..x.len()).map(outflow).sum::<f64>()
    }

    fn regions(&self, x: &[f64]) -> Option<Regions> {
        Regions::find(self.incoming, &self.holding, x)
    }

    /// Takes turns to sweep and to reweigh the regions. The flows between them can pass through states that are far too
    /// rare for the acceleration to see, and plain sweeps get even those right in proportion.
    fn weigh_regions(&self, mut x: Vec<f64>, progress: &Progress) -> Result<Vec<f64>> {
        let mut best = f64::INFINITY;
        let mut stalled = 0;
        while stalled < PATIENCE_WITH_REGIONS {
            let before = x.clone();
            for _ in 0..SWEEPS_BETWEEN_WEIGHINGS {
                self.sweep(&mut x);
            }
            let shift = self.regions(&x).map_or(Ok(0.0), |regions| regions.reweigh(&mut x))?;

            let change = distance(&x, &before).max(shift);
            if change < SETTLED {
                return Ok(x);
            }
            stalled += 1;
            if change < 0.5 * best {
                best = change;
                stalled = 0;
            }
            progress.set(best.ln() / SETTLED.ln());
        }
        Err(unsettled(x.len(), best).into())
    }
}

fn unsettled(size: usize, change: f64) -> Diagnostic {
    error::unsettled(format!(
        "the iteration for the long-run distribution of {size} states does not converge: it still moves by {change:.1e}"
    ))
    .help(ADVICE)
}

/// Where short random walks from all over the chain spend their time. Sweeps alone would take hundreds of passes
/// to carry the probability there.
pub(super) fn guess(generator: &Generator, exits: &[f64]) -> Vec<f64> {
    let (mut time, mut stream) = (vec![0.0; exits.len()], Stream::new(0, 0));
    let steps = (exits.len() / 50).clamp(2000, 50_000);
    for _ in 0..WALKS {
        let mut state = stream.below(exits.len());
        for step in 0..steps {
            time[state] += if step > steps / 2 { 1.0 / exits[state] } else { 0.0 };
            let chosen = stream.choose(exits[state], generator.row(state).map(|entry| entry.1));
            state = generator.targets[generator.starts[state] + chosen] as usize;
        }
    }
    normalise(&mut time);
    time
}

/// `incoming` is the transpose of an irreducible generator, `exits` the total rate out of each state, and `x` a guess.
pub(super) fn solve(incoming: &Generator, exits: Vec<f64>, mut x: Vec<f64>, progress: &Progress) -> Result<Vec<f64>> {
    let (size, whole) = (
        incoming.len(),
        Balance {
            incoming,
            holding: exits.into_iter().map(|exit| 1.0 / exit).collect(),
        },
    );
    let (mut best, mut stalled) = (f64::INFINITY, 0);
    let (mut enough, mut floor) = (1e-5, 1e-12);
    while stalled < PATIENCE {
        // Two sweeps bring back the states that were left out, and the third is the test.
        (0..2).for_each(|_| whole.sweep(&mut x));
        let before = x.clone();
        whole.sweep(&mut x);
        let change = distance(&x, &before);
        let is_settled = change < SETTLED && whole.imbalance(&x) < 1e-8;
        if (is_settled || stalled > 0) && whole.regions(&x).is_some() {
            return whole.weigh_regions(x, progress);
        }
        if is_settled {
            return Ok(x);
        }
        (best, stalled) = if change < 0.5 * best {
            (change, 0)
        } else {
            (best, stalled + 1)
        };
        progress.set(best.ln() / SETTLED.ln());
        whole.accelerate_above(&mut x, floor, enough, if floor > 1e-13 { 60 } else { 600 });
        enough = (enough * 1e-3).max(0.3 * SETTLED);
        floor = (floor * 1e-3).max(if stalled > 1 { 0.0 } else { 1e-15 });
    }
    Err(unsettled(size, best).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_thin_tails_are_not_taken_for_another_region() {
        // A hub with one equal partner and many leaves. By detailed balance it has 1/(2 + leaves*rate) of the probability.
        let (leaves, rate) = (100_000, 5e-9);
        let mut star = Generator::new();
        star.push_row([(1, 1.0)]);
        star.push_row([(0, 1.0)].into_iter().chain((2..2 + leaves).map(|leaf| (leaf, rate))));
        (0..leaves).for_each(|_| star.push_row([(1, 1.0)]));
        let exits: Vec<f64> = (0..star.len())
            .map(|state| star.row(state).map(|entry| entry.1).sum())
            .collect();
        let first = guess(&star, &exits);
        let found = solve(&star.transposed(), exits, first, &Progress::default()).unwrap();
        assert!((found[1] - 1.0 / (2.0 + leaves as f64 * rate)).abs() < 1e-9);
    }
}
