//! The activity matrix, transition table or stoichiometry of a model, held sparsely.

use super::counter::Counters;
use super::events::Events;
use crate::base::sort;
use crate::math::expr::Expr;
use oxc_index::IndexVec;

/// What an action does to a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    /// It takes so many individuals out.
    Exit(u32),
    Entry(u32),
    SelfLoop,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Content {
    Role(Role),
    Term(Expr),
}

/// There may be several for one place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell {
    pub row: usize,
    pub column: usize,
    pub content: Content,
}

oxc_index::define_index_type! {
    pub(crate) struct SideId = u32;
}

/// One side of a cooperation in the system equation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Side {
    /// The side that the cooperation itself stands in.
    pub around: Option<SideId>,
    /// `L` or `R`.
    pub letter: char,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Matrix {
    /// The headings of the columns that name the rows.
    pub corner: Vec<String>,
    pub columns: Vec<String>,
    pub rows: Vec<Vec<String>>,
    pub cells: Vec<Cell>,
    /// The place of each row in the system equation, if it has one.
    pub row_sides: Vec<Option<SideId>>,
    pub sides: IndexVec<SideId, Side>,
}

impl Matrix {
    /// A row for each counter, and a column for each action that has an arrow.
    pub fn of_activities(events: &Events, counters: &Counters) -> Self {
        let mut actions: Vec<_> = events.arrows().iter().map(|arrow| arrow.action).collect();
        sort::ascending(&mut actions);
        actions.dedup();

        let mut cells = Vec::new();
        for arrow in events.arrows() {
            let column = actions.partition_point(|&action| action < arrow.action);
            let changes = arrow.effect.changes();
            for change in changes {
                let size = change.by.unsigned_abs();
                let role = if change.by < 0 {
                    Role::Exit(size)
                } else {
                    Role::Entry(size)
                };
                cells.push(Cell {
                    row: change.counter.index(),
                    column,
                    content: Content::Role(role),
                });
            }
            for need in arrow.effect.needs() {
                if changes.iter().all(|change| change.counter != need.counter) {
                    cells.push(Cell {
                        row: need.counter.index(),
                        column,
                        content: Content::Role(Role::SelfLoop),
                    });
                }
            }
        }

        Self {
            corner: vec!["state".into()],
            columns: actions
                .into_iter()
                .map(|action| events.action(action).to_owned())
                .collect(),
            rows: counters.iter().map(|counter| vec![counter.name.clone()]).collect(),
            cells,
            ..Self::default()
        }
    }

    pub fn without_self_loops(mut self) -> Self {
        self.cells
            .retain(|cell| !matches!(cell.content, Content::Role(Role::SelfLoop)));
        self
    }

    /// The path from the top of the system equation to a row, such as `LR`.
    pub fn path(&self, row: usize) -> String {
        let own = self.row_sides.get(row).copied().flatten();
        let upward: Vec<_> = std::iter::successors(own, |&side| self.sides[side].around).collect();
        upward.into_iter().rev().map(|side| self.sides[side].letter).collect()
    }
}
