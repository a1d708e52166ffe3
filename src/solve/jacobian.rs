//! The analytic Jacobian, in compressed columns.

use crate::derive::Equations;
use crate::expr::Expr;
use crate::tape::{Machine, Tape};

/// Past this many entries or nodes the Jacobian would cost more than it saves.
const MOST_ENTRIES: usize = 12_000_000;
const MOST_NODES: usize = 30_000_000;

pub(super) struct Jacobian {
    /// Where each column starts in `rows`. The diagonal is always present.
    pub columns: Vec<usize>,
    pub rows: Vec<usize>,
    pub tape: Tape,
}

impl Jacobian {
    pub fn new(equations: &Equations) -> Option<Self> {
        let (mut graph, size) = (equations.graph.clone(), equations.rhs.len());
        let mut entries = Vec::new();
        for (row, &rhs) in equations.rhs.iter().enumerate() {
            let gradient = graph.gradient(rhs);
            entries.extend(gradient.iter().all(|part| part.0 != row).then_some((row, row, Expr::ZERO)));
            entries.extend(gradient.into_iter().map(|(column, value)| (column, row, value)));
            if entries.len() > MOST_ENTRIES || graph.len() > MOST_NODES {
                return None;
            }
        }
        entries.sort_unstable();
        Some(Self {
            columns: (0..=size).map(|column| entries.partition_point(|entry| entry.0 < column)).collect(),
            rows: entries.iter().map(|entry| entry.1).collect(),
            tape: Tape::new(&graph, size, &entries.iter().map(|entry| entry.2).collect::<Vec<_>>()),
        })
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
                (self.rows[at], column, Some(machine.output(at)).filter(|value| value.is_finite()).unwrap_or(0.0))
            })
        })
    }
}
