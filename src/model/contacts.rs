//! A contact network, and the two numbers that the pair approximation takes from it.

use crate::base::Diagnostic;
use petgraph::csr::Csr;
use rayon::prelude::*;
use std::fmt;
use std::sync::Arc;

/// Who is in contact with whom, for [`Settings::graph`](crate::Settings::graph). Its clones share one network.
#[derive(Clone)]
pub struct Contacts {
    /// Each edge is held in both directions, and each node's neighbours are in order.
    graph: Arc<Csr>,
    clustering: f64,
    warnings: Vec<Diagnostic>,
}

impl Contacts {
    pub(crate) fn new(graph: Csr, warnings: Vec<Diagnostic>) -> Self {
        Self {
            clustering: clustering(&graph),
            graph: Arc::new(graph),
            warnings,
        }
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.graph.node_count()
    }

    /// The mean number of neighbours of a node.
    pub fn neighbours(&self) -> f64 {
        self.graph.edge_count() as f64 / self.nodes() as f64
    }

    /// The share of connected triplets that close into triangles.
    pub fn clustering(&self) -> f64 {
        self.clustering
    }

    /// What was left out of its file, or was doubtful there.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    pub(crate) fn neighbours_of(&self, node: u32) -> &[u32] {
        self.graph.neighbors_slice(node)
    }
}

impl fmt::Debug for Contacts {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Contacts")
            .field("nodes", &self.nodes())
            .finish_non_exhaustive()
    }
}

/// Equation 2 of Alexander and Kobes.
fn clustering(graph: &Csr) -> f64 {
    let nodes = 0..graph.node_count() as u32;
    let degrees = nodes.clone().map(|node| graph.out_degree(node));
    let triplets: usize = degrees.map(|degree| degree * degree.saturating_sub(1)).sum();
    let triangles: usize = nodes.into_par_iter().map(|node| triangles_from(graph, node)).sum();
    6.0 * triangles as f64 / triplets.max(1) as f64
}

/// Each triangle is counted from its node of lowest degree, which keeps hubs cheap.
fn triangles_from(graph: &Csr, node: u32) -> usize {
    let rank = |node: u32| (graph.out_degree(node), node);
    let higher: Vec<_> = graph
        .neighbors_slice(node)
        .iter()
        .filter(|&&other| rank(other) > rank(node))
        .collect();

    let mut triangles = 0;
    for (at, &&second) in higher.iter().enumerate() {
        let onward = graph.neighbors_slice(second);
        triangles += higher[at + 1..]
            .iter()
            .filter(|third| onward.binary_search(third).is_ok())
            .count();
    }
    triangles
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_triangle_with_a_tail_closes_three_of_its_five_triplets() {
        let edges = [(0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1), (2, 3), (3, 2)];
        let contacts = Contacts::new(Csr::from_sorted_edges(&edges).unwrap(), Vec::new());
        assert_eq!(contacts.neighbours(), 2.0);
        assert_eq!(contacts.clustering(), 0.6);
    }
}
