//! Sparse LU for the Newton matrix I - hJ, whose pattern is fixed for a whole run.
//!
//! The ordering and the fill are worked out once, and the pivots stay on the diagonal, as I - hJ is close to
//! diagonally dominant. A bad pivot only makes Newton's method fail, and the solver then shortens its step.
//! It is the transpose that is factorised, so that solving takes dot products, which stay in registers.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::{SymbolicSparseColMatRef, linalg::amd};
use std::cell::RefCell;
use std::ops::Range;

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

/// An entry of a factor.
#[derive(Clone, Copy)]
struct Entry {
    row: u32,
    value: f64,
}

/// An entry of the matrix itself, once that is transposed and put in order.
#[derive(Clone, Copy)]
struct Given {
    row: u32,
    /// Its place among the values of the matrix.
    place: u32,
}

/// One triangle, by columns, without its diagonal.
struct Triangle {
    starts: Vec<usize>,
    entries: Vec<Entry>,
}

impl Triangle {
    fn new() -> Self {
        Self {
            starts: vec![0],
            entries: Vec::new(),
        }
    }

    fn range(&self, column: usize) -> Range<usize> {
        self.starts[column]..self.starts[column + 1]
    }

    fn columns(&self) -> impl DoubleEndedIterator<Item = &[Entry]> + ExactSizeIterator {
        let entries = &self.entries[..];
        self.starts.windows(2).map(move |range| &entries[range[0]..range[1]])
    }

    fn push(&mut self, rows: &[u32]) {
        self.entries.extend(rows.iter().map(|&row| Entry { row, value: 0.0 }));
        self.starts.push(self.entries.len());
    }
}

pub(crate) struct SparseLu {
    /// The variable at each position.
    order: Vec<usize>,
    /// By columns.
    given: Vec<Vec<Given>>,
    lower: Triangle,
    upper: Triangle,
    inverse_pivots: Vec<f64>,
    work: RefCell<Vec<f64>>,
    interruption: Interruption,
}

/// A matrix that fills in can take minutes, so the work looks now and then at whether it is still wanted.
struct Interruption {
    is_cancelled: Box<dyn Fn() -> bool>,
    /// The factors are then incomplete for good.
    has_happened: bool,
}

impl Interruption {
    fn stops_at(&mut self, column: usize) -> bool {
        const BETWEEN_LOOKS: usize = 16;
        self.has_happened |= column.is_multiple_of(BETWEEN_LOOKS) && (self.is_cancelled)();
        self.has_happened
    }
}

impl SparseLu {
    /// Works out the fill of a matrix whose diagonal is all present. Once it is cancelled, every solution is NaN.
    pub fn new(pattern: SymbolicSparseColMatRef<usize>, is_cancelled: impl Fn() -> bool + 'static) -> Self {
        let size = pattern.ncols();
        let Ordering { order, position, .. } = Ordering::new(pattern);
        let mut given = vec![Vec::new(); size];
        for column in 0..size {
            for (place, row) in pattern.col_range(column).zip(pattern.row_idx_of_col(column)) {
                given[position[row]].push(Given {
                    row: position[column] as u32,
                    place: place as u32,
                });
            }
        }

        let mut factors = Self {
            order,
            given,
            lower: Triangle::new(),
            upper: Triangle::new(),
            inverse_pivots: vec![0.0; size],
            work: RefCell::new(vec![0.0; size]),
            interruption: Interruption {
                is_cancelled: Box::new(is_cancelled),
                has_happened: false,
            },
        };
        factors.find_fill();
        factors
    }

    /// Each column fills wherever the earlier columns of L can reach from it (Gilbert and Peierls 1988).
    fn find_fill(&mut self) {
        // A column of L is searched only up to its first entry with a mirror image in U (Eisenstat and Liu 1992).
        let mut searched: Vec<Range<usize>> = Vec::new();
        let mut last_reached_from = vec![u32::MAX; self.given.len()];
        let mut reached: Vec<u32> = Vec::new();

        for (column, given) in (0..).zip(&self.given) {
            if self.interruption.stops_at(column as usize) {
                return;
            }

            reached.clear();
            for entry in given {
                reached.push(entry.row);
                last_reached_from[entry.row as usize] = column;
            }
            let mut next = 0;
            while let Some(&earlier) = reached.get(next) {
                next += 1;
                let Some(range) = searched.get(earlier as usize) else {
                    continue;
                };
                for &Entry { row, .. } in &self.lower.entries[range.clone()] {
                    if std::mem::replace(&mut last_reached_from[row as usize], column) != column {
                        reached.push(row);
                    }
                }
            }
            reached.sort_unstable();

            let diagonal = reached.partition_point(|&row| row < column);
            for &earlier in &reached[..diagonal] {
                let range = &mut searched[earlier as usize];
                if let Ok(mirror) = self.lower.entries[range.clone()].binary_search_by_key(&column, |entry| entry.row) {
                    range.end = range.start + mirror + 1;
                }
            }
            self.upper.push(&reached[..diagonal]);
            self.lower.push(&reached[diagonal + 1..]);
            searched.push(self.lower.range(column as usize));
        }
    }

    /// `values` are the entries of the matrix, in the order of its pattern.
    pub fn factorise(&mut self, values: &[f64]) {
        let x = &mut self.work.get_mut()[..];
        x.fill(0.0);
        for (column, given) in self.given.iter().enumerate() {
            if self.interruption.stops_at(column) {
                return;
            }
            for &Given { row, place } in given {
                x[row as usize] = values[place as usize];
            }

            let above = self.upper.range(column);
            for entry in &mut self.upper.entries[above.clone()] {
                let earlier = entry.row as usize;
                let scale = std::mem::take(&mut x[earlier]);
                entry.value = scale;
                for &Entry { row, value } in &self.lower.entries[self.lower.range(earlier)] {
                    x[row as usize] -= scale * value;
                }
            }

            let inverse = 1.0 / std::mem::take(&mut x[column]);
            self.inverse_pivots[column] = inverse;
            for entry in &mut self.upper.entries[above] {
                entry.value = flushed(entry.value * inverse);
            }
            let below = self.lower.range(column);
            for entry in &mut self.lower.entries[below] {
                entry.value = flushed(std::mem::take(&mut x[entry.row as usize]) * inverse);
            }
        }
    }

    pub fn solve(&self, vector: &mut [f64]) {
        if self.interruption.has_happened {
            return vector.fill(f64::NAN);
        }
        let x = &mut self.work.borrow_mut()[..];

        // The newest unknown comes last in each sum, so that the rest need not wait for it.
        let forwards = self.upper.columns().zip(&self.order).zip(&self.inverse_pivots);
        for (at, ((column, &variable), inverse)) in forwards.enumerate() {
            let mut sum = vector[variable] * inverse;
            for &Entry { row, value } in column {
                sum -= value * x[row as usize];
            }
            x[at] = sum;
        }

        for (at, (column, &variable)) in self.lower.columns().zip(&self.order).enumerate().rev() {
            let mut sum = x[at];
            for &Entry { row, value } in column.iter().rev() {
                sum -= value * x[row as usize];
            }
            x[at] = sum;
            vector[variable] = sum;
        }
    }
}

/// Fill dies away with distance, and arithmetic on subnormal numbers is a hundred times slower.
fn flushed(value: f64) -> f64 {
    const LEAST: f64 = 1e-150;
    if value.abs() < LEAST { 0.0 } else { value }
}
