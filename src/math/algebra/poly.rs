//! Sums of products of whole powers of atoms. An atom is any expression that is not taken apart.

use crate::math::expr::Expr;
use std::cmp::Ordering;

/// Only so many of the latest terms are searched for a like one, which keeps a very long sum linear.
const SEARCHED: usize = 256;
/// Like terms whose sum is no more than this share of them have cancelled.
const ROUNDING: f64 = 1e-15;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Factor {
    pub atom: Expr,
    /// Never 0. A negative one stands below the line.
    pub power: i32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Monomial {
    /// In the order of their atoms.
    pub factors: Vec<Factor>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Term {
    pub monomial: Monomial,
    pub coefficient: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Poly {
    /// In the order in which they first appeared.
    pub terms: Vec<Term>,
}

impl Monomial {
    pub fn atom(atom: Expr) -> Self {
        Self {
            factors: vec![Factor { atom, power: 1 }],
        }
    }

    pub fn is_one(&self) -> bool {
        self.factors.is_empty()
    }

    pub fn power_of(&self, atom: Expr) -> i32 {
        self.factors
            .iter()
            .find(|factor| factor.atom == atom)
            .map_or(0, |factor| factor.power)
    }

    /// `self * other^power`
    pub fn times_power(&self, other: &Self, power: i32) -> Self {
        let mut factors = self.factors.clone();
        for &Factor { atom, power: own } in &other.factors {
            let more = own.saturating_mul(power);
            match factors.binary_search_by_key(&atom, |factor| factor.atom) {
                Ok(at) => factors[at].power = factors[at].power.saturating_add(more),
                Err(at) => factors.insert(at, Factor { atom, power: more }),
            }
        }

        factors.retain(|factor| factor.power != 0);
        Self { factors }
    }

    pub fn times(&self, other: &Self) -> Self {
        self.times_power(other, 1)
    }

    pub fn over(&self, other: &Self) -> Self {
        self.times_power(other, -1)
    }

    /// The lexicographic order, which multiplication preserves.
    fn compare(&self, other: &Self) -> Ordering {
        self.over(other)
            .factors
            .first()
            .map_or(Ordering::Equal, |factor| factor.power.cmp(&0))
    }
}

impl Term {
    pub fn factors(&self) -> &[Factor] {
        &self.monomial.factors
    }

    pub fn times(&self, monomial: &Monomial) -> Self {
        Self {
            monomial: self.monomial.times(monomial),
            coefficient: self.coefficient,
        }
    }
}

impl Poly {
    pub fn term(monomial: Monomial, coefficient: f64) -> Self {
        let terms = if coefficient == 0.0 {
            Vec::new()
        } else {
            vec![Term { monomial, coefficient }]
        };
        Self { terms }
    }

    pub fn number(value: f64) -> Self {
        Self::term(Monomial::default(), value)
    }

    pub fn atom(atom: Expr) -> Self {
        Self::term(Monomial::atom(atom), 1.0)
    }

    pub fn len(&self) -> usize {
        self.terms.len()
    }

    /// Those of every term, with repeats.
    pub fn factors(&self) -> impl Iterator<Item = Factor> {
        self.terms.iter().flat_map(Term::factors).copied()
    }

    pub fn constant(&self) -> Option<f64> {
        match &self.terms[..] {
            [] => Some(0.0),
            [only] if only.monomial.is_one() => Some(only.coefficient),
            _ => None,
        }
    }

    fn push(&mut self, new: Term) {
        let from = self.len().saturating_sub(SEARCHED);
        let Some(at) = (from..self.len()).find(|&at| self.terms[at].monomial == new.monomial) else {
            return self.terms.push(new);
        };

        let sum = self.terms[at].coefficient + new.coefficient;
        if sum.abs() <= ROUNDING * new.coefficient.abs() {
            self.terms.remove(at);
        } else {
            self.terms[at].coefficient = sum;
        }
    }

    /// Adds `scale * other`.
    pub fn add(&mut self, other: &Self, scale: f64) {
        for term in &other.terms {
            self.push(Term {
                monomial: term.monomial.clone(),
                coefficient: term.coefficient * scale,
            });
        }
    }

    pub fn scaled(mut self, scale: f64) -> Self {
        for term in &mut self.terms {
            term.coefficient *= scale;
        }
        self
    }

    pub fn times_monomial(&self, monomial: &Monomial) -> Self {
        Self {
            terms: self.terms.iter().map(|term| term.times(monomial)).collect(),
        }
    }

    pub fn over_monomial(&self, monomial: &Monomial) -> Self {
        self.times_monomial(&Monomial::default().over(monomial))
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut product = Self::default();
        for term in &self.terms {
            product.add(&other.times_monomial(&term.monomial), term.coefficient);
        }
        product
    }

    /// The factors that every term has, above or below the line.
    pub fn content(&self) -> Monomial {
        let Some(first) = self.terms.first() else {
            return Monomial::default();
        };
        let common = first.factors().iter().map(|&Factor { atom, power }| {
            let powers = self.terms.iter().map(|term| term.monomial.power_of(atom));
            let power = if power > 0 {
                powers.fold(power, i32::min).max(0)
            } else {
                powers.fold(power, i32::max).min(0)
            };
            Factor { atom, power }
        });
        Monomial {
            factors: common.filter(|factor| factor.power != 0).collect(),
        }
    }

    /// Every atom below the line, with the highest power that it has there.
    pub fn denominator(&self) -> Monomial {
        let mut factors: Vec<_> = self.factors().filter(|factor| factor.power < 0).collect();
        factors.sort_unstable();
        factors.dedup_by_key(|factor| factor.atom);
        for factor in &mut factors {
            factor.power = factor.power.saturating_neg();
        }
        Monomial { factors }
    }

    fn leading(&self) -> Option<&Term> {
        self.terms.iter().max_by(|a, b| a.monomial.compare(&b.monomial))
    }

    /// The quotient, if the division is exact and makes the polynomial shorter.
    pub fn divided(&self, divisor: &Self) -> Option<Self> {
        let lead = divisor.leading()?;
        let mut rest = self.clone();
        let mut quotient = Self::default();
        while let Some(top) = rest.leading() {
            if quotient.len() + 1 >= self.len().max(2) {
                return None;
            }
            let next = Term {
                monomial: top.monomial.over(&lead.monomial),
                coefficient: top.coefficient / lead.coefficient,
            };
            rest.add(&divisor.times_monomial(&next.monomial), -next.coefficient);
            quotient.push(next);
        }
        Some(quotient)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::expr::Graph;

    #[test]
    fn a_difference_of_cubes_divides_exactly_and_keeps_its_content() {
        let mut graph = Graph::default();
        let [x, y] = [0, 1].map(|at| graph.variable(at));
        let sum = |a: &Poly, sign: f64, b: &Poly| {
            let mut sum = a.clone();
            sum.add(b, sign);
            sum
        };
        let difference = sum(&Poly::atom(x), -1.0, &Poly::atom(y));
        let square = difference.times(&difference);
        assert_eq!(
            square.terms.iter().map(|term| term.coefficient).collect::<Vec<_>>(),
            [1.0, -2.0, 1.0]
        );

        let cube = square.times(&difference);
        assert_eq!(cube.divided(&square), Some(difference.clone()));
        assert_eq!(cube.divided(&sum(&Poly::atom(x), 1.0, &Poly::atom(y))), None);

        let x_over_y = Monomial::atom(x).over(&Monomial::atom(y));
        assert_eq!(square.times_monomial(&x_over_y).content(), Monomial::atom(x));
        assert_eq!(square.times_monomial(&x_over_y).denominator(), Monomial::atom(y));
    }
}
