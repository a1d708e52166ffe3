//! Restores the conservation laws that tie the counts in a deep trough to each other, as `Transmitter = I` does.

use super::tolerance::Tolerance;
use crate::derive::Equations;

/// The share of its terms by which a law may be out.
const SLACK: f64 = 1e-10;

/// A weighted sum of counts that stays 0.
type Balance = Vec<(usize, f64)>;

/// Rounding at the peak of an epidemic breaks such a law by some 1e-13, and that remainder would seed the next wave.
#[derive(Default)]
pub(super) struct Mirrors(Vec<Balance>);

/// The sum of a law's terms, and of their sizes.
fn sums(law: &Balance, state: &[f64]) -> (f64, f64) {
    law.iter()
        .map(|&(at, weight)| weight * state[at])
        .fold((0.0, 0.0), |(sum, size), x| (sum + x, size + x.abs()))
}

impl Mirrors {
    /// The other counts are eliminated first, so that a law among the deep ones is not mixed with theirs.
    pub fn new(equations: &Equations, start: &[f64], tolerance: &Tolerance) -> Self {
        if !(0..start.len()).any(|at| tolerance.is_deep(at)) {
            return Self::default();
        }
        let others: Vec<_> = (0..start.len()).filter(|&at| !tolerance.is_deep(at)).collect();
        let laws = equations.clone().laws(&others).into_iter().map(|law| {
            let terms = law
                .others
                .into_iter()
                .map(|other| (other.column, other.value))
                .chain([(law.variable, -law.scale)]);
            terms.map(|(at, weight)| (at, weight as f64)).collect()
        });
        let is_mirror = |law: &Balance| {
            let (sum, size) = sums(law, start);
            law.len() > 1 && sum.abs() <= 1e-14 * size
        };
        Self(laws.filter(is_mirror).collect())
    }

    /// Mends each law that is out by changing its largest term, and tells whether there was one.
    pub fn restore(&self, state: &mut [f64], absolute: &[f64]) -> bool {
        let mut changed = false;
        for law in &self.0 {
            let ((sum, size), term) = (sums(law, state), |&(at, weight): &(usize, f64)| {
                (weight * state[at]).abs()
            });
            if let Some(&(at, weight)) = law.iter().max_by(|a, b| term(a).total_cmp(&term(b)))
                && sum.abs() > SLACK * size + absolute[at]
            {
                state[at] -= sum / weight;
                changed = true;
            }
        }
        changed
    }
}
