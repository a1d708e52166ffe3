//! Sparse LU for the Newton matrix I - hJ, whose pattern is fixed for a whole run.
//!
//! The ordering and the fill are worked out once, and the pivots stay on the diagonal, as I - hJ is close to
//! diagonally dominant. A bad pivot only makes Newton's method fail, and the solver then shortens its step.

use super::operator::{Sparse, Storage};
use diffsol::{FaerContext, FaerVec, LaError, LaLinearOp, Matrix};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::{SymbolicSparseColMatRef, linalg::amd};
use std::cell::RefCell;

/// One triangle, by columns, without its diagonal.
#[derive(Default)]
struct Triangle {
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

impl Triangle {
    fn range(&self, column: usize) -> std::ops::Range<usize> {
        self.starts[column]..self.starts[column + 1]
    }

    /// `x -= scale * column`
    #[inline]
    fn subtract(&self, column: usize, scale: f64, x: &mut [f64]) {
        let range = self.range(column);
        self.rows[range.clone()]
            .iter()
            .zip(&self.values[range])
            .for_each(|(&row, value)| x[row as usize] -= scale * value);
    }

    fn push(&mut self, rows: &[u32]) {
        self.rows.extend(rows);
        self.starts.push(self.rows.len());
    }
}

#[derive(Default)]
pub(super) struct SparseLu {
    matrix: Option<Sparse>,
    /// The variable at each position, and the position of each variable.
    order: Vec<usize>,
    position: Vec<usize>,
    lower: Triangle,
    upper: Triangle,
    inverse_pivots: Vec<f64>,
    work: RefCell<Vec<f64>>,
}

impl SparseLu {
    fn analyse(&mut self, pattern: SymbolicSparseColMatRef<usize>) {
        let size = pattern.ncols();
        (self.order, self.position) = (vec![0; size], vec![0; size]);
        let mut scratch = MemBuffer::new(amd::order_scratch::<usize>(size, pattern.compute_nnz()));
        if amd::order(
            &mut self.order,
            &mut self.position,
            pattern,
            amd::Control::default(),
            MemStack::new(&mut scratch),
        )
        .is_err()
        {
            (self.order, self.position) = ((0..size).collect(), (0..size).collect());
        }
        (self.lower.starts, self.upper.starts) = (vec![0], vec![0]);
        // Each column fills wherever the earlier columns of L can reach from it (Gilbert and Peierls 1988).
        // A column of L is searched only up to its first entry with a mirror image in U (Eisenstat and Liu 1992).
        let (mut seen, mut reach, mut ends) = (vec![usize::MAX; size], Vec::<u32>::new(), Vec::<usize>::new());
        for column in 0..size {
            reach.clear();
            reach.extend(pattern.row_idx_of_col(self.order[column]).map(|row| self.position[row] as u32));
            reach.iter().for_each(|&row| seen[row as usize] = column);
            let mut next = 0;
            while let Some(row) = reach.get(next).map(|&row| row as usize) {
                if row < column {
                    let below = self.lower.rows[self.lower.starts[row]..ends[row]].iter();
                    reach.extend(below.filter(|&&row| std::mem::replace(&mut seen[row as usize], column) != column));
                }
                next += 1;
            }
            reach.sort_unstable();
            let diagonal = reach.partition_point(|&row| (row as usize) < column);
            for &row in &reach[..diagonal] {
                let start = self.lower.starts[row as usize];
                if let Ok(at) = self.lower.rows[start..ends[row as usize]].binary_search(&(column as u32)) {
                    ends[row as usize] = start + at + 1;
                }
            }
            self.upper.push(&reach[..diagonal]);
            self.lower.push(&reach[diagonal + 1..]);
            ends.push(self.lower.rows.len());
        }
        (self.lower.values, self.upper.values) = (vec![0.0; self.lower.rows.len()], vec![0.0; self.upper.rows.len()]);
        (self.inverse_pivots, self.work) = (vec![0.0; size], RefCell::new(vec![0.0; size]));
    }
}

impl diffsol_la::LinearSolver<Sparse> for SparseLu {
    fn set_sparsity<C: LaLinearOp<T = f64, V = FaerVec<f64>, M = Sparse, C = FaerContext>>(&mut self, op: &C) {
        let mut matrix = Sparse::new_from_sparsity(op.nrows(), op.ncols(), op.sparsity(), *op.context());
        *self = Self::default();
        self.analyse(matrix.inner_mut()[0].symbolic());
        self.matrix = Some(matrix);
    }

    fn set_linearisation<C: LaLinearOp<T = f64, V = FaerVec<f64>, M = Sparse, C = FaerContext>>(&mut self, op: &C) {
        let Some(matrix) = &mut self.matrix else { return };
        op.matrix_inplace(matrix);
        let (matrix, x) = (&matrix.inner_mut()[0], self.work.get_mut());
        x.fill(0.0);
        for (column, &source) in self.order.iter().enumerate() {
            matrix
                .row_idx_of_col(source)
                .zip(matrix.val_of_col(source))
                .for_each(|(row, &value)| x[self.position[row]] = value);
            for at in self.upper.range(column) {
                let row = self.upper.rows[at] as usize;
                self.upper.values[at] = std::mem::take(&mut x[row]);
                self.lower.subtract(row, self.upper.values[at], x);
            }
            self.inverse_pivots[column] = 1.0 / std::mem::take(&mut x[column]);
            for at in self.lower.range(column) {
                self.lower.values[at] =
                    std::mem::take(&mut x[self.lower.rows[at] as usize]) * self.inverse_pivots[column];
            }
        }
    }

    fn solve_in_place(&self, vector: &mut FaerVec<f64>) -> Result<(), LaError> {
        let (vector, x) = (Sparse::slice_mut(vector), &mut self.work.borrow_mut()[..]);
        x.iter_mut().zip(&self.order).for_each(|(slot, &source)| *slot = vector[source]);
        (0..x.len()).for_each(|column| self.lower.subtract(column, x[column], x));
        for column in (0..x.len()).rev() {
            let value = x[column] * self.inverse_pivots[column];
            vector[self.order[column]] = value;
            self.upper.subtract(column, value, x);
        }
        if vector.iter().all(|value| value.is_finite()) {
            Ok(())
        } else {
            Err(LaError::Other("a pivot is zero".into()))
        }
    }

    fn solve_transpose_in_place(&self, _: &mut FaerVec<f64>) -> Result<(), LaError> {
        Err(LaError::Other("only adjoint sensitivities solve with the transpose, and they are not used".into()))
    }
}
