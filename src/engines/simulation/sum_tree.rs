//! Picks among many rates in logarithmic time.

/// A binary tree of sums. Each is recomputed from its two parts, so no running total can drift.
pub(super) struct SumTree {
    /// The parts of node `i` are `2i` and `2i + 1`, and the second half are the leaves.
    nodes: Vec<f64>,
}

const ROOT: usize = 1;

impl SumTree {
    pub fn new(leaves: usize) -> Self {
        Self {
            nodes: vec![0.0; 2 * leaves.next_power_of_two()],
        }
    }

    fn first_leaf(&self) -> usize {
        self.nodes.len() / 2
    }

    pub fn total(&self) -> f64 {
        self.nodes[ROOT]
    }

    pub fn set(&mut self, leaf: usize, rate: f64) {
        let mut node = self.first_leaf() + leaf;
        if self.nodes[node] == rate {
            return;
        }

        let mut sum = rate;
        while node > ROOT {
            let sibling = node ^ 1;
            self.nodes[node] = sum;
            sum += self.nodes[sibling];
            node /= 2;
        }
        self.nodes[ROOT] = sum;
    }

    pub fn fill(&mut self, rates: impl Iterator<Item = f64>) {
        let first_leaf = self.first_leaf();
        for (leaf, rate) in self.nodes[first_leaf..].iter_mut().zip(rates) {
            *leaf = rate;
        }
        for node in (ROOT..first_leaf).rev() {
            self.nodes[node] = self.nodes[2 * node] + self.nodes[2 * node + 1];
        }
    }

    /// The leaf at `point` along the total. Rounding never leads to one of rate 0.
    pub fn find(&self, mut point: f64) -> usize {
        let first_leaf = self.first_leaf();
        let mut node = ROOT;
        while node < first_leaf {
            let left = self.nodes[2 * node];
            let right = self.nodes[2 * node + 1];
            // Arithmetic, since no processor can predict this branch.
            let goes_right = (point >= left) & (right > 0.0);
            point -= f64::from(u8::from(goes_right)) * left;
            node = 2 * node + usize::from(goes_right);
        }
        node - first_leaf
    }
}

#[cfg(test)]
mod tests {
    use super::SumTree;

    #[test]
    fn each_leaf_has_a_stretch_as_long_as_its_rate() {
        let mut tree = SumTree::new(3);
        tree.fill([2.0, 0.0, 1.0].into_iter());
        assert_eq!([0.0, 1.9, 2.0, 3.0].map(|point| tree.find(point)), [0, 0, 2, 2]);
    }

    #[test]
    fn the_total_does_not_drift() {
        let mut tree = SumTree::new(3);
        for rate in [0.1, 1e9, 0.3, 1e-7, 0.0] {
            for leaf in 0..3 {
                tree.set(leaf, rate * (leaf + 1) as f64);
            }
        }
        assert_eq!(tree.total(), 0.0);

        tree.set(1, 1e-300);
        assert_eq!(tree.find(1.0), 1);
    }
}
