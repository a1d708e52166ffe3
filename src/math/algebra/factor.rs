//! From a polynomial back to an expression, as it stands or with common factors pulled out.

use super::poly::{Factor, Monomial, Poly, Term};
use super::simplify::Simplifier;
use crate::math::expr::{Expr, Node, Op};

/// A coefficient is written as a fraction if that needs no larger a denominator.
const LARGEST_DENOMINATOR: u8 = 64;
/// A coefficient with up to six decimals is written with them.
const DECIMALS: f64 = 1e6;

/// Where an atom stands in a product, from the left. Those of one sort are in the order of the number that they hold.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    /// Such as `(1 - p)`.
    ConstantSum(Expr),
    Pi,
    Constant(Expr),
    OfTime(Expr),
    /// A sum of names and numbers, some of which stand for counts.
    SumOfNames(Expr),
    Variable(usize),
    Name(Expr),
    Function(Expr),
    Sum(Expr),
}

/// Drops the last bits of rounding, so that 0.1*3 prints as 0.3.
fn rounded(value: f64) -> f64 {
    if value.fract() == 0.0 {
        value
    } else {
        format!("{value:.14e}").parse().unwrap_or(value)
    }
}

/// What to write below the line. A third reads better as x/3 than as 0.333…*x.
fn denominator_of(size: f64) -> f64 {
    let makes_whole = |scale: f64| rounded(size * scale).fract() == 0.0;
    if makes_whole(DECIMALS) {
        return 1.0;
    }
    (1..=LARGEST_DENOMINATOR)
        .map(f64::from)
        .find(|&scale| makes_whole(scale))
        .unwrap_or(1.0)
}

