//! Expectations in terms of the moments that are kept: Taylor expansion, the two closures, and Clark's formula.

use super::product::{Product, factorial, joined, splits};
use crate::derive::request::Analysis;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Polynomials up to this degree are handled exactly.
const MOST_DEGREE: u32 = 6;
/// Two sides of a `min` whose difference has less variance than this are certain, and need no smoothing.
const LEAST_VARIANCE: f64 = 1e-24;

/// One term of an expansion about the mean.
#[derive(Clone)]
pub(super) struct TaylorTerm {
    pub deviations: Product,
    pub coefficient: Expr,
}

type Moments = FxHashMap<Product, Expr>;

pub(super) struct Closure<'g> {
    pub graph: &'g mut Graph,
    pub analysis: Analysis,
    order: usize,
    /// The variable of each central moment from degree 2 to the order.
    kept: Moments,
    normal: Moments,
    lognormal: Moments,
    /// By the expression and the depth.
    expansions: FxHashMap<(Expr, usize), Rc<[TaylorTerm]>>,
    degrees: Memo<Option<u32>>,
    smoothed: Memo<Expr>,
    /// The graph's guarded divisors, in the variables that are kept.
    pub guards: Vec<Expr>,
}

impl<'g> Closure<'g> {
    pub fn new(graph: &'g mut Graph, analysis: Analysis, order: usize) -> Self {
        Self {
            graph,
            analysis,
            order,
            kept: Moments::default(),
            normal: Moments::default(),
            lognormal: Moments::default(),
            expansions: FxHashMap::default(),
            degrees: Memo::default(),
            smoothed: Memo::default(),
            guards: Vec::new(),
        }
    }

    /// Makes the central moments of `products` the variables that follow those of the means.
    pub fn keep(&mut self, products: &[Product], means: usize) {
        for (position, product) in (means..).zip(products) {
            self.kept.insert(product.clone(), self.graph.variable(position));
        }
    }

    /// Keeps the guarded divisors from being taken for bends. `values` has each counter in the variables that are kept.
    pub fn pass_over_guards(&mut self, values: &[Expr]) {
        self.guards = self.graph.substitute(&self.graph.guarded_divisors.clone(), values);
        self.guards.sort_unstable();
    }

    pub fn degree(&mut self, expr: Expr) -> Option<usize> {
        let degree = self.graph.degree(expr, &mut self.degrees)?;
        (degree <= MOST_DEGREE).then_some(degree as usize)
    }

    /// The expansion of `expr` about the mean, up to `depth`.
    pub fn taylor(&mut self, expr: Expr, depth: usize) -> Rc<[TaylorTerm]> {
        if let Some(known) = self.expansions.get(&(expr, depth)) {
            return known.clone();
        }

        // Each mixed derivative is found once, by its variables in order.
        let mut terms = vec![TaylorTerm {
            deviations: Product::new(),
            coefficient: expr,
        }];
        let mut next = 0;
        while let Some(term) = terms.get(next).filter(|term| term.deviations.len() < depth).cloned() {
            for partial in self.graph.gradient(term.coefficient) {
                if term.deviations.last().is_none_or(|&last| partial.variable >= last) {
                    terms.push(TaylorTerm {
                        deviations: joined(&term.deviations, &[partial.variable]),
                        coefficient: partial.value,
                    });
                }
            }
            next += 1;
        }

        for term in &mut terms {
            term.coefficient = self.graph.scaled(1.0 / factorial(&term.deviations), term.coefficient);
        }
        self.expansions.entry((expr, depth)).or_insert(terms.into()).clone()
    }

    /// E[expr * δ^product], where δ is the deviation from the mean, with `expr` expanded to at most `depth`.
    pub fn expect(&mut self, expr: Expr, product: &[usize], depth: Option<usize>) -> Expr {
        let expr = if self.is_gaussian() { self.smooth(expr) } else { expr };
        let depth = depth.or(self.degree(expr)).unwrap_or(self.order);

        let mut sum = Expr::ZERO;
        for term in self.taylor(expr, depth).iter() {
            let moment = self.central(&joined(product, &term.deviations));
            let coefficient = self.finite(term);
            let term = self.graph.mul(coefficient, moment);
            sum = self.graph.add(sum, term);
        }
        sum
    }

