//! The states through which a chain can pass on one leg.

use super::leg::Leg;
use crate::base::{Progress, Result, error};
use crate::model::{Change, Jump};
use rustc_hash::FxHashMap;

/// Each state is worked on hundreds of times at each of hundreds of points, so more would take days.
const MOST_STATES: usize = 2_000_000;

/// The first is the start of the leg, and each can lead to its end. There are none if nothing does.
#[derive(Default)]
pub(super) struct Corridor {
    pub states: Vec<Vec<f64>>,
    /// For each state, where each jump leads. Nothing means out of the corridor.
    pub targets: Vec<Vec<Option<u32>>>,
    pub end: usize,
    /// Whether a wider one could have more states.
    pub is_cut: bool,
}

/// The counts that one counter may have on the way.
struct Lane {
    low: i64,
    high: i64,
    /// Whether it can both rise and fall. If not, it cannot come back from beyond either end.
    can_return: bool,
}

fn lanes(leg: &Leg, jumps: &[Jump], width: f64) -> Vec<Lane> {
    let lane = |counter: usize| {
        let changes = || {
            jumps
                .iter()
                .flatten()
                .filter(|change| change.counter.index() == counter)
        };
        let can_return = changes().any(|change| change.by > 0) && changes().any(|change| change.by < 0);
        let low = leg.from[counter].min(leg.to[counter]);
        let high = leg.from[counter].max(leg.to[counter]);
        let margin = if can_return { width * (1.0 + high.sqrt()) } else { 0.0 };
        Lane {
            low: (low - margin).max(0.0) as i64,
            high: (high + margin) as i64,
            can_return,
        }
    };
    (0..leg.from.len()).map(lane).collect()
}

impl Corridor {
    /// A count may stray beyond its two ends by about `width` times its root.
    pub fn new(leg: &Leg, jumps: &[Jump], width: f64, progress: &Progress) -> Result<Self> {
        let lanes = lanes(leg, jumps, width);
        let whole = |state: &[f64]| state.iter().map(|&count| count as i64).collect::<Vec<_>>();
        let mut states = vec![whole(&leg.from)];
        let mut numbers = FxHashMap::from_iter([(states[0].clone(), 0)]);
        let mut all = Self::default();

        while let Some(state) = states.get(all.targets.len()).cloned() {
            progress.check()?;
            if states.len() > MOST_STATES {
                let found = error::too_large("the chain has more than 2,000,000 states between two rows of the data");
                return Err(found
                    .help("fit the mean field, with `poisson` or `negbin` noise")
                    .into());
            }

            let mut targets = Vec::new();
            for jump in jumps {
                let mut next = state.clone();
                for &Change { counter, by } in jump {
                    next[counter] += i64::from(by);
                }
                let outside = || {
                    next.iter()
                        .zip(&lanes)
                        .filter(|(count, lane)| !(lane.low..=lane.high).contains(count))
                };
                if outside().next().is_some() {
                    all.is_cut |= outside().all(|(&count, lane)| lane.can_return && count >= 0);
                    targets.push(None);
                    continue;
                }
                let number = numbers.entry(next).or_insert_with_key(|next| {
                    states.push(next.clone());
                    states.len() as u32 - 1
                });
                targets.push(Some(*number));
            }
            all.targets.push(targets);
        }

        all.states = states
            .iter()
            .map(|state| state.iter().map(|&count| count as f64).collect())
            .collect();
        Ok(all.leading_to(numbers.get(&whole(&leg.to)).copied()))
    }

    /// Keeps the states from which `end` can be reached.
    fn leading_to(self, end: Option<u32>) -> Self {
        let mut sources = vec![Vec::new(); self.states.len()];
        for (source, targets) in self.targets.iter().enumerate() {
            for &target in targets.iter().flatten() {
                sources[target as usize].push(source);
            }
        }
        let mut leads_there = vec![false; self.states.len()];
        let mut pending: Vec<_> = end.iter().map(|&end| end as usize).collect();
        while let Some(state) = pending.pop() {
            if !std::mem::replace(&mut leads_there[state], true) {
                pending.extend(&sources[state]);
            }
        }

        let kept: Vec<_> = (0..self.states.len()).filter(|&state| leads_there[state]).collect();
        let renumbered = |old: Option<u32>| Some(kept.binary_search(&(old? as usize)).ok()? as u32);
        let targets_of = |&state: &usize| self.targets[state].iter().copied().map(renumbered).collect();
        Self {
            states: kept.iter().map(|&state| self.states[state].clone()).collect(),
            targets: kept.iter().map(targets_of).collect(),
            end: renumbered(end).unwrap_or(0) as usize,
            is_cut: self.is_cut,
        }
    }
}
