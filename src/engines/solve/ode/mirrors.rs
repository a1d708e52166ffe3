//! Restores the conservation laws that tie the counts in a deep trough to each other, as `Transmitter = I` does.

use crate::derive::{Equations, Law};
use crate::engines::solve::tolerance::Tolerance;

/// The share of its terms by which a law may be out.
const SLACK: f64 = 1e-10;
/// A law whose terms cancel at the start but for this share has a total of 0.
const ROUNDING: f64 = 1e-14;

#[derive(Clone, Copy)]
struct Term {
    variable: usize,
    weight: f64,
}

impl Term {
    fn at(self, state: &[f64]) -> f64 {
        self.weight * state[self.variable]
    }
}

/// A weighted sum of counts that stays 0.
struct Mirror {
    terms: Vec<Term>,
}

impl Mirror {
    fn new(law: Law) -> Self {
        let others = law.others.iter().map(|other| Term {
            variable: other.column,
            weight: other.value as f64,
        });
        let own = Term {
            variable: law.variable,
            weight: -law.scale as f64,
        };
        Self {
            terms: others.chain([own]).collect(),
        }
    }

    fn sum(&self, state: &[f64]) -> f64 {
        self.terms.iter().map(|term| term.at(state)).sum()
    }

    fn size(&self, state: &[f64]) -> f64 {
        self.terms.iter().map(|term| term.at(state).abs()).sum()
    }

    fn largest_term(&self, state: &[f64]) -> Option<Term> {
        self.terms
            .iter()
            .copied()
            .max_by(|a, b| a.at(state).abs().total_cmp(&b.at(state).abs()))
    }
}

/// Rounding at the peak of an epidemic breaks such a law by some 1e-13, and that remainder would seed the next wave.
pub(super) struct Mirrors {
    all: Vec<Mirror>,
}

impl Mirrors {
    pub fn new(equations: &Equations, start: &[f64], tolerance: &Tolerance) -> Self {
        if !(0..start.len()).any(|variable| tolerance.is_deep(variable)) {
            return Self { all: Vec::new() };
        }

        // The other counts are eliminated first, so that a law among the deep ones is not mixed with theirs.
        let others: Vec<_> = (0..start.len())
            .filter(|&variable| !tolerance.is_deep(variable))
            .collect();
        let mut all: Vec<_> = equations.clone().laws(&others).into_iter().map(Mirror::new).collect();
        all.retain(|law| law.terms.len() > 1 && law.sum(start).abs() <= ROUNDING * law.size(start));
        Self { all }
    }

    /// Mends each law that is out by changing its largest term, and tells whether there was one.
    pub fn restore(&self, state: &mut [f64], absolute: &[f64]) -> bool {
        let mut has_changed = false;
        for mirror in &self.all {
            let excess = mirror.sum(state);
            if let Some(Term { variable, weight }) = mirror.largest_term(state)
                && excess.abs() > SLACK * mirror.size(state) + absolute[variable]
            {
                state[variable] -= excess / weight;
                has_changed = true;
            }
        }
        has_changed
    }
}
