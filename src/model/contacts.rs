//! A contact network, and the two numbers that the pair approximation takes from it.

use petgraph::csr::Csr;
use rayon::prelude::*;

/// Each edge is held in both directions.
#[derive(Clone, Debug)]
pub(crate) struct Contacts(pub Csr);

impl Contacts {
    pub fn len(&self) -> usize {
        self.0.node_count()
    }

    pub fn neighbours(&self, node: u32) -> &[u32] {
        self.0.neighbors_slice(node)
    }

    /// Equation 1 of Alexander and Kobes.
    pub fn mean_degree(&self) -> f64 {
        self.0.edge_count() as f64 / self.len() as f64
    }

    /// The share of connected triplets that close into triangles: equation 2.
    pub fn clustering(&self) -> f64 {
        let rank = |node: u32| (self.neighbours(node).len(), node);
        let count = |node: u32| {
            // Each triangle is counted from its node of lowest degree, which keeps hubs cheap.
            let higher: Vec<_> = self
                .neighbours(node)
                .iter()
                .copied()
                .filter(|&other| rank(other) > rank(node))
                .collect();
            let closed = |(at, &a): (usize, &u32)| {
                higher[at + 1..]
                    .iter()
                    .filter(|b| self.neighbours(a).binary_search(b).is_ok())
                    .count()
            };
            let degree = self.neighbours(node).len();
            (
                higher.iter().enumerate().map(closed).sum::<usize>(),
                degree * degree.saturating_sub(1),
            )
        };
        let (triangles, triplets) = (0..self.len() as u32)
            .into_par_iter()
            .map(count)
            .reduce(|| (0, 0), |a, b| (a.0 + b.0, a.1 + b.1));
        6.0 * triangles as f64 / triplets.max(1) as f64
    }
}
