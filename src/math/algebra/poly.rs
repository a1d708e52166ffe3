//! Sums of products of whole powers of atoms. An atom is any expression that is not taken apart.

use crate::math::expr::Expr;
use std::cmp::Ordering;

/// Atoms in order, each with a power that is not 0.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Monomial(pub Vec<(Expr, i32)>);

/// Terms in the order in which they first appeared.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Poly(pub Vec<(Monomial, f64)>);

impl Monomial {
    pub fn power_of(&self, atom: Expr) -> i32 {
        self.0
            .iter()
            .find(|factor| factor.0 == atom)
            .map_or(0, |factor| factor.1)
    }

    /// `self * other^power`
    pub fn times(&self, other: &Self, power: i32) -> Self {
        let mut factors = self.0.clone();
        for &(atom, own) in &other.0 {
            let more = own.saturating_mul(power);
            match factors.binary_search_by_key(&atom, |factor| factor.0) {
                Ok(at) => factors[at].1 = factors[at].1.saturating_add(more),
                Err(at) => factors.insert(at, (atom, more)),
            }
        }
        factors.retain(|factor| factor.1 != 0);
        Self(factors)
    }

    /// The lexicographic order, which multiplication preserves.
    fn compare(&self, other: &Self) -> Ordering {
        self.times(other, -1)
            .0
            .first()
            .map_or(Ordering::Equal, |factor| factor.1.cmp(&0))
    }
}

impl Poly {
    pub fn term(monomial: Monomial, coefficient: f64) -> Self {
        Self(if coefficient == 0.0 {
            Vec::new()
        } else {
            vec![(monomial, coefficient)]
        })
    }

    pub fn atom(atom: Expr) -> Self {
        Self::term(Monomial(vec![(atom, 1)]), 1.0)
    }

    pub fn constant(&self) -> Option<f64> {
        match &self.0[..] {
            [] => Some(0.0),
            [(monomial, value)] if monomial.0.is_empty() => Some(*value),
            _ => None,
        }
    }

    fn push(&mut self, monomial: Monomial, coefficient: f64) {
        // Only the latest terms are searched, which keeps a very long sum linear.
        let from = self.0.len().saturating_sub(256);
        let Some(at) = self.0[from..].iter().position(|term| term.0 == monomial) else {
            return self.0.push((monomial, coefficient));
        };
        let sum = self.0[from + at].1 + coefficient;
        if sum.abs() <= 1e-15 * coefficient.abs() {
            drop(self.0.remove(from + at))
        } else {
            self.0[from + at].1 = sum
        }
    }

    /// Adds `scale * other`.
    pub fn add(&mut self, other: &Self, scale: f64) {
        other
            .0
            .iter()
            .for_each(|(monomial, coefficient)| self.push(monomial.clone(), coefficient * scale));
    }

    /// `self * scale * monomial^power`
    pub fn scaled(&self, monomial: &Monomial, power: i32, scale: f64) -> Self {
        Self(
            self.0
                .iter()
                .map(|term| (term.0.times(monomial, power), term.1 * scale))
                .collect(),
        )
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut product = Self::default();
        self.0
            .iter()
            .for_each(|(monomial, coefficient)| product.add(&other.scaled(monomial, 1, *coefficient), 1.0));
        product
    }

    /// The factors that every term has, above or below the line.
    pub fn content(&self) -> Monomial {
        let Some((first, _)) = self.0.first() else {
            return Monomial::default();
        };
        let common = first.0.iter().map(|&(atom, power)| {
            let powers = self.0.iter().map(|term| term.0.power_of(atom));
            (
                atom,
                if power > 0 {
                    powers.min().unwrap_or(0).max(0)
                } else {
                    powers.max().unwrap_or(0).min(0)
                },
            )
        });
        Monomial(common.filter(|factor| factor.1 != 0).collect())
    }

    /// Every atom below the line, with the highest power that it has there.
    pub fn denominator(&self) -> Monomial {
        let mut below: Vec<_> = self
            .0
            .iter()
            .flat_map(|term| &term.0.0)
            .filter(|factor| factor.1 < 0)
            .copied()
            .collect();
        below.sort_unstable();
        below.dedup_by_key(|factor| factor.0);
        Monomial(
            below
                .into_iter()
                .map(|(atom, power)| (atom, power.saturating_neg()))
                .collect(),
        )
    }

    /// The quotient, if the division is exact and makes the polynomial shorter.
    pub fn divided(&self, divisor: &Self) -> Option<Self> {
        let leading = |poly: &Self| poly.0.iter().max_by(|a, b| a.0.compare(&b.0)).cloned();
        let (lead, size) = leading(divisor)?;
        let (mut rest, mut quotient) = (self.clone(), Self::default());
        while let Some((top, coefficient)) = leading(&rest) {
            if quotient.0.len() + 1 >= self.0.len().max(2) {
                return None;
            }
            let (monomial, coefficient) = (top.times(&lead, -1), coefficient / size);
            rest.add(&divisor.scaled(&monomial, 1, coefficient), -1.0);
            quotient.push(monomial, coefficient);
        }
        Some(quotient)
    }
}
