//! The analytic Jacobian, in compressed columns.

use super::sparse_lu::Ordering;
use crate::math::expr::{Expr, Graph, Partial};
use crate::math::tape::{Machine, Tape};
use faer::sparse::SymbolicSparseColMatRef;
use nalgebra::DMatrix;
use std::sync::OnceLock;

/// Past this many entries or nodes the Jacobian would cost more than it saves.
const MOST_ENTRIES: usize = 12_000_000;
const MOST_NODES: usize = 30_000_000;

/// They sort by columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Entry<Value = f64> {
    pub column: usize,
    pub row: usize,
    pub value: Value,
}

pub(super) struct Jacobian {
    /// Where each column starts in `rows`, and where the last ends. The diagonal is always present.
    columns: Vec<usize>,
    rows: Vec<usize>,
    /// The value of each entry.
    pub tape: Tape,
    operations: OnceLock<f64>,
}

impl Jacobian {
    /// The derivatives of `rhs`, which has one expression for each variable that it reads. Nothing means too large.
    pub fn new(graph: &Graph, rhs: &[Expr]) -> Option<Self> {
        Self::of(graph.clone(), rhs)
    }

    /// The same, for a graph that may be added to.
    pub fn of(mut graph: Graph, rhs: &[Expr]) -> Option<Self> {
        let mut entries = Vec::new();
        for (row, &slope) in rhs.iter().enumerate() {
            let gradient = graph.gradient(slope);
            if gradient.iter().all(|partial| partial.variable != row) {
                entries.push(Entry {
                    column: row,
                    row,
                    value: Expr::ZERO,
                });
            }
            for Partial { variable, value } in gradient {
                entries.push(Entry {
                    column: variable,
                    row,
                    value,
                });
            }
            if entries.len() > MOST_ENTRIES || graph.len() > MOST_NODES {
                return None;
            }
        }
        entries.sort_unstable();

        let start_of = |column: usize| entries.partition_point(|entry| entry.column < column);
        let values: Vec<_> = entries.iter().map(|entry| entry.value).collect();
        Some(Self {
            columns: (0..=rhs.len()).map(start_of).collect(),
            rows: entries.iter().map(|entry| entry.row).collect(),
            tape: Tape::new(&graph, rhs.len(), &values),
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
        for Entry { row, column, value } in self.entries(&mut self.tape.machine(values), state) {
            matrix[(row, column)] = value;
        }
        matrix
    }

    /// Those of the pattern, in its order. A rate with no derivative at an empty state adds nothing.
    pub fn entries<'a>(&'a self, machine: &'a mut Machine, state: &[f64]) -> impl Iterator<Item = Entry> + 'a {
        machine.evaluate(state);

        let mut column = 0;
        self.rows
            .iter()
            .zip(machine.results())
            .enumerate()
            .map(move |(at, (&row, value))| {
                // No column is empty.
                column += usize::from(at == self.columns[column + 1]);
                Entry {
                    column,
                    row,
                    value: if value.is_finite() { value } else { 0.0 },
                }
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::Sketch;

    #[test]
    fn the_diagonal_is_there_even_where_it_is_zero() {
        let mut sketch = Sketch::new();
        let rhs = [sketch.read("3*y"), sketch.read("x*x - y")];
        let jacobian = Jacobian::new(&sketch.graph, &rhs).unwrap();

        assert_eq!(jacobian.pattern().compute_nnz(), 4);
        let found = jacobian.dense(&sketch.graph.values(), &[5.0, 7.0]);
        assert_eq!(found, DMatrix::from_row_slice(2, 2, &[0.0, 3.0, 10.0, -1.0]));
    }
}
