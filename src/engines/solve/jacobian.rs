//! The analytic Jacobian, in compressed columns.

use super::sparse_lu::Ordering;
use crate::math::expr::{Expr, Graph};
use crate::math::tape::{Machine, Tape};
use faer::sparse::SymbolicSparseColMatRef;
use nalgebra::DMatrix;
use std::sync::OnceLock;

/// Past this many entries or nodes the Jacobian would cost more than it saves.
const MOST_ENTRIES: usize = 12_000_000;
const MOST_NODES: usize = 30_000_000;

pub(super) struct Jacobian {
    /// Where each column starts in `rows`. The diagonal is always present.
    pub columns: Vec<usize>,
    pub rows: Vec<usize>,
    pub tape: Tape,
    operations: OnceLock<f64>,
}

impl Jacobian {
    /// The derivatives of `rhs`, which has one expression for each variable that it reads.
    pub fn new(graph: &Graph, rhs: &[Expr]) -> Option<Self> {
        let mut graph = graph.clone();
        let size = rhs.len();
        let mut entries = Vec::new();
        for (row, &rhs) in rhs.iter().enumerate() {
            let gradient = graph.gradient(rhs);
            entries.extend(
                gradient
                    .iter()
                    .all(|part| part.variable != row)
                    .then_some((row, row, Expr::ZERO)),
            );
            entries.extend(gradient.into_iter().map(|part| (part.variable, row, part.value)));
            if entries.len() > MOST_ENTRIES || graph.len() > MOST_NODES {
                return None;
            }
        }
        entries.sort_unstable();
        Some(Self {
            columns: (0..=size)
                .map(|column| entries.partition_point(|entry| entry.0 < column))
                .collect(),
            rows: entries.iter().map(|entry| entry.1).collect(),
            tape: Tape::new(&graph, size, &entries.iter().map(|entry| entry.2).collect::<Vec<_>>()),
            operations: OnceLock::new(),
        })
    }

    pub fn pattern(&self) -> SymbolicSparseColMatRef<'_, usize> {
        let size = self.columns.len() - 1;
        SymbolicSparseColMatRef::new_checked(size, size, &self.columns, None, &self.rows)
    }

    /// An upper bound on the multiplications in one LU factorisation, with its fill.
    pub fn operations_to_factorise(&self) -> f64 {
        *self.operations.get_or_init(|| Ordering::new(self.pattern()).operations)
    }

    pub fn dense(&self, values: &[f64], state: &[f64]) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(state.len(), state.len());
        for (row, column, value) in self.entries(&mut self.tape.machine(values), state) {
            matrix[(row, column)] = value;
        }
        matrix
    }

    /// Row, column and value of each entry. A rate with no derivative at an empty state adds nothing.
    pub fn entries<'a>(
        &'a self,
        machine: &'a mut Machine,
        state: &[f64],
    ) -> impl Iterator<Item = (usize, usize, f64)> + 'a {
        drop(machine.run(state));
        let machine = &*machine;
        self.columns.windows(2).enumerate().flat_map(move |(column, range)| {
            (range[0]..range[1]).map(move |at| {
                (
                    self.rows[at],
                    column,
                    Some(machine.output(at))
                        .filter(|value| value.is_finite())
                        .unwrap_or(0.0),
                )
            })
        })
    }
}