    /// A coefficient, taken as 0 where its derivative does not exist, as that of a root does not at an empty state.
    fn finite(&mut self, term: &TaylorTerm) -> Expr {
        let coefficient = term.coefficient;
        if term.deviations.is_empty() || self.degree(coefficient).is_some() {
            return coefficient;
        }

        let size = self.graph.unary(Op::Abs, coefficient);
        let huge = self.graph.number(f64::MAX);
        let is_finite = self.graph.sub(huge, size);
        let bounded = self.graph.choose(is_finite, coefficient, Expr::ZERO);
        self.graph.twin(coefficient, bounded)
    }

    /// The covariance of two expressions, taken as linear.
    pub fn covariance(&mut self, a: Expr, b: Expr) -> Expr {
        covariance(self.graph, &self.kept, a, b)
    }

    /// E[δ^product]
    pub fn central(&mut self, product: &[usize]) -> Expr {
        let normal = self.normal_moment(product);
        if self.analysis != Analysis::Lognormal || product.len() <= self.order {
            return normal;
        }

        // The formula divides by the means, so it waits until each holds an individual.
        let means: Vec<_> = product.iter().map(|&variable| self.graph.variable(variable)).collect();
        let least = means
            .into_iter()
            .reduce(|a, b| self.graph.apply(Op::Min, a, b))
            .unwrap_or(Expr::ONE);
        let is_populous = self.graph.apply(Op::Ge, least, Expr::ONE);
        let lognormal = self.lognormal_moment(product);
        self.graph.choose(is_populous, lognormal, normal)
    }

    /// A central moment that needs no closure.
    fn known(&self, product: &[usize]) -> Option<Expr> {
        match product {
            [] => Some(Expr::ONE),
            [_] => Some(Expr::ZERO),
            _ => self.kept.get(product).copied(),
        }
    }

    /// A central moment when all cumulants above the order are zero.
    fn normal_moment(&mut self, product: &[usize]) -> Expr {
        if let Some(known) = self.known(product).or_else(|| self.normal.get(product).copied()) {
            return known;
        }
        let moment = self.partitions(product, self.order);
        self.normal.insert(product.to_vec(), moment);
        moment
    }

    /// The sum, over the blocks of at most `most` factors that hold the first, of cumulant times the moment of the rest.
    fn partitions(&mut self, product: &[usize], most: usize) -> Expr {
        let (first, others) = product.split_at(1);
        let mut sum = Expr::ZERO;
        for (with_first, rest) in splits(others).filter(|(with_first, _)| (1..most).contains(&with_first.len())) {
            let block = joined(first, &with_first);
            let finer = self.partitions(&block, block.len() - 1);
            let cumulant = self.graph.sub(self.kept[&block], finer);

            let rest = self.normal_moment(&rest);
            let term = self.graph.mul(cumulant, rest);
            sum = self.graph.add(sum, term);
        }
        sum
    }

    /// The raw moment, less its own central moment.
    fn raw_remainder(&mut self, product: &[usize]) -> Expr {
        let mut sum = Expr::ZERO;
        for (means, deviations) in splits(product).filter(|(means, _)| !means.is_empty()) {
            let mut term = self.lognormal_moment(&deviations);
            for variable in means {
                let mean = self.graph.variable(variable);
                term = self.graph.mul(term, mean);
            }
            sum = self.graph.add(sum, term);
        }
        sum
    }

    /// A central moment under Singh and Hespanha's closure of the raw moment.
    fn lognormal_moment(&mut self, product: &[usize]) -> Expr {
        if let Some(known) = self.known(product).or_else(|| self.lognormal.get(product).copied()) {
            return known;
        }

        let mut raw = Expr::ONE;
        for (part, rest) in splits(product).filter(|(part, rest)| !part.is_empty() && !rest.is_empty()) {
            let central = self.lognormal_moment(&part);
            let remainder = self.raw_remainder(&part);
            let lower = self.graph.add(remainder, central);
            raw = self
                .graph
                .apply(if rest.len() % 2 == 1 { Op::Mul } else { Op::Div }, raw, lower);
        }

        let remainder = self.raw_remainder(product);
        let moment = self.graph.sub(raw, remainder);
        self.lognormal.insert(product.to_vec(), moment);
        moment
    }

