//! The largest eigenvalue of a sparse matrix with no negative entry off its diagonal, by Noda's iteration (1971).
//!
//! For a shift above that eigenvalue, the inverse of the shift less the matrix has no negative entry at all. So each solve
//! with it gives a lower shift that is still above, and the shifts close in fast. It needs no pivoting, and holds for
//! eigenvalues that are repeated, opposite or close together.

use crate::base::{Progress, Result};
use crate::engines::solve::SparseLu;
use faer::sparse::SymbolicSparseColMatRef;

const MOST_SHIFTS: usize = 300;
const SOLVES_FOR_EACH_SHIFT: usize = 8;
/// A shift that falls by less than this share has arrived.
const ARRIVED: f64 = 1e-13;
/// An entry of the vector is kept above this share of the largest, which leaves the bounds true.
const LEAST_ENTRY: f64 = 1e-100;
/// A stay that is this many times the shortest is one without end, but for rounding.
const ENDLESS: f64 = 1e14;

/// One place of two matrices, the gains F and the losses V.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub row: usize,
    pub column: usize,
    pub gain: f64,
    pub loss: f64,
}

pub(super) struct Pencil<'a> {
    size: usize,
    /// By columns, with all of the diagonal.
    entries: Vec<Entry>,
    factors: SparseLu,
    progress: &'a Progress,
}

impl<'a> Pencil<'a> {
    pub fn new(size: usize, mut entries: Vec<Entry>, progress: &'a Progress) -> Self {
        entries.extend((0..size).map(|own| Entry {
            row: own,
            column: own,
            gain: 0.0,
            loss: 0.0,
        }));
        entries.sort_by_key(|entry| (entry.column, entry.row));
        entries.dedup_by_key(|entry| (entry.column, entry.row));

        let starts: Vec<_> = (0..=size)
            .map(|own| entries.partition_point(|entry| entry.column < own))
            .collect();
        let rows: Vec<_> = entries.iter().map(|entry| entry.row).collect();
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &rows);
        let watched = progress.clone();
        Self {
            factors: SparseLu::new(pattern, move || watched.check().is_err()),
            size,
            entries,
            progress,
        }
    }

    fn factorise(&mut self, value: impl Fn(&Entry) -> f64) {
        self.factors
            .factorise(&self.entries.iter().map(value).collect::<Vec<_>>());
    }

    fn solved(&self, vector: &[f64]) -> Vec<f64> {
        let mut solution = vector.to_vec();
        self.factors.solve(&mut solution);
        solution
    }

    fn gains(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.size];
        for entry in &self.entries {
            product[entry.row] += entry.gain * vector[entry.column];
        }
        product
    }

    /// That of F.
    pub fn leading_eigenvalue(&mut self) -> Result<f64> {
        let bound = self
            .gains(&vec![1.0; self.size])
            .into_iter()
            .fold(f64::NEG_INFINITY, f64::max);
        let margin = self.entries.iter().map(|entry| entry.gain.abs()).fold(0.0, f64::max);
        let shifted = |entry: &Entry, shift: f64| f64::from(entry.row == entry.column) * shift - entry.gain;
        self.close_in(bound + margin, margin, shifted, |pencil, vector, _| {
            pencil.solved(vector)
        })
    }

    /// A state in which V keeps some for ever, if there is one.
    pub fn never_left(&mut self) -> Option<usize> {
        let fastest = self
            .entries
            .iter()
            .map(|entry| entry.loss)
            .fold(f64::MIN_POSITIVE, f64::max);
        // A slight leak everywhere keeps the stays finite, so that the longest is that of the state at fault.
        self.factorise(|entry| entry.loss + f64::from(entry.row == entry.column) * fastest / ENDLESS);
        let stays = self.solved(&vec![1.0; self.size]);
        stays
            .iter()
            .position(|&stay| !(0.0..0.1 * ENDLESS).contains(&(stay * fastest)))
    }

    /// That of F*V⁻¹.
    pub fn reproduction_number(&mut self) -> Result<f64> {
        self.factorise(|entry| entry.loss);
        let bound = self
            .gains(&self.solved(&vec![1.0; self.size]))
            .into_iter()
            .fold(0.0, f64::max);

        // The inverse of r - F*V⁻¹ is (1 + F*(r*V - F)⁻¹)/r, in which nothing cancels.
        let inverse = |pencil: &Self, vector: &[f64], shift: f64| {
            let gains = pencil.gains(&pencil.solved(vector));
            vector
                .iter()
                .zip(gains)
                .map(|(own, gain)| (own + gain) / shift)
                .collect()
        };
        self.close_in(
            2.0 * bound,
            bound,
            |entry, shift| shift * entry.loss - entry.gain,
            inverse,
        )
    }

    /// Lowers `shift` until it is the eigenvalue. One that is lost in the rounding of `scale` is 0.
    fn close_in(
        &mut self,
        mut shift: f64,
        scale: f64,
        shifted: impl Fn(&Entry, f64) -> f64,
        inverse: impl Fn(&Self, &[f64], f64) -> Vec<f64>,
    ) -> Result<f64> {
        let mut vector = vec![1.0; self.size];
        'shifts: for _ in 0..MOST_SHIFTS {
            self.factorise(|entry| shifted(entry, shift));
            let mut fall = 0.0;
            for _ in 0..SOLVES_FOR_EACH_SHIFT {
                let next = inverse(self, &vector, shift);
                // Only a shift that has arrived, and made the matrix singular, gives anything else.
                if !next.iter().all(|&own| own > 0.0 && own.is_finite()) {
                    break 'shifts;
                }
                fall = vector
                    .iter()
                    .zip(&next)
                    .map(|(own, next)| own / next)
                    .fold(f64::INFINITY, f64::min);
                let largest = next.iter().copied().fold(0.0, f64::max);
                vector = next.iter().map(|own| (own / largest).max(LEAST_ENTRY)).collect();
            }

            shift -= fall;
            if fall <= ARRIVED * shift.abs() || shift.abs() < f64::EPSILON * scale {
                break;
            }
        }
        self.progress.check()?;
        Ok(if shift.abs() < 10.0 * f64::EPSILON * scale {
            0.0
        } else {
            shift
        })
    }
}
