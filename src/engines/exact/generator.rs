//! The rates between the states of a chain, as a sparse matrix.

/// An entry of a row.
#[derive(Clone, Copy, Debug)]
pub(super) struct Transition {
    /// The state at the other end: the target, or in a transpose the source.
    pub state: usize,
    pub rate: f64,
}

/// The rates between different states, by rows.
#[derive(Clone, Debug)]
pub(super) struct Generator {
    /// Where each row starts, and where the last ends.
    pub starts: Vec<usize>,
    pub targets: Vec<u32>,
    pub rates: Vec<f64>,
}

impl Generator {
    pub fn new() -> Self {
        Self {
            starts: vec![0],
            targets: Vec::new(),
            rates: Vec::new(),
        }
    }

    /// The number of states.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn row(&self, state: usize) -> impl Iterator<Item = Transition> {
        let range = self.starts[state]..self.starts[state + 1];
        let entries = self.targets[range.clone()].iter().zip(&self.rates[range]);
        entries.map(|(&target, &rate)| Transition {
            state: target as usize,
            rate,
        })
    }

    /// The total rate out of a state.
    pub fn exit(&self, state: usize) -> f64 {
        self.row(state).map(|transition| transition.rate).sum()
    }

    /// Adds the row of the next state, without any loop to itself.
    pub fn push_row(&mut self, row: impl IntoIterator<Item = Transition>) {
        let own = self.len();
        for Transition { state, rate } in row {
            if state != own && rate > 0.0 {
                self.targets.push(state as u32);
                self.rates.push(rate);
            }
        }
        self.starts.push(self.targets.len());
    }

    /// Marks every state that can be reached from one that is marked already.
    pub fn reached(&self, mut is_marked: Vec<bool>) -> Vec<bool> {
        let mut pending: Vec<_> = (0..is_marked.len()).filter(|&state| is_marked[state]).collect();
        while let Some(state) = pending.pop() {
            for next in self.row(state) {
                if !std::mem::replace(&mut is_marked[next.state], true) {
                    pending.push(next.state);
                }
            }
        }
        is_marked
    }

    /// The rates into each state.
    pub fn transposed(&self) -> Self {
        // Each row's start is first counted one place late. Filling the row moves it to the start of the next.
        let mut starts = vec![0; self.len() + 2];
        for &target in &self.targets {
            starts[target as usize + 2] += 1;
        }
        for at in 2..starts.len() {
            starts[at] += starts[at - 1];
        }

        let mut targets = vec![0; self.targets.len()];
        let mut rates = vec![0.0; self.targets.len()];
        for source in 0..self.len() {
            for Transition { state: target, rate } in self.row(source) {
                let place = &mut starts[target + 1];
                targets[*place] = source as u32;
                rates[*place] = rate;
                *place += 1;
            }
        }
        starts.pop();
        Self { starts, targets, rates }
    }

    /// One with these targets and rates for each state.
    #[cfg(test)]
    pub fn of(rows: impl IntoIterator<Item = Vec<(usize, f64)>>) -> Self {
        let mut generator = Self::new();
        for row in rows {
            generator.push_row(row.into_iter().map(|(state, rate)| Transition { state, rate }));
        }
        generator
    }
}

pub(super) fn normalise(weights: &mut [f64]) {
    let scale = 1.0 / weights.iter().sum::<f64>();
    for weight in weights {
        *weight *= scale;
    }
}
