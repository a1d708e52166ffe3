//! A chain that ends: where it starts, how it moves, and how fast it finishes or is lost from each phase.

use crate::base::{Progress, Result};
use crate::engines::exact::generator::{Generator, Transition};
use crate::engines::exact::long_run;

#[derive(Clone)]
pub(super) struct Phases {
    pub start: Vec<f64>,
    pub moves: Generator,
    pub finish: Vec<f64>,
    pub lose: Vec<f64>,
}

impl Phases {
    pub fn len(&self) -> usize {
        self.start.len()
    }

    /// The total rate out of a phase.
    pub fn exit(&self, phase: usize) -> f64 {
        self.moves.exit(phase) + self.finish[phase] + self.lose[phase]
    }

    /// Keeps the phases that lie on some way from a start to a finish, and gives their old numbers. To enter any other is
    /// to be lost.
    pub fn trim(&mut self) -> Vec<usize> {
        let is_reached = reached(&self.moves, &self.start);
        let can_finish = reached(&self.moves.transposed(), &self.finish);
        let kept: Vec<_> = (0..self.len())
            .filter(|&own| is_reached[own] && can_finish[own])
            .collect();
        if kept.len() == self.len() {
            return kept;
        }

        let mut numbers = vec![None; self.len()];
        for (new, &old) in kept.iter().enumerate() {
            numbers[old] = Some(new);
        }
        let mut moves = Generator::new();
        for &old in &kept {
            let dead_ends = self.moves.row(old).filter(|next| numbers[next.state].is_none());
            self.lose[old] += dead_ends.map(|next| next.rate).sum::<f64>();
            moves.push_row(self.moves.row(old).filter_map(|next| {
                let state = numbers[next.state]?;
                Some(Transition { state, ..next })
            }));
        }

        self.moves = moves;
        for list in [&mut self.start, &mut self.finish, &mut self.lose] {
            *list = kept.iter().map(|&old| list[old]).collect();
        }
        kept
    }

    /// The mean time that is spent in each phase, once they are trimmed.
    ///
    /// It is in proportion to the long run of a chain that starts again whenever it ends.
    pub fn occupancy(&self, progress: &Progress) -> Result<Vec<f64>> {
        const BETWEEN: usize = 0;

        let starting: f64 = self.start.iter().sum();
        if starting == 0.0 {
            return Ok(vec![0.0; self.len()]);
        }
        let ending = |phase: usize| self.finish[phase] + self.lose[phase];

        // The wait between two journeys is about as long as a first step, whatever the unit of time.
        let pace: f64 = (0..self.len()).map(|phase| self.start[phase] * self.exit(phase)).sum();
        let mut renewed = Generator::new();
        renewed.push_row(self.start.iter().enumerate().map(|(phase, share)| Transition {
            state: phase + 1,
            rate: share * pace / starting.powi(2),
        }));
        for phase in 0..self.len() {
            let onward = self.moves.row(phase).map(|next| Transition {
                state: next.state + 1,
                ..next
            });
            renewed.push_row(onward.chain([Transition {
                state: BETWEEN,
                rate: ending(phase),
            }]));
        }

        let shares = long_run::solve(renewed, &[1.0], progress)?.probabilities.split_off(1);
        let ended: f64 = shares
            .iter()
            .enumerate()
            .map(|(phase, share)| share * ending(phase))
            .sum();
        Ok(shares.into_iter().map(|share| share * starting / ended).collect())
    }
}

/// Whether each state can be reached from one whose seed is above 0.
fn reached(generator: &Generator, seeds: &[f64]) -> Vec<bool> {
    generator.reached(seeds.iter().map(|&seed| seed > 0.0).collect())
}
