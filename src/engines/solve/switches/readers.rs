//! Which expressions read any of some nodes.

use crate::base::stack::deep;
use crate::math::expr::{Expr, Graph, Memo};

pub(super) struct Readers {
    known: Memo<bool>,
}

impl Readers {
    pub fn of(sources: impl Iterator<Item = Expr>) -> Self {
        Self {
            known: sources.map(|source| (source, true)).collect(),
        }
    }

    pub fn include(&mut self, graph: &Graph, expr: Expr) -> bool {
        if let Some(&known) = self.known.get(&expr) {
            return known;
        }
        let answer = graph
            .node(expr)
            .inputs()
            .any(|input| deep(|| self.include(graph, input)));
        self.known.insert(expr, answer);
        answer
    }
}