    /// Puts Clark's formula in the place of each `min` and `max` of counts.
    fn smooth(&mut self, expr: Expr) -> Expr {
        let kept = &self.kept;
        let guards = &self.guards;
        self.graph.rewrite(expr, &mut self.smoothed, &mut |graph, expr| {
            let Node::Apply(op, a, b) = graph.node(expr) else {
                return expr;
            };
            let is_least = op == Op::Min || op == Op::Limit && b != Expr::ONE;
            let is_greatest = op == Op::Max && guards.binary_search(&expr).is_err();
            if !(is_least || is_greatest) || !graph.has_counts(expr) {
                return expr;
            }

            let gap = graph.sub(b, a);
            let variance = covariance(graph, kept, gap, gap);
            let floored = graph.unary(Op::Clamp, variance);
            let least_variance = graph.number(LEAST_VARIANCE);
            let least = mean_of_least(graph, b, gap, floored);
            let mean = if is_least {
                graph.apply(Op::Max, least, Expr::ZERO)
            } else {
                let both = graph.add(a, b);
                graph.sub(both, least)
            };

            let value = if op == Op::Limit { graph.ratio(mean, b) } else { mean };
            let is_uncertain = graph.apply(Op::Gt, variance, least_variance);
            graph.choose(is_uncertain, value, expr)
        })
    }

    /// An expectation, as a constant that another expectation can hold.
    pub fn constant(&mut self, mean: Expr) -> Expr {
        let frozen = self.graph.unary(Op::Frozen, mean);
        if self.is_gaussian() {
            self.smoothed.insert(frozen, frozen);
        }
        frozen
    }

    fn is_gaussian(&self) -> bool {
        self.analysis == Analysis::Normal && self.order == 2
    }

    /// Lets the solver differentiate through what smoothing held constant.
    pub fn thaw(self, roots: Vec<Expr>) -> Vec<Expr> {
        if self.smoothed.is_empty() {
            return roots;
        }
        self.graph.rewrite_all(&roots, |graph, expr| match graph.node(expr) {
            Node::Apply(Op::Frozen, inner, _) => inner,
            _ => expr,
        })
    }
}

/// A linear function with the mean of `min(b - gap, b)` (Clark 1961) and, by Stein's lemma, its covariances.
fn mean_of_least(graph: &mut Graph, b: Expr, gap: Expr, variance: Expr) -> Expr {
    let spread = graph.unary(Op::Sqrt, variance);
    let z = graph.ratio(gap, spread);
    let first_wins = graph.unary(Op::Phi, z);
    let density = graph.normal_density(z);
    let shortfall = graph.mul(spread, density);

    let first_wins = graph.unary(Op::Frozen, first_wins);
    let shortfall = graph.unary(Op::Frozen, shortfall);
    let saved = graph.mul(first_wins, gap);
    let mixed = graph.sub(b, saved);
    graph.sub(mixed, shortfall)
}

fn covariance(graph: &mut Graph, kept: &Moments, a: Expr, b: Expr) -> Expr {
    let left = graph.gradient(a);
    let right = graph.gradient(b);

    let mut sum = Expr::ZERO;
    for one in left {
        let mut with_b = Expr::ZERO;
        for other in &right {
            let term = graph.times(other.value, kept[&joined(&[one.variable], &[other.variable])]);
            with_b = graph.add(with_b, term);
        }
        let term = graph.times(one.value, with_b);
        sum = graph.add(sum, term);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::{Sketch, close, values};

    /// E[text] where x has the mean 3 and the variance 2.
    fn expectation(text: &str, analysis: Analysis) -> Vec<f64> {
        let mut sketch = Sketch::new();
        let expr = sketch.read(text);
        let mut closure = Closure::new(&mut sketch.graph, analysis, 2);
        closure.keep(&[vec![0, 0]], 1);
        let expected = closure.expect(expr, &[], None);
        values(&sketch.graph, &[expected], &[3.0, 2.0])
    }

    #[test]
    fn each_closure_gives_the_moments_of_its_own_distribution() {
        // μ⁴ + 6μ²σ² + 3σ⁴, and E[x²]³/μ³.
        assert!(close(
            &expectation("x^4", Analysis::Normal),
            &[81.0 + 108.0 + 12.0],
            1e-14
        ));
        assert!(close(&expectation("x^3", Analysis::Lognormal), &[1331.0 / 27.0], 1e-14));
    }

    #[test]
    fn a_tied_minimum_falls_short_by_the_mean_of_a_half_normal() {
        let shortfall = (2.0 / std::f64::consts::TAU).sqrt();
        assert!(close(
            &expectation("min(x, 3)", Analysis::Normal),
            &[3.0 - shortfall],
            1e-14
        ));
        assert!(close(
            &expectation("max(0, x - 3)", Analysis::Normal),
            &[shortfall],
            1e-14
        ));
    }
}
