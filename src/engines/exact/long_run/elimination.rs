//! Grassmann, Taksar and Heyman's elimination (1985). It never subtracts, so rare states and stiffness cost no accuracy.

use super::classes::Irreducible;
use crate::base::{Progress, Result, memory};
use crate::engines::exact::generator::{Generator, Transition, normalise};

/// Elimination is used up to this many operations, which is a few seconds, and this many numbers held.
const MOST_WORK: f64 = 4e9;
const MOST_HELD: f64 = 6e7;
/// Where iteration has failed, it is used up to a minute or so, and 1.6 GB.
const MOST_WORK_AT_NEED: f64 = 1e11;
const MOST_HELD_AT_NEED: f64 = 2e8;
/// What an operation, and a number that is held, take of a budget.
const WORK_OF_AN_OPERATION: f64 = 0.6;
const WORK_OF_A_NUMBER: f64 = 10.0;
/// No exit rate is taken to be less, so that it can divide.
const LEAST_EXIT: f64 = 1e-300;
/// Smaller factors are left out, since arithmetic on subnormal numbers is a hundred times slower.
const LEAST_FACTOR: f64 = 1e-290;
/// Weights can span more than a float's range. When one would pass this, the earlier ones are scaled down.
const LARGEST_WEIGHT: f64 = 1e50;

/// Elimination from the last state fills only between each state and the first that it, or a later one, touches.
pub(super) struct Band {
    firsts: Vec<usize>,
}

/// What is left of a chain once each state has been cut out of the paths among the earlier ones.
struct Reduced {
    /// For each state, the rates into it from the earlier states of its band.
    arrivals: Vec<Vec<f64>>,
    /// Its total rate to them.
    exits: Vec<f64>,
}

impl Band {
    pub fn new(chain: &Irreducible) -> Self {
        let lowest = |state: usize| {
            let touched = chain.outgoing.row(state).chain(chain.incoming.row(state));
            touched.map(|other| other.state).fold(state, usize::min)
        };
        let mut firsts: Vec<_> = (0..chain.outgoing.len()).map(lowest).collect();
        for state in (1..firsts.len()).rev() {
            firsts[state - 1] = firsts[state - 1].min(firsts[state]);
        }
        Self { firsts }
    }

    fn widths(&self) -> impl Iterator<Item = usize> {
        self.firsts.iter().enumerate().map(|(state, first)| state - first)
    }

    fn work(&self) -> f64 {
        self.widths().map(|width| (width as f64).powi(2)).sum()
    }

    fn held(&self) -> f64 {
        self.widths().map(|width| 2.0 * width as f64).sum()
    }

    /// Whether it is the better method, also within what is left of any budget.
    pub fn is_narrow(&self, progress: &Progress) -> bool {
        self.work() <= MOST_WORK.min(progress.left() as f64) && self.held() <= MOST_HELD
    }

    pub fn serves_at_need(&self) -> bool {
        let bytes = self.held() as usize * size_of::<f64>();
        self.work() <= MOST_WORK_AT_NEED && self.held() <= MOST_HELD_AT_NEED && memory::is_available(bytes)
    }

    /// The stationary distribution.
    pub fn eliminate(&self, generator: &Generator, progress: &Progress) -> Result<Vec<f64>> {
        let Reduced { arrivals, exits } = self.reduce(generator, progress)?;

        let mut weights = vec![1.0];
        let mut first_above_zero = 0;
        for state in 1..generator.len() {
            let sources = &weights[self.firsts[state]..];
            let inflow: f64 = arrivals[state]
                .iter()
                .zip(sources)
                .map(|(rate, weight)| rate * weight)
                .sum();
            if inflow > LARGEST_WEIGHT * exits[state] {
                for weight in &mut weights[first_above_zero..] {
                    *weight *= exits[state] / inflow;
                }
                first_above_zero += weights[first_above_zero..]
                    .iter()
                    .take_while(|&&weight| weight == 0.0)
                    .count();
                weights.push(1.0);
            } else {
                weights.push(inflow / exits[state]);
            }
        }
        normalise(&mut weights);
        Ok(weights)
    }

    fn reduce(&self, generator: &Generator, progress: &Progress) -> Result<Reduced> {
        progress.spend((WORK_OF_AN_OPERATION * self.work() + WORK_OF_A_NUMBER * self.held()) as usize)?;
        let firsts = &self.firsts;
        let mut departures: Vec<_> = self.widths().map(|width| vec![0.0; width]).collect();
        let mut arrivals = departures.clone();
        for source in 0..generator.len() {
            for Transition { state: target, rate } in generator.row(source) {
                if target < source {
                    departures[source][target - firsts[source]] += rate;
                } else {
                    arrivals[target][source - firsts[target]] += rate;
                }
            }
        }

        let mut exits = vec![0.0; generator.len()];
        for state in (1..generator.len()).rev() {
            progress.check()?;
            let mut chances = std::mem::take(&mut departures[state]);
            exits[state] = chances.iter().sum::<f64>().max(LEAST_EXIT);
            for chance in &mut chances {
                *chance /= exits[state];
            }

            // Whatever came into this state now goes straight on to where it would have gone next.
            let entering = std::mem::take(&mut arrivals[state]);
            for (at, other) in (firsts[state]..state).enumerate() {
                let offset = firsts[state] - firsts[other];
                add_multiple(&mut departures[other][offset..], entering[at], &chances);
                add_multiple(&mut arrivals[other][offset..], chances[at], &entering);
            }
            arrivals[state] = entering;
        }
        Ok(Reduced { arrivals, exits })
    }
}

fn add_multiple(sums: &mut [f64], factor: f64, terms: &[f64]) {
    if factor > LEAST_FACTOR {
        for (sum, term) in sums.iter_mut().zip(terms) {
            *sum += factor * term;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_queue_whose_weights_span_more_than_a_float_keeps_its_geometric_law() {
        // Each state is a thousand times as likely as the one before.
        let last = 200;
        let steps = |state: usize| match state {
            0 => vec![(1, 1000.0)],
            _ if state == last => vec![(last - 1, 1.0)],
            _ => vec![(state + 1, 1000.0), (state - 1, 1.0)],
        };
        let chain = Irreducible::new(Generator::of((0..=last).map(steps)));
        let found = Band::new(&chain)
            .eliminate(&chain.outgoing, &Progress::default())
            .unwrap();

        for below in [0, 1, 60] {
            let wanted = 0.999 * 1e-3_f64.powi(below);
            assert!((found[last - below as usize] / wanted - 1.0).abs() < 1e-12);
        }
    }
}
