//! Proves that one side of a `min` always wins, from counts being non-negative and from conservation laws.

use super::poly::Poly;
use super::{Simplifier, unwrap_names};
use crate::math::expr::Expr;

/// With more laws than this, only those of the variables in an expression are tried.
const FEW_LAWS: usize = 12;

impl Simplifier<'_> {
    /// Whether `low <= high` in every state that the model can reach. `false` means that it is not known.
    pub(super) fn at_most(&mut self, low: Expr, high: Expr) -> bool {
        let gap = self.graph.sub(high, low);
        if self.size(gap) > 200 {
            return false;
        }
        if self.numerator(gap).is_some_and(|poly| self.is_positive(&poly)) {
            return true;
        }
        let fixed = &self.fixed;
        let reduced = self.graph.rewrite(gap, &mut self.reduced, &mut |graph, expr| {
            fixed.get(&expr).copied().unwrap_or_else(|| unwrap_names(graph, expr))
        });
        let Some(poly) = self.numerator(reduced) else {
            return false;
        };
        // What a law says of an eliminated count is itself a count, so it is not negative.
        let slacks: Vec<_> = match self.style.fixed.len() {
            0..=FEW_LAWS => self.style.fixed.iter().map(|law| law.1).collect(),
            _ => poly
                .0
                .iter()
                .flat_map(|term| &term.0.0)
                .filter_map(|factor| self.bounds.get(&factor.0).copied())
                .take(4)
                .collect(),
        };
        let slacks: Vec<_> = slacks.into_iter().filter_map(|slack| self.expand(slack)).collect();
        self.covered(&poly, &slacks, 2)
    }

    /// The expression cleared of denominators and common factors that are not negative.
    pub(super) fn numerator(&mut self, expr: Expr) -> Option<Poly> {
        let poly = self.expand(expr)?;
        let below = poly.denominator();
        let cleared = self.open_sums(poly.scaled(&below, 1, 1.0))?;
        let content = cleared.content();
        below
            .0
            .iter()
            .chain(&content.0)
            .all(|factor| self.graph.is_non_negative(factor.0, &mut self.signs))
            .then(|| cleared.scaled(&content, -1, 1.0))
    }

    fn is_positive(&mut self, poly: &Poly) -> bool {
        poly.0.iter().all(|term| {
            term.1 > 0.0
                && term
                    .0
                    .0
                    .iter()
                    .all(|factor| factor.1 % 2 == 0 || self.graph.is_non_negative(factor.0, &mut self.signs))
        })
    }

    /// Whether taking away multiples of up to `depth` slacks leaves only positive terms.
    fn covered(&mut self, poly: &Poly, slacks: &[std::rc::Rc<Poly>], depth: u32) -> bool {
        if self.is_positive(poly) {
            return true;
        }
        let Some(debt) = poly.0.iter().find(|term| term.1 < 0.0).filter(|_| depth > 0) else {
            return false;
        };
        slacks.iter().any(|slack| {
            slack
                .0
                .iter()
                .find(|term| term.0 == debt.0 && term.1 < 0.0)
                .is_some_and(|term| {
                    let mut rest = poly.clone();
                    rest.add(slack, -debt.1 / term.1);
                    self.covered(&rest, slacks, depth - 1)
                })
        })
    }
}
