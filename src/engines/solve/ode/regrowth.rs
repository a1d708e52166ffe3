//! Whether counts that have sunk low can grow by themselves, from their part of the Jacobian.

use crate::derive::{Equations, Law};
use crate::engines::solve::jacobian::Entry;
use rustc_hash::FxHashMap;

/// The first generations let the shares of the counts settle, and the growth is measured over the next.
const SETTLING_GENERATIONS: usize = 80;
const MEASURED_GENERATIONS: usize = 40;
/// Less growth than this over those may be the shares still settling.
const LEAST_GROWTH: f64 = 1.001;
/// A count whose own rate of growth is below this is neutral, but for rounding.
const LEAST_RATE: f64 = 1e-12;
/// A size that reaches this has grown beyond doubt, and is kept from overflowing.
const LARGEST_SIZE: f64 = 1e200;

/// A law can make one count the mirror of others, as in `Transmitter = I`. The Jacobian puts its loss down to the
/// counts that it follows, so it seems to live for ever. This writes it in terms of those counts.
#[derive(Default)]
pub(super) struct MirrorRemover {
    /// The counts that were last eliminated in preference, and the laws that came of it, by their variables.
    preferred: Vec<usize>,
    laws: FxHashMap<usize, Law>,
}

impl MirrorRemover {
    /// The same linear map on the low counts, without the mirrors.
    pub fn remove(&mut self, equations: &Equations, is_low: &[bool], entries: Vec<Entry>) -> Vec<Entry> {
        let is_mirror = find_mirrors(&entries, is_low.len());
        if !is_mirror.contains(&true) {
            return entries;
        }

        let preferred: Vec<_> = (0..is_low.len()).filter(|&at| !is_low[at] || is_mirror[at]).collect();
        if preferred != self.preferred {
            let laws = equations.clone().laws(&preferred);
            self.laws = laws.into_iter().map(|law| (law.variable, law)).collect();
            self.preferred = preferred;
        }

        let is_among_low = |law: &&Law| law.others.iter().all(|other| is_low[other.column]);
        let law_for = |variable: usize| self.laws.get(&variable).filter(is_among_low);
        let mut kept = Vec::new();
        for entry in entries.into_iter().filter(|entry| law_for(entry.row).is_none()) {
            let Some(law) = law_for(entry.column) else {
                kept.push(entry);
                continue;
            };
            for other in &law.others {
                let value = entry.value * other.value as f64 / law.scale as f64;
                kept.push(Entry {
                    row: entry.row,
                    column: other.column,
                    value,
                });
            }
        }
        kept
    }
}

/// A mirror has a loss, and yet does not depend on itself.
fn find_mirrors(entries: &[Entry], size: usize) -> Vec<bool> {
    let mut is_mirror = vec![false; size];
    let entries = entries.iter().filter(|entry| entry.row < size);
    for entry in entries.clone() {
        is_mirror[entry.row] |= entry.value < 0.0;
    }
    for entry in entries {
        if entry.row == entry.column && entry.value != 0.0 {
            is_mirror[entry.row] = false;
        }
    }
    is_mirror
}

/// What one count, or one sum, passes on to another.
struct Feed {
    from: u32,
    to: u32,
    share: f64,
}

/// Sweeps the next-generation map of the low counts, from those that sank, and sees whether it grows.
///
/// The entries are by columns. Any past the counts are of sums, which pass on at once all that they get.
pub(super) fn can_grow(entries: Vec<Entry>, has_sunk: &[bool]) -> bool {
    let counts = has_sunk.len();
    let mut exits = vec![0.0; counts];
    for entry in entries.iter().filter(|entry| entry.row == entry.column) {
        exits[entry.row] -= entry.value;
    }
    if has_sunk
        .iter()
        .zip(&exits)
        .any(|(&has_sunk, &exit)| has_sunk && exit < -LEAST_RATE)
    {
        return true;
    }

    // Each count passes on what it feeds others over its lifetime. Half stays, so that cycles settle.
    let feed = |&Entry { row, column, value }: &Entry| {
        let share = match exits.get(row) {
            None => value,
            Some(&exit) if exit > 0.0 && row != column => 0.5 * value / exit,
            Some(_) => return None,
        };
        Some(Feed {
            from: column as u32,
            to: row as u32,
            share,
        })
    };
    let feeds: Vec<_> = entries.iter().filter_map(feed).collect();
    let Some(last) = feeds.iter().map(|feed| feed.from.max(feed.to) as usize).max() else {
        return false;
    };
    let is_monotone = feeds.iter().all(|feed| feed.share > -LEAST_RATE);

    let flow = |sizes: &[f64]| {
        sizes
            .iter()
            .zip(&exits)
            .map(|(size, exit)| size * exit.abs())
            .sum::<f64>()
    };
    let mut sizes: Vec<_> = has_sunk.iter().map(|&has_sunk| f64::from(has_sunk)).collect();
    let mut settled = 0.0;
    for generation in 0..SETTLING_GENERATIONS + MEASURED_GENERATIONS {
        if generation == SETTLING_GENERATIONS {
            settled = flow(&sizes);
        }
        let next = next_generation(&sizes, &feeds, counts.max(last + 1));
        // Once no count has grown, none ever will.
        if is_monotone
            && next
                .iter()
                .zip(&sizes)
                .all(|(&next, &size)| next <= size && next < LARGEST_SIZE)
        {
            return false;
        }
        sizes = next;
    }
    flow(&sizes) > LEAST_GROWTH * settled || sizes.contains(&LARGEST_SIZE)
}

/// `length` leaves room for the sums.
fn next_generation(sizes: &[f64], feeds: &[Feed], length: usize) -> Vec<f64> {
    let mut next: Vec<_> = sizes.iter().map(|size| 0.5 * size).collect();
    next.resize(length, 0.0);
    for &Feed { from, to, share } in feeds {
        // A sum is whole by the time that its own column comes.
        let source = sizes.get(from as usize).unwrap_or(&next[from as usize]);
        next[to as usize] += share * source;
    }

    next.truncate(sizes.len());
    for size in &mut next {
        *size = size.clamp(0.0, LARGEST_SIZE);
    }
    next
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The exposed and the infectious of an SEIR model, in which R0 is `beta/2`.
    fn grows_at(beta: f64) -> bool {
        let entries = [(0, 0, -3.0), (1, 0, 3.0), (0, 1, beta), (1, 1, -2.0)];
        can_grow(
            entries.map(|(row, column, value)| Entry { row, column, value }).into(),
            &[false, true],
        )
    }

    #[test]
    fn growth_is_followed_through_a_sum() {
        let grows_at = |beta: f64| {
            let entries = [(0, 0, -3.0), (1, 0, 3.0), (1, 1, -2.0), (2, 1, 0.5), (0, 2, 2.0 * beta)];
            let entries = entries.map(|(row, column, value)| Entry { row, column, value });
            can_grow(entries.into(), &[false, true])
        };
        assert!(grows_at(2.02) && !grows_at(1.98));
    }

    #[test]
    fn an_infection_can_grow_just_where_r0_is_above_one() {
        assert!(grows_at(2.02) && grows_at(1e6));
        assert!(!grows_at(1.98) && !grows_at(0.0));
    }
}