impl Simplifier<'_> {
    fn rank(&mut self, atom: Expr) -> Rank {
        match (self.graph.has_counts(atom), self.graph.node(atom)) {
            (false, _) if self.is_sum(atom) => Rank::ConstantSum(atom),
            (false, _) if self.graph.is_pi(atom) => Rank::Pi,
            (false, _) if self.graph.has_time(atom) => Rank::OfTime(atom),
            (false, _) => Rank::Constant(atom),
            (true, Node::Variable(position)) => Rank::Variable(position),
            (true, Node::Named(..)) => Rank::Name(atom),
            (true, _) if !self.is_sum(atom) => Rank::Function(atom),
            (true, _) if self.is_plain(atom) => Rank::SumOfNames(atom),
            (true, _) => Rank::Sum(atom),
        }
    }

    fn is_plain(&mut self, sum: Expr) -> bool {
        if let Some(&known) = self.known.is_plain.get(&sum) {
            return known;
        }

        let is_name = |expr| !matches!(self.graph.node(expr), Node::Variable(_) | Node::Apply(..));
        let is_plain = self.summands(sum).iter().all(|part| is_name(part.expr));
        self.known.is_plain.insert(sum, is_plain);
        is_plain
    }

    /// A term without its sign.
    fn build_term(&mut self, term: &Term) -> Expr {
        let mut factors = term.factors().to_vec();
        factors.sort_by_key(|factor| self.rank(factor.atom));

        let size = term.coefficient.abs();
        let denominator = denominator_of(size);
        let mut above = self.graph.number(rounded(size * denominator));
        let mut below = self.graph.number(denominator);
        for Factor { atom, power } in factors {
            let exponent = self.graph.number(f64::from(power).abs());
            let raised = self.graph.apply(Op::Pow, atom, exponent);
            let side = if power < 0 { &mut below } else { &mut above };
            *side = self.graph.mul(*side, raised);
        }
        self.graph.div(above, below)
    }

    fn build_sum(&mut self, terms: &[&Term]) -> Expr {
        let mut sum = Expr::ZERO;
        for term in terms {
            let built = self.build_term(term);
            sum = self
                .graph
                .apply(if term.coefficient < 0.0 { Op::Sub } else { Op::Add }, sum, built);
        }
        sum
    }

    /// Puts terms that are divided by counts last, gains before losses, and the rest by their highest factors.
    fn sorted<'p>(&mut self, poly: &'p Poly) -> Vec<&'p Term> {
        let mut terms: Vec<_> = poly.terms.iter().collect();
        terms.sort_by_cached_key(|term| {
            let mut ranks: Vec<_> = term
                .factors()
                .iter()
                .map(|factor| (self.rank(factor.atom), factor.power))
                .collect();
            ranks.sort_unstable_by(|a, b| b.cmp(a));
            let is_divided = term
                .factors()
                .iter()
                .any(|factor| factor.power < 0 && self.graph.has_counts(factor.atom));
            (is_divided, term.coefficient < 0.0, ranks)
        });
        terms
    }

    /// Writes the terms out in their own order, unless the style is eager.
    pub(super) fn build(&mut self, poly: &Poly) -> Expr {
        let terms = if self.style.eager {
            self.sorted(poly)
        } else {
            poly.terms.iter().collect()
        };
        self.build_sum(&terms)
    }

    /// Writes them in the order that makes equal sums the same node, with a positive one first.
    pub(super) fn build_sorted(&mut self, poly: &Poly) -> Expr {
        let mut terms = self.sorted(poly);
        if let Some(first) = terms.iter().position(|term| term.coefficient > 0.0) {
            terms[..=first].rotate_right(1);
        }
        self.build_sum(&terms)
    }

    /// The polynomial as one term: its common factors, and what is left as an atom.
    pub(super) fn as_term(&mut self, poly: &Poly) -> Term {
        if poly.len() < 2 {
            return poly.terms.first().cloned().unwrap_or_default();
        }

        let coefficients = || poly.terms.iter().map(|term| term.coefficient);
        let first = poly.terms[0].coefficient.abs();
        let sign = if coefficients().all(|own| own < 0.0) { -1.0 } else { 1.0 };
        let size = if coefficients().all(|own| own.abs() == first) {
            first
        } else {
            1.0
        };
        let coefficient = sign * size;

        let content = poly.content();
        let mut rest = poly.over_monomial(&content);
        for term in &mut rest.terms {
            term.coefficient /= coefficient;
        }
        Term {
            monomial: content.times(&Monomial::atom(self.build_sorted(&rest))),
            coefficient,
        }
    }

    /// The shortest of several ways to pull out common factors.
    pub(super) fn factored(&mut self, poly: &Poly) -> Expr {
        let work = poly.len().pow(2);
        if self.fuel < work {
            return self.build(poly);
        }
        self.fuel -= work;

        let collected = self.collect(poly);
        let forms = [collected.clone(), self.pull_out(collected), self.pull_out(poly.clone())];
        let built = forms.map(|form| self.build(&form));
        built
            .into_iter()
            .min_by_key(|&form| self.size(form))
            .unwrap_or(Expr::ZERO)
    }

    /// Gathers the parameters that multiply the same counts, as in `(1 + pb - pd)*N`.
    fn collect(&mut self, poly: &Poly) -> Poly {
        let mut groups = Vec::<(Monomial, Poly)>::new();
        for term in &poly.terms {
            let (counts, constants) = term
                .factors()
                .iter()
                .partition(|factor| self.graph.has_counts(factor.atom));
            let counts = Monomial { factors: counts };
            let constant = Term {
                monomial: Monomial { factors: constants },
                coefficient: term.coefficient,
            };
            match groups.iter_mut().find(|(own, _)| *own == counts) {
                Some((_, multiplier)) => multiplier.terms.push(constant),
                None => groups.push((counts, Poly { terms: vec![constant] })),
            }
        }

        if matches!(&groups[..], [(counts, _)] if counts.is_one()) {
            return poly.clone();
        }
        Poly {
            terms: groups
                .iter()
                .map(|(counts, multiplier)| self.as_term(multiplier).times(counts))
                .collect(),
        }
    }

    /// Repeatedly takes out the factor that saves most.
    fn pull_out(&mut self, mut poly: Poly) -> Poly {
        while let Some(best) = self.most_shared(&poly) {
            let has_it = |term: &Term| term.monomial.power_of(best.atom).signum() == best.power;
            let place = poly.terms.iter().position(has_it).unwrap_or(0);
            let (sharing, mut terms): (Vec<_>, Vec<_>) = poly.terms.into_iter().partition(has_it);

            let sharing = Poly { terms: sharing };
            let content = sharing.content();
            let inner = self.pull_out(sharing.over_monomial(&content));
            terms.insert(place, self.as_term(&inner).times(&content));
            poly = Poly { terms };
        }
        poly
    }

    /// An atom that every term has on one side of the line, or else the one that saves most symbols. Its power is 1 or -1.
    fn most_shared(&mut self, poly: &Poly) -> Option<Factor> {
        let mut factors: Vec<_> = poly
            .factors()
            .map(|factor| Factor {
                power: factor.power.signum(),
                ..factor
            })
            .collect();
        factors.sort_unstable();

        let shared = factors.chunk_by(|a, b| a == b).filter(|repeats| repeats.len() > 1);
        let best = shared.max_by_key(|repeats| {
            let saved = (repeats.len() - 1) * (self.size(repeats[0].atom) + 1);
            (repeats.len() == poly.len(), saved)
        });
        best.map(|repeats| repeats[0])
    }
}
