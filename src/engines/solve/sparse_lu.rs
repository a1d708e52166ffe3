//! Sparse LU for the Newton matrix I - hJ, whose pattern is fixed for a whole run.
//!
//! The ordering and the fill are worked out once, and the pivots stay on the diagonal, as I - hJ is close to
//! diagonally dominant. A bad pivot only makes Newton's method fail, and the solver then shortens its step.
//! It is the transpose that is factorised, so that solving takes dot products, which stay in registers.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::{SymbolicSparseColMatRef, linalg::amd};
use std::cell::RefCell;

/// One triangle, by columns, without its diagonal.
#[derive(Default)]
struct Triangle {
    starts: Vec<usize>,
    /// Rows and values.
    entries: Vec<(u32, f64)>,
}

impl Triangle {
    fn range(&self, column: usize) -> std::ops::Range<usize> {
        self.starts[column]..self.starts[column + 1]
    }

    fn columns(&self) -> impl DoubleEndedIterator<Item = &[(u32, f64)]> + ExactSizeIterator {
        let entries = &self.entries[..];
        self.starts.windows(2).map(move |range| &entries[range[0]..range[1]])
    }

    fn push(&mut self, rows: &[u32]) {
        self.entries.extend(rows.iter().map(|&row| (row, 0.0)));
        self.starts.push(self.entries.len());
    }
}

#[derive(Default)]
pub(super) struct SparseLu {
    /// The variable at each position.
    order: Vec<usize>,
    /// For each row in that order, the position of each entry and its place in the matrix.
    entries: Vec<Vec<(u32, u32)>>,
    lower: Triangle,
    upper: Triangle,
    inverse_pivots: Vec<f64>,
    work: RefCell<Vec<f64>>,
}

/// Fill dies away with distance, and arithmetic on subnormal numbers is a hundred times slower.
fn flushed(value: f64) -> f64 {
    if value.abs() < 1e-150 { 0.0 } else { value }
}

/// An order of elimination that keeps the fill low: approximate minimum degree.
pub(super) struct Ordering {
    /// The variable at each position, and the position of each variable.
    order: Vec<usize>,
    position: Vec<usize>,
    /// An upper bound on the multiplications in one factorisation.
    pub operations: f64,
}

impl Ordering {
    pub fn new(pattern: SymbolicSparseColMatRef<usize>) -> Self {
        let size = pattern.ncols();
        let mut order = vec![0; size];
        let mut position = vec![0; size];
        let mut scratch = MemBuffer::new(amd::order_scratch::<usize>(size, pattern.compute_nnz()));
        match amd::order(
            &mut order,
            &mut position,
            pattern,
            amd::Control::default(),
            MemStack::new(&mut scratch),
        ) {
            Ok(count) => Self {
                order,
                position,
                operations: count.n_mult_subs_lu,
            },
            Err(_) => Self {
                order: (0..size).collect(),
                position: (0..size).collect(),
                operations: f64::INFINITY,
            },
        }
    }
}

impl SparseLu {
    /// Works out the fill of a matrix whose diagonal is all present.
    pub fn new(pattern: SymbolicSparseColMatRef<usize>) -> Self {
        let mut factors = Self::default();
        factors.analyse(pattern);
        factors
    }

    fn analyse(&mut self, pattern: SymbolicSparseColMatRef<usize>) {
        let size = pattern.ncols();
        let Ordering { order, position, .. } = Ordering::new(pattern);
        self.order = order;
        self.entries = vec![Vec::new(); size];
        for column in 0..size {
            for (place, row) in pattern.col_range(column).zip(pattern.row_idx_of_col(column)) {
                self.entries[position[row]].push((position[column] as u32, place as u32));
            }
        }
        (self.lower.starts, self.upper.starts) = (vec![0], vec![0]);
        // Each column fills wherever the earlier columns of L can reach from it (Gilbert and Peierls 1988).
        // A column of L is searched only up to its first entry with a mirror image in U (Eisenstat and Liu 1992).
        let (mut seen, mut reach, mut ends) = (vec![usize::MAX; size], Vec::<u32>::new(), Vec::<usize>::new());
        for column in 0..size {
            reach.clear();
            reach.extend(self.entries[column].iter().map(|entry| entry.0));
            reach.iter().for_each(|&row| seen[row as usize] = column);
            let mut next = 0;
            while let Some(row) = reach.get(next).map(|&row| row as usize) {
                if row < column {
                    let below = self.lower.entries[self.lower.starts[row]..ends[row]]
                        .iter()
                        .map(|entry| entry.0);
                    reach.extend(below.filter(|&row| std::mem::replace(&mut seen[row as usize], column) != column));
                }
                next += 1;
            }
            reach.sort_unstable();
            let diagonal = reach.partition_point(|&row| (row as usize) < column);
            for &row in &reach[..diagonal] {
                let start = self.lower.starts[row as usize];
                if let Ok(at) = self.lower.entries[start..ends[row as usize]]
                    .binary_search_by_key(&(column as u32), |entry| entry.0)
                {
                    ends[row as usize] = start + at + 1;
                }
            }
            self.upper.push(&reach[..diagonal]);
            self.lower.push(&reach[diagonal + 1..]);
            ends.push(self.lower.entries.len());
        }
        (self.inverse_pivots, self.work) = (vec![0.0; size], RefCell::new(vec![0.0; size]));
    }

    /// `values` are the entries of the matrix, in the order of its pattern.
    pub fn factorise(&mut self, values: &[f64]) {
        let x = &mut self.work.get_mut()[..];
        x.fill(0.0);
        for (column, entries) in self.entries.iter().enumerate() {
            entries
                .iter()
                .for_each(|&(row, place)| x[row as usize] = values[place as usize]);
            let (above, below) = (self.upper.range(column), self.lower.range(column));
            for (row, scale) in &mut self.upper.entries[above.clone()] {
                *scale = std::mem::take(&mut x[*row as usize]);
                let (scale, earlier) = (*scale, &self.lower.entries[self.lower.range(*row as usize)]);
                earlier
                    .iter()
                    .for_each(|&(row, value)| x[row as usize] -= scale * value);
            }
            let inverse = 1.0 / std::mem::take(&mut x[column]);
            self.inverse_pivots[column] = inverse;
            self.upper.entries[above]
                .iter_mut()
                .for_each(|(_, value)| *value = flushed(*value * inverse));
            for (row, value) in &mut self.lower.entries[below] {
                *value = flushed(std::mem::take(&mut x[*row as usize]) * inverse);
            }
        }
    }

    pub fn solve(&self, vector: &mut [f64]) {
        let x = &mut self.work.borrow_mut()[..];
        // The newest unknown comes last in each sum, so that the rest need not wait for it.
        let less = |x: &[f64], sum: f64, &(row, value): &(u32, f64)| sum - value * x[row as usize];
        for (at, ((column, &variable), inverse)) in self
            .upper
            .columns()
            .zip(&self.order)
            .zip(&self.inverse_pivots)
            .enumerate()
        {
            x[at] = column
                .iter()
                .fold(vector[variable] * inverse, |sum, entry| less(x, sum, entry));
        }
        for (at, (column, &variable)) in self.lower.columns().zip(&self.order).enumerate().rev() {
            x[at] = column.iter().rfold(x[at], |sum, entry| less(x, sum, entry));
            vector[variable] = x[at];
        }
    }
}
