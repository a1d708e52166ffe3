//! An expression as the modeller grouped it: like terms are collected and like factors cancelled, but nothing is multiplied out.

use super::poly::{Factor, Monomial, Poly, Term};
use super::simplify::{LARGEST_SEARCHED, MOST_FACTORS, MOST_TERMS, Simplifier};
use crate::base::stack::deep;
use crate::math::expr::{Expr, Node, Op};
use std::rc::Rc;

/// Past this many parts of a sum, those in brackets stay whole, since they may be shared.
const MOST_SUMMANDS: usize = 4096;
/// A higher power is an atom, and is not read as a product.
const HIGHEST_OPENED_POWER: f64 = 8.0;
/// A product in which powers have piled up past this becomes an atom, so that they cannot overflow.
const HIGHEST_POWER: i32 = 1000;

/// One part of a sum.
pub(super) struct Summand {
    pub sign: f64,
    pub expr: Expr,
}

impl Simplifier<'_> {
    pub(super) fn is_sum(&self, expr: Expr) -> bool {
        matches!(self.graph.node(expr), Node::Apply(Op::Add | Op::Sub, ..))
    }

    /// The parts of a sum from the left, and those of any sum that stands in brackets in it.
    pub(super) fn summands(&self, expr: Expr) -> Vec<Summand> {
        let mut pending = vec![(Summand { sign: 1.0, expr }, 0)];
        let mut found = Vec::new();
        while let Some((Summand { sign, expr }, brackets)) = pending.pop() {
            let may_open = brackets == 0 || brackets == 1 && found.len() < MOST_SUMMANDS;
            match self.graph.node(expr) {
                Node::Apply(op @ (Op::Add | Op::Sub), a, b) if may_open => {
                    let second = if op == Op::Add { sign } else { -sign };
                    pending.push((Summand { sign: second, expr: b }, brackets + 1));
                    pending.push((Summand { sign, expr: a }, brackets));
                }
                Node::Apply(Op::Neg, a, _) => pending.push((Summand { sign: -sign, expr: a }, brackets)),
                _ => found.push(Summand { sign, expr }),
            }
        }
        found
    }

    /// A product, quotient or small whole power, as two factors that are yet to be taken apart.
    pub(super) fn as_product(&self, expr: Expr) -> Option<[Factor; 2]> {
        let factor = |atom, power| Factor { atom, power };
        match self.graph.node(expr) {
            Node::Apply(Op::Mul | Op::Times, a, b) => Some([factor(a, 1), factor(b, 1)]),
            Node::Apply(Op::Div | Op::Ratio | Op::Fraction, a, b) => Some([factor(a, 1), factor(b, -1)]),
            Node::Apply(Op::Pow, a, b) => {
                let power = self.graph.literal(b)?;
                let is_small = power.fract() == 0.0 && power.abs() <= HIGHEST_OPENED_POWER;
                is_small.then(|| [factor(a, power as i32), factor(Expr::ONE, 1)])
            }
            _ => None,
        }
    }

    pub(super) fn group(&mut self, expr: Expr) -> Rc<Poly> {
        if let Some(known) = self.known.grouped.get(&expr) {
            return known.clone();
        }

        let own = self.open(expr);
        let poly = match (self.graph.node(own), self.as_product(own)) {
            (Node::Number(number), _) => Poly::number(number.value()),
            (Node::Apply(Op::Add | Op::Sub | Op::Neg, ..), _) => self.group_sum(own),
            (_, Some(parts)) => self.group_product(parts),
            (_, None) => Poly::atom(own),
        };

        let is_finite = poly.terms.iter().all(|term| term.coefficient.is_finite());
        let poly = if is_finite { poly } else { Poly::atom(own) };
        self.known.grouped.entry(expr).or_insert(Rc::new(poly)).clone()
    }

    fn group_sum(&mut self, expr: Expr) -> Poly {
        let mut sum = Poly::default();
        for Summand { sign, expr } in self.summands(expr) {
            let part = deep(|| self.group(expr));
            if part.len() > 4 * MOST_TERMS {
                sum.add(&Poly::atom(self.build(&part)), sign);
            } else {
                sum.add(&part, sign);
            }
        }
        sum
    }

    fn group_product(&mut self, parts: [Factor; 2]) -> Poly {
        let mut product = Monomial::default();
        let mut scale = 1.0;
        for Factor { atom, power } in parts {
            let Term { monomial, coefficient } = self.as_factor(atom);
            product = product.times_power(&monomial, power);
            if power < 0 {
                scale /= coefficient.powi(-power);
            } else {
                scale *= coefficient.powi(power);
            }
        }

        match product.factors[..] {
            // All else has cancelled, so the sum needs its brackets no longer.
            [Factor { atom, power: 1 }] if scale.abs() == 1.0 && self.is_sum(atom) => {
                Rc::unwrap_or_clone(deep(|| self.group(atom))).scaled(scale)
            }
            _ => Poly::term(product, scale),
        }
    }

    /// `part` as one term. It is remembered, since one long sum may divide every rate of a model.
    fn as_factor(&mut self, part: Expr) -> Term {
        if let Some(known) = self.known.as_factor.get(&part) {
            return known.clone();
        }

        let mut own = deep(|| self.group(part));
        if own.len() > 1 && self.is_worth_a_look(&own) {
            let simplest = deep(|| self.simplify(part));
            if self.size(simplest) < self.size(part) {
                own = deep(|| self.group(simplest));
            }
        }

        let mut term = self.as_term(&own);
        let factors = term.factors();
        if factors.len() > MOST_FACTORS || factors.iter().any(|factor| factor.power.abs() > HIGHEST_POWER) {
            term.monomial = Monomial::atom(self.build(&Poly::term(term.monomial, 1.0)));
        }
        self.known.as_factor.entry(part).or_insert(term).clone()
    }

    /// Whether a sum is small enough to search for a shorter form. Each search can make new sums, so each is paid for.
    fn is_worth_a_look(&mut self, sum: &Poly) -> bool {
        let built = self.build(sum);
        let cost = self.size(built);
        self.fuel = self.fuel.saturating_sub(cost.min(LARGEST_SEARCHED));
        cost <= LARGEST_SEARCHED && self.fuel > 0
    }
}
