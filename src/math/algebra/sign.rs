//! Proves that one side of a `min` always wins, from counts being non-negative and from conservation laws.

use super::poly::{Factor, Poly, Term};
use super::simplify::{LARGEST_SEARCHED, Simplifier};
use crate::math::expr::Expr;
use std::rc::Rc;

/// With more laws than this, only a few of those of the variables in an expression are tried.
const FEW_LAWS: usize = 12;
const MOST_TRIED: usize = 4;
/// A proof may use this many laws.
const DEPTH: u32 = 2;

impl Simplifier<'_> {
    /// Whether `low <= high` in every state that the model can reach. `false` means that it is not known.
    pub(super) fn at_most(&mut self, low: Expr, high: Expr) -> bool {
        let gap = self.graph.sub(high, low);
        if self.size(gap) > LARGEST_SEARCHED {
            return false;
        }
        if self.numerator(gap).is_some_and(|poly| self.is_positive(&poly)) {
            return true;
        }

        let fixed = &self.fixed;
        let reduced = self.graph.rewrite(gap, &mut self.known.reduced, &mut |graph, expr| {
            fixed.get(&expr).copied().unwrap_or_else(|| graph.unnamed(expr))
        });
        let Some(poly) = self.numerator(reduced) else {
            return false;
        };
        let slacks = self.slacks_for(&poly);
        self.is_covered(&poly, &slacks, DEPTH)
    }

    /// What a law says of a fixed count is itself a count, so it is not negative.
    fn slacks_for(&mut self, poly: &Poly) -> Vec<Rc<Poly>> {
        let slacks: Vec<_> = if self.style.fixed.len() <= FEW_LAWS {
            self.style.fixed.iter().map(|law| law.value).collect()
        } else {
            poly.factors()
                .filter_map(|factor| self.bounds.get(&factor.atom).copied())
                .take(MOST_TRIED)
                .collect()
        };
        slacks.into_iter().filter_map(|slack| self.expand(slack)).collect()
    }

    /// The expression cleared of denominators and common factors that are not negative.
    fn numerator(&mut self, expr: Expr) -> Option<Poly> {
        let poly = self.expand(expr)?;
        let below = poly.denominator();
        let cleared = self.open_sums(poly.times_monomial(&below))?;
        let content = cleared.content();

        let keeps_sign = below
            .factors
            .iter()
            .chain(&content.factors)
            .all(|factor| self.is_non_negative(factor.atom));
        keeps_sign.then(|| cleared.over_monomial(&content))
    }

    fn is_non_negative(&mut self, atom: Expr) -> bool {
        self.graph.is_non_negative(atom, &mut self.known.is_non_negative)
    }

    fn is_positive(&mut self, poly: &Poly) -> bool {
        poly.terms.iter().all(|term| term.coefficient > 0.0)
            && poly
                .factors()
                .all(|Factor { atom, power }| power % 2 == 0 || self.is_non_negative(atom))
    }

    /// Whether taking away multiples of up to `depth` slacks leaves only positive terms.
    fn is_covered(&mut self, poly: &Poly, slacks: &[Rc<Poly>], depth: u32) -> bool {
        if self.is_positive(poly) {
            return true;
        }
        let is_negative = |term: &&Term| term.coefficient < 0.0;
        let Some(debt) = poly.terms.iter().find(is_negative).filter(|_| depth > 0) else {
            return false;
        };

        for slack in slacks {
            if let Some(own) = slack
                .terms
                .iter()
                .filter(is_negative)
                .find(|term| term.monomial == debt.monomial)
            {
                let mut rest = poly.clone();
                rest.add(slack, -debt.coefficient / own.coefficient);
                if self.is_covered(&rest, slacks, depth - 1) {
                    return true;
                }
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Fixed, Style};
    use super::*;
    use crate::cross_checks::Sketch;

    #[test]
    fn a_bound_is_proved_only_where_it_holds() {
        // The law is x + y = 10.
        let cases = [
            ("x", "x + y", false, true),
            ("p*x/(x + y)", "p", false, true),
            ("q*x", "0", false, false),
            ("x", "12", false, false),
            ("x", "12", true, true),
            ("x", "9", true, false),
            ("x", "y", true, false),
        ];
        for (low, high, has_law, is_proved) in cases {
            let mut sketch = Sketch::new();
            let law = Fixed {
                variable: sketch.read("y"),
                value: sketch.read("10 - x"),
            };
            let [low_expr, high_expr] = [low, high].map(|text| sketch.read(text));
            let style = Style {
                fixed: has_law.then_some(law).into_iter().collect(),
                ..Style::default()
            };
            assert_eq!(
                Simplifier::new(&mut sketch.graph, style).at_most(low_expr, high_expr),
                is_proved,
                "{low}, {high}"
            );
        }
    }
}
