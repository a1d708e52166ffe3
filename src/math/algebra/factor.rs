//! From a polynomial back to an expression, as it stands or with common factors pulled out.

use super::Simplifier;
use super::poly::{Monomial, Poly};
use crate::math::expr::{Expr, Node, Op};

/// Drops the last bits of rounding, so that 0.1*3 prints as 0.3.
fn rounded(value: f64) -> f64 {
    if value.fract() == 0.0 {
        value
    } else {
        format!("{value:.14e}").parse().unwrap_or(value)
    }
}

impl Simplifier<'_> {
    /// Where an atom stands in a product: constants before counts, and groups such as `(1 - p)` first of all.
    fn rank(&mut self, atom: Expr) -> (u8, usize) {
        match (self.graph.varies(atom), self.graph.node(atom)) {
            (false, _) if self.is_sum(atom) => (0, atom.index()),
            (false, _) => (1, atom.index()),
            (true, Node::Variable(index)) => (3, index as usize),
            (true, Node::Named(..)) => (4, atom.index()),
            (true, _) if self.is_sum(atom) => (if self.is_plain(atom) { 2 } else { 6 }, atom.index()),
            (true, _) => (5, atom.index()),
        }
    }

    fn is_plain(&mut self, sum: Expr) -> bool {
        if let Some(&known) = self.plain.get(&sum) {
            return known;
        }
        let is_name = |part: &(f64, Expr)| !matches!(self.graph.node(part.1), Node::Variable(_) | Node::Apply(..));
        let plain = self.summands(sum).iter().all(is_name);
        *self.plain.entry(sum).or_insert(plain)
    }

    fn build_term(&mut self, monomial: &Monomial, size: f64) -> Expr {
        let mut factors = monomial.0.clone();
        factors.sort_by_key(|factor| self.rank(factor.0));
        // A third reads better as x/3 than as 0.333…*x.
        let divisor = (1..=64)
            .map(f64::from)
            .find(|d| rounded(size * d).fract() == 0.0)
            .filter(|_| rounded(size * 1e6).fract() != 0.0)
            .unwrap_or(1.0);
        let mut sides = [rounded(size * divisor), divisor].map(|number| self.graph.number(number));
        for (atom, power) in factors {
            let exponent = self.graph.number(f64::from(power).abs());
            let (raised, side) = (
                self.graph.apply(Op::Pow, atom, exponent),
                &mut sides[usize::from(power < 0)],
            );
            *side = self.graph.mul(*side, raised);
        }
        self.graph.apply(Op::Div, sides[0], sides[1])
    }

    /// Writes the terms out, in their own order or in the one that makes equal sums the same node.
    pub(super) fn build(&mut self, poly: &Poly, keep_order: bool) -> Expr {
        let mut terms: Vec<_> = poly.0.iter().collect();
        if !keep_order || self.style.eager {
            terms.sort_by_cached_key(|(monomial, coefficient)| {
                let mut ranks: Vec<_> = monomial
                    .0
                    .iter()
                    .map(|&(atom, power)| (self.rank(atom), power))
                    .collect();
                ranks.sort_unstable_by(|a, b| b.cmp(a));
                (
                    monomial
                        .0
                        .iter()
                        .any(|factor| factor.1 < 0 && self.graph.varies(factor.0)),
                    *coefficient < 0.0,
                    ranks,
                )
            });
        }
        if !keep_order && let Some(first) = terms.iter().position(|term| term.1 > 0.0) {
            terms[..=first].rotate_right(1);
        }
        terms.into_iter().fold(Expr::ZERO, |sum, (monomial, coefficient)| {
            let term = self.build_term(monomial, coefficient.abs());
            self.graph
                .apply(if *coefficient < 0.0 { Op::Sub } else { Op::Add }, sum, term)
        })
    }

    /// The polynomial as one term: its common factors, and what is left as an atom.
    pub(super) fn as_term(&mut self, poly: &Poly) -> (Monomial, f64) {
        if poly.0.len() < 2 {
            return poly.0.first().cloned().unwrap_or_default();
        }
        let (content, first) = (poly.content(), poly.0[0].1.abs());
        let sign = if poly.0.iter().all(|term| term.1 < 0.0) {
            -1.0
        } else {
            1.0
        };
        let scale = sign
            * if poly.0.iter().all(|term| term.1.abs() == first) {
                first
            } else {
                1.0
            };
        let rest = Poly(
            poly.0
                .iter()
                .map(|term| (term.0.times(&content, -1), term.1 / scale))
                .collect(),
        );
        (content.times(&Monomial(vec![(self.build(&rest, false), 1)]), 1), scale)
    }

    /// The shortest of several ways to pull out common factors.
    pub(super) fn factored(&mut self, poly: &Poly) -> Expr {
        let work = poly.0.len().pow(2);
        if self.fuel < work {
            return self.build(poly, true);
        }
        self.fuel -= work;
        let collected = self.collect(poly);
        let forms = [collected.clone(), self.pull_out(collected), self.pull_out(poly.clone())];
        let built = forms.map(|form| self.build(&form, true));
        built
            .into_iter()
            .min_by_key(|&form| self.size(form))
            .unwrap_or(Expr::ZERO)
    }

    /// Gathers the parameters that multiply the same counts, as in `(1 + pb - pd)*N`.
    fn collect(&mut self, poly: &Poly) -> Poly {
        let mut groups = Vec::<(Monomial, Poly)>::new();
        for (monomial, coefficient) in &poly.0 {
            let (counts, constants) = monomial.0.iter().partition(|factor| self.graph.varies(factor.0));
            let (counts, term) = (Monomial(counts), (Monomial(constants), *coefficient));
            match groups.iter_mut().find(|group| group.0 == counts) {
                Some(group) => group.1.0.push(term),
                None => groups.push((counts, Poly(vec![term]))),
            }
        }
        if groups.len() == 1 && groups[0].0.0.is_empty() {
            return poly.clone();
        }
        let terms = groups.into_iter().map(|(counts, constants)| {
            let (monomial, coefficient) = self.as_term(&constants);
            (monomial.times(&counts, 1), coefficient)
        });
        Poly(terms.collect())
    }

    /// Repeatedly takes out the factor that saves most.
    fn pull_out(&mut self, mut poly: Poly) -> Poly {
        loop {
            let mut factors: Vec<_> = poly
                .0
                .iter()
                .flat_map(|term| &term.0.0)
                .map(|factor| (factor.0, factor.1.signum()))
                .collect();
            factors.sort_unstable();
            let shared: Vec<_> = factors
                .chunk_by(|a, b| a == b)
                .filter(|run| run.len() > 1)
                .map(|run| (run[0], run.len()))
                .collect();
            let Some(((atom, side), _)) = shared
                .into_iter()
                .max_by_key(|&(factor, terms)| (terms == poly.0.len(), (terms - 1) * (self.size(factor.0) + 1)))
            else {
                return poly;
            };
            let has = |term: &(Monomial, f64)| term.0.power_of(atom).signum() == side;
            let place = poly.0.iter().position(has).unwrap_or(0);
            let (with, mut rest): (Vec<_>, Vec<_>) = poly.0.into_iter().partition(has);
            let content = Poly(with.clone()).content();
            let inner = self.pull_out(Poly(with).scaled(&content, -1, 1.0));
            let (monomial, coefficient) = self.as_term(&inner);
            rest.insert(place, (monomial.times(&content, 1), coefficient));
            poly = Poly(rest);
        }
    }
}
