//! A distribution that is dense where it has probability, and is skipped elsewhere.

/// A state with its probability.
#[derive(Clone, Copy)]
pub(super) struct Mass {
    pub state: u32,
    pub probability: f64,
}

/// All that is carried through time: a distribution, and the mean of each account.
#[derive(Clone, Default)]
pub(super) struct Carried {
    /// In the order of their states.
    pub masses: Vec<Mass>,
    pub accounts: Vec<f64>,
}

/// The states in a block. A word has a bit for each.
pub(super) const BLOCK: usize = 32;

#[derive(Default)]
pub(super) struct Scatter {
    pub probabilities: Vec<f64>,
    /// Whether each block may have any probability.
    pub is_used: Vec<bool>,
}

/// A block that is in use.
pub(super) struct Block<'s> {
    pub first_state: usize,
    pub probabilities: &'s mut [f64],
    is_used: &'s mut bool,
}

impl Block<'_> {
    /// A bit for each state that has more than `negligible`.
    #[inline]
    pub fn above(&self, negligible: f64) -> u64 {
        let mut bits = 0;
        for (at, &probability) in self.probabilities.iter().enumerate() {
            bits |= u64::from(probability > negligible) << at;
        }
        bits
    }

    #[inline]
    pub fn clear(self) {
        self.probabilities.fill(0.0);
        *self.is_used = false;
    }
}

impl Scatter {
    /// Makes room for so many states.
    #[inline]
    pub fn cover(&mut self, states: usize) {
        if self.probabilities.len() < states {
            self.is_used.resize(states.div_ceil(BLOCK), false);
            self.probabilities.resize(self.is_used.len() * BLOCK, 0.0);
        }
    }

    pub fn add(&mut self, mass: Mass) {
        self.probabilities[mass.state as usize] += mass.probability;
        self.is_used[mass.state as usize / BLOCK] = true;
    }

    pub fn blocks(&mut self) -> impl Iterator<Item = Block<'_>> {
        let all = self
            .is_used
            .iter_mut()
            .zip(self.probabilities.chunks_exact_mut(BLOCK))
            .enumerate();
        all.map(|(number, (is_used, probabilities))| Block {
            first_state: number * BLOCK,
            probabilities,
            is_used,
        })
        .filter(|block| *block.is_used)
    }

    /// Adds `weight` times another distribution.
    pub fn add_all(&mut self, weight: f64, other: &mut Self) {
        self.cover(other.probabilities.len());
        for block in other.blocks() {
            self.is_used[block.first_state / BLOCK] = true;
            for (sum, probability) in self.probabilities[block.first_state..]
                .iter_mut()
                .zip(&*block.probabilities)
            {
                *sum += weight * probability;
            }
        }
    }

    /// Gives the states that are not negligible, and leaves zeros.
    pub fn take(&mut self, negligible: f64) -> Vec<Mass> {
        let mut masses = Vec::new();
        for block in self.blocks() {
            for (state, &probability) in (block.first_state as u32..).zip(&*block.probabilities) {
                if probability > negligible {
                    masses.push(Mass { state, probability });
                }
            }
            block.clear();
        }
        masses
    }
}
