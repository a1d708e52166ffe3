//! Names for the results of a tape.

use crate::math::expr::Expr;

/// One result of a tape.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slot {
    pub(super) position: u32,
}

/// Results of one sort, in the order in which they were added.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Slots {
    pub(super) first: u32,
    pub(super) count: u32,
}

impl Slots {
    pub fn len(self) -> usize {
        self.count as usize
    }

    #[inline]
    pub fn get(self, at: usize) -> Slot {
        debug_assert!(at < self.len());
        Slot {
            position: self.first + at as u32,
        }
    }

    pub(super) fn range(self) -> std::ops::Range<usize> {
        self.first as usize..self.first as usize + self.len()
    }
}

/// The expressions that a tape is to compute.
#[derive(Debug, Default)]
pub(crate) struct Outputs {
    roots: Vec<Expr>,
}

impl Outputs {
    pub fn add(&mut self, root: Expr) -> Slot {
        self.add_all([root]).get(0)
    }

    pub fn add_all(&mut self, roots: impl IntoIterator<Item = Expr>) -> Slots {
        let first = self.roots.len();
        self.roots.extend(roots);
        Slots {
            first: first as u32,
            count: (self.roots.len() - first) as u32,
        }
    }

    /// For [`Tape::new`](super::Tape::new). They may be rewritten first, as long as each keeps its place.
    pub fn roots(&self) -> &[Expr] {
        &self.roots
    }
}
