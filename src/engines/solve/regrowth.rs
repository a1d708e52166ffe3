//! Whether counts that have sunk low can grow by themselves, from their part of the Jacobian.

use crate::derive::{Equations, Law};
use rustc_hash::FxHashMap;

/// Row, column and value.
type Entry = (usize, usize, f64);

/// A law can make one count the mirror of others, as in `Transmitter = I`. The Jacobian puts its loss down to the
/// counts that it follows, so it seems to live for ever.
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
        entries
            .iter()
            .filter(|entry| entry.2 < 0.0)
            .for_each(|entry| is_mirror[entry.0] = true);
        entries
            .iter()
            .filter(|entry| entry.0 == entry.1 && entry.2 != 0.0)
            .for_each(|entry| is_mirror[entry.0] = false);
        if !is_mirror.contains(&true) {
            return entries;
        }
        let preferred: Vec<_> = (0..low.len()).filter(|&at| !low[at] || is_mirror[at]).collect();
        if preferred != self.preferred {
            self.laws = equations
                .clone()
                .laws(&preferred)
                .into_iter()
                .map(|law| (law.variable, law))
                .collect();
            self.preferred = preferred;
        }
        let law = |at: usize| {
            self.laws
                .get(&at)
                .filter(|law| law.others.iter().all(|other| low[other.column]))
        };
        let mut folded = Vec::new();
        for (row, column, value) in entries.into_iter().filter(|entry| law(entry.0).is_none()) {
            match law(column) {
                Some(Law { scale, others, .. }) => folded.extend(others.iter().map(
                    |&crate::derive::Entry {
                         column: at,
                         value: weight,
                     }| (row, at, value * weight as f64 / *scale as f64),
                )),
                None => folded.push((row, column, value)),
            }
        }
        folded
    }
}

/// Sweeps the next-generation map of the low counts, from those that sank, and sees whether it grows.
pub(super) fn can_grow(entries: Vec<Entry>, sunk: &[bool]) -> bool {
    let (mut exits, mut feeds) = (vec![0.0; sunk.len()], Vec::new());
    for (row, column, value) in entries {
        if row == column {
            exits[row] -= value
        } else {
            feeds.push((row, column, value))
        }
    }
    // One generation: each count passes on what it feeds others over its lifetime. Half stays, so that cycles settle.
    let mut size: Vec<_> = sunk.iter().map(|&sunk| f64::from(sunk)).collect();
    let mut earlier = size.clone();
    for generation in 0..if feeds.is_empty() { 1 } else { 120 } {
        if generation == 80 {
            earlier.clone_from(&size);
        }
        let mut next: Vec<_> = size.iter().map(|size| 0.5 * size).collect();
        feeds
            .iter()
            .filter(|feed| exits[feed.0] > 0.0)
            .for_each(|&(row, column, value)| next[row] += 0.5 * value * size[column] / exits[row]);
        size = next.into_iter().map(|size| size.clamp(0.0, 1e200)).collect();
    }
    let total = |sizes: &[f64]| {
        sizes
            .iter()
            .zip(&exits)
            .map(|(size, exit)| size * exit.abs())
            .sum::<f64>()
    };
    let alone = (0..sunk.len()).any(|at| sunk[at] && exits[at] < -1e-12);
    alone || total(&size) > 1.001 * total(&earlier) || size.contains(&1e200)
}
