//! The activity matrix, transition table or stoichiometry of a model, held sparsely.

use crate::math::expr::Expr;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    Exit,
    Entry,
    SelfLoop,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Cell {
    Role(Role),
    Term(Expr),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Matrix {
    /// The headings of the columns that name the rows.
    pub corner: Vec<String>,
    pub columns: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// Row, column and content.
    pub cells: Vec<(usize, usize, Cell)>,
    /// The place of each row in the system equation, if it has one.
    pub row_sides: Vec<Option<usize>>,
    /// Each place: the one around it, and `L` or `R`.
    pub sides: Vec<(Option<usize>, char)>,
}

impl Matrix {
    /// The path from the top of the system equation to a row, such as `LR`.
    pub fn path(&self, row: usize) -> String {
        let first = self.row_sides.get(row).copied().flatten();
        let upward: Vec<_> = std::iter::successors(first, |&side| self.sides[side].0).collect();
        upward.into_iter().rev().map(|side| self.sides[side].1).collect()
    }
}
