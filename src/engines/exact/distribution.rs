//! States within a tick, with their probabilities.

use super::interner::Interner;
use super::packing::Packing;

/// So many states are worth packing. Fewer get a word for each count.
const WORTH_PACKING: usize = 1 << 16;
/// A count gets room to grow this many times, so that it is seldom packed again.
const HEADROOM: f64 = 4.0;

pub(super) struct Distribution {
    pub states: Interner,
    pub probabilities: Vec<f64>,
    packing: Packing,
    /// The most that each count can be in that packing.
    bounds: Vec<f64>,
    key: Vec<u64>,
}

impl Distribution {
    pub fn new(width: usize) -> Self {
        Self::within(vec![f64::INFINITY; width])
    }

    fn within(bounds: Vec<f64>) -> Self {
        let packing = Packing::new(&bounds);
        let key = packing.pack(&[]);
        Self {
            states: Interner::new(key.len()),
            probabilities: Vec::new(),
            packing,
            bounds,
            key,
        }
    }

    pub fn len(&self) -> usize {
        self.probabilities.len()
    }

    /// Adds probability to a state, whose missing counts are 0, and gives its number.
    #[inline]
    pub fn add(&mut self, state: &[f64], probability: f64) -> usize {
        let is_packed = self.len() >= WORTH_PACKING;
        if is_packed
            && (self.bounds[0].is_infinite() || state.iter().zip(&self.bounds).any(|(count, most)| count > most))
        {
            self.pack_again(state);
        }
        self.insert(state, probability)
    }

    #[inline]
    fn insert(&mut self, state: &[f64], probability: f64) -> usize {
        self.packing.pack_into(state, &mut self.key);
        let number = self.states.intern(&self.key);
        self.probabilities.resize(self.states.len(), 0.0);
        self.probabilities[number] += probability;
        number
    }

    /// Gives each count the bits that it has needed so far, in `newcomer` too. The states keep their numbers.
    #[cold]
    fn pack_again(&mut self, newcomer: &[f64]) {
        let mut bounds = vec![0.0_f64; self.bounds.len()];
        for state in self.iter().map(|(state, _)| state).chain([newcomer.to_vec()]) {
            for (most, count) in bounds.iter_mut().zip(state) {
                *most = most.max(HEADROOM * count);
            }
        }

        self.states.close();
        let mut packed = Self::within(bounds);
        for (state, probability) in self.iter() {
            packed.insert(&state, probability);
        }
        *self = packed;
    }

    pub fn state(&self, number: usize) -> Vec<f64> {
        let mut counts = vec![0.0; self.bounds.len()];
        self.packing.unpack(self.states.get(number), &mut counts);
        counts
    }

    pub fn iter(&self) -> impl Iterator<Item = (Vec<f64>, f64)> {
        (0..self.len()).map(|number| (self.state(number), self.probabilities[number]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn states_keep_their_numbers_and_counts_as_they_outgrow_their_bits() {
        let state = |number: usize| vec![(number % 7) as f64, (number / 100_000) as f64, (number as f64).powi(2)];
        let mut distribution = Distribution::new(3);
        for number in (0..300_000).chain(0..300_000) {
            assert_eq!(distribution.add(&state(number), 0.25), number);
        }
        assert!(distribution.iter().eq((0..300_000).map(|number| (state(number), 0.5))));
    }
}
