//! An expression multiplied out, as long as that stays small and the budget lasts.

use super::group::Summand;
use super::poly::{Factor, Monomial, Poly, Term};
use super::simplify::{MOST_FACTORS, MOST_TERMS, Simplifier};
use crate::base::stack::deep;
use crate::math::expr::{Expr, Node, Op};
use std::rc::Rc;

/// No equation that anybody would read has such a power.
const UNREADABLE_POWER: i32 = 100;

fn is_small(poly: &Poly) -> bool {
    let is_short = |term: &Term| term.coefficient.is_finite() && term.factors().len() <= MOST_FACTORS;
    poly.len() <= MOST_TERMS
        && poly.terms.iter().all(is_short)
        && poly.factors().all(|factor| factor.power.abs() < UNREADABLE_POWER)
}

impl Simplifier<'_> {
    pub(super) fn expand(&mut self, expr: Expr) -> Option<Rc<Poly>> {
        if let Some(known) = self.known.expanded.get(&expr) {
            return known.clone();
        }

        let own = self.open(expr);
        let poly = deep(|| match (self.graph.node(own), self.as_product(own)) {
            (Node::Apply(Op::Add | Op::Sub | Op::Neg, ..), _) => self.expand_sum(own),
            (_, Some(parts)) => self.expand_product(parts),
            (_, None) => Some(Rc::unwrap_or_clone(self.group(own))),
        });
        let poly = poly.filter(is_small).map(|poly| Rc::new(self.cancel(poly)));
        self.known.expanded.entry(expr).or_insert(poly).clone()
    }

    /// Pays for `work`, if the budget still can.
    fn spend(&mut self, work: usize) -> Option<()> {
        self.fuel = self.fuel.checked_sub(work)?;
        Some(())
    }

    fn expand_sum(&mut self, expr: Expr) -> Option<Poly> {
        let mut sum = Poly::default();
        for Summand { sign, expr } in self.summands(expr) {
            let part = self.expand(expr)?;
            // Some of the terms may yet cancel.
            if sum.len() > 2 * MOST_TERMS {
                return None;
            }
            self.spend(part.len())?;
            sum.add(&part, sign);
        }
        Some(sum)
    }

    fn expand_product(&mut self, parts: [Factor; 2]) -> Option<Poly> {
        let mut above = Poly::number(1.0);
        let mut below = Monomial::default();
        for Factor { atom, power } in parts {
            let own = self.expand(atom)?;
            if power < 0 {
                let divisor = self.as_term(&own);
                below = below.times_power(&divisor.monomial, power);
                above = above.scaled(1.0 / divisor.coefficient.powi(-power));
            }
            for _ in 0..power {
                above = self.multiply(&above, &own)?;
            }
        }
        self.open_sums(above.times_monomial(&below))
    }

    fn multiply(&mut self, a: &Poly, b: &Poly) -> Option<Poly> {
        let work = a.len() * b.len();
        if work > 4 * MOST_TERMS {
            return None;
        }
        self.spend(work)?;
        Some(a.times(b))
    }

    /// Multiplies out the sums that stand above the line.
    pub(super) fn open_sums(&mut self, poly: Poly) -> Option<Poly> {
        let mut opened = Poly::default();
        for Term { monomial, coefficient } in poly.terms {
            let is_sum_above = |factor: &Factor| factor.power > 0 && self.is_sum(factor.atom);
            let (sums, factors): (Vec<_>, _) = monomial.factors.into_iter().partition(is_sum_above);

            let mut product = Poly::term(Monomial { factors }, coefficient);
            for Factor { atom, power } in sums {
                let sum = self.expand(atom)?;
                for _ in 0..power {
                    product = self.multiply(&product, &sum)?;
                }
            }
            opened.add(&product, 1.0);
        }
        Some(opened)
    }

    /// Divides out each sum below the line that divides what stands over it.
    fn cancel(&mut self, mut poly: Poly) -> Poly {
        for Factor { atom, power } in poly.denominator().factors {
            if !self.is_sum(atom) {
                continue;
            }
            let Some(divisor) = self.expand(atom).filter(|divisor| divisor.len() > 1) else {
                continue;
            };

            let stands_over = |term: &Term| term.monomial.power_of(atom) == -power;
            let (over, rest): (Vec<_>, _) = poly.terms.iter().cloned().partition(stands_over);
            let work = over.len() * over.len();
            if over.len() < divisor.len() || self.fuel <= work {
                continue;
            }

            self.fuel -= work;
            if let Some(quotient) = (Poly { terms: over }).divided(&divisor) {
                poly = Poly { terms: rest };
                poly.add(&quotient.times_monomial(&Monomial::atom(atom)), 1.0);
            }
        }
        poly
    }
}
