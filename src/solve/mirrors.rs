//! A conservation law can tie small counts to each other, as `Transmitter = I` does. That matters in a deep trough.

use crate::derive::{Equations, Law};
use rustc_hash::FxHashMap;

/// The share of its terms by which a law may be out.
const SLACK: f64 = 1e-10;

/// A weighted sum of counts that stays 0.
type Balance = Vec<(usize, f64)>;

/// Rounding at the peak of an epidemic breaks such a law by some 1e-13, and that remainder would seed the next wave.
#[derive(Default)]
pub(super) struct Mirrors(Vec<Balance>);

/// The sum of a law's terms, and of their sizes.
fn sums(law: &Balance, state: &[f64]) -> (f64, f64) {
    law.iter().map(|&(at, weight)| weight * state[at]).fold((0.0, 0.0), |(sum, size), x| (sum + x, size + x.abs()))
}

impl Mirrors {
    /// The other counts are eliminated first, so that a law among the deep ones is not mixed with theirs.
    pub fn new(equations: &Equations, start: &[f64], is_deep: impl Fn(usize) -> bool) -> Self {
        let others: Vec<_> = (0..start.len()).filter(|&at| !is_deep(at)).collect();
        let laws = equations.clone().laws(&others).into_iter().map(|law| {
            let terms = law.others.into_iter().chain([(law.variable, -law.scale)]);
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
            let ((sum, size), term) = (sums(law, state), |&(at, weight): &(usize, f64)| (weight * state[at]).abs());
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

/// Row, column and value.
type Entry = (usize, usize, f64);

/// The Jacobian puts the loss of a mirror down to the counts that it follows, so the mirror seems to live for ever.
/// This writes it in terms of those counts.
#[derive(Default)]
pub(super) struct Folder {
    /// The counts that were last eliminated in preference, and the laws that came of it.
    preferred: Vec<usize>,
    laws: FxHashMap<usize, Law>,
}

impl Folder {
    /// The same linear map on the `low` counts, without the mirrors.
    pub fn fold(&mut self, equations: &Equations, low: &[bool], entries: Vec<Entry>) -> Vec<Entry> {
        let mut is_mirror = vec![false; low.len()];
        entries.iter().filter(|entry| entry.2 < 0.0).for_each(|entry| is_mirror[entry.0] = true);
        entries
            .iter()
            .filter(|entry| entry.0 == entry.1 && entry.2 != 0.0)
            .for_each(|entry| is_mirror[entry.0] = false);
        if !is_mirror.contains(&true) {
            return entries;
        }
        let preferred: Vec<_> = (0..low.len()).filter(|&at| !low[at] || is_mirror[at]).collect();
        if preferred != self.preferred {
            self.laws = equations.clone().laws(&preferred).into_iter().map(|law| (law.variable, law)).collect();
            self.preferred = preferred;
        }
        let law = |at: usize| self.laws.get(&at).filter(|law| law.others.iter().all(|other| low[other.0]));
        let mut folded = Vec::new();
        for (row, column, value) in entries.into_iter().filter(|entry| law(entry.0).is_none()) {
            match law(column) {
                Some(Law { scale, others, .. }) => {
                    folded.extend(others.iter().map(|&(at, weight)| (row, at, value * weight as f64 / *scale as f64)))
                }
                None => folded.push((row, column, value)),
            }
        }
        folded
    }
}
