//! Expectations in terms of the moments that are kept: Taylor expansion, the two closures, and Clark's formula.

use super::Analysis;
use super::jumps::{Index, factorial, joined, splits};
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Polynomials up to this degree are handled exactly.
const MOST_DEGREE: u32 = 6;

/// Taylor coefficients, each with the deviations that it multiplies.
type Expansion = Rc<[(Index, Expr)]>;

pub(super) struct Closure<'g> {
    pub graph: &'g mut Graph,
    pub analysis: Analysis,
    pub order: usize,
    /// The variable of each central moment from degree 2 to the order.
    pub kept: FxHashMap<Index, Expr>,
    normal: FxHashMap<Index, Expr>,
    lognormal: FxHashMap<Index, Expr>,
    expansions: FxHashMap<(Expr, usize), Expansion>,
    degrees: Memo<Option<u32>>,
    smoothed: Memo<Expr>,
}

impl<'g> Closure<'g> {
    pub fn new(graph: &'g mut Graph, analysis: Analysis, order: usize, kept: FxHashMap<Index, Expr>) -> Self {
        let (normal, lognormal, expansions, degrees, smoothed) = Default::default();
        Self {
            graph,
            analysis,
            order,
            kept,
            normal,
            lognormal,
            expansions,
            degrees,
            smoothed,
        }
    }

    pub fn degree(&mut self, expr: Expr) -> Option<usize> {
        self.graph
            .degree(expr, &mut self.degrees)
            .filter(|&degree| degree <= MOST_DEGREE)
            .map(|degree| degree as usize)
    }

    /// The Taylor coefficients of `expr` about the mean, up to `depth`.
    pub fn taylor(&mut self, expr: Expr, depth: usize) -> Expansion {
        if let Some(known) = self.expansions.get(&(expr, depth)) {
            return known.clone();
        }
        let (mut terms, mut next) = (vec![(Index::new(), expr)], 0);
        while let Some((index, derivative)) = terms.get(next).filter(|term| term.0.len() < depth).cloned() {
            let onward = self
                .graph
                .gradient(derivative)
                .into_iter()
                .filter(|part| index.last().is_none_or(|&last| part.variable >= last));
            terms.extend(onward.map(|part| (joined(&index, &[part.variable]), part.value)));
            next += 1;
        }
        terms
            .iter_mut()
            .for_each(|(index, value)| *value = self.graph.add_scaled(Expr::ZERO, 1.0 / factorial(index), *value));
        self.expansions.entry((expr, depth)).or_insert(terms.into()).clone()
    }

    /// E[expr * δ^index], where δ is the deviation from the mean, with `expr` expanded to at most `depth`.
    pub fn expect(&mut self, expr: Expr, index: &[usize], depth: Option<usize>) -> Expr {
        let expr = if (self.analysis, self.order) == (Analysis::Normal, 2) {
            self.smooth(expr)
        } else {
            expr
        };
        let depth = depth.or(self.degree(expr)).unwrap_or(self.order);
        self.taylor(expr, depth)
            .iter()
            .fold(Expr::ZERO, |sum, (more, coefficient)| {
                let moment = self.central(&joined(index, more));
                let coefficient = self.finite(*coefficient, more);
                let term = self.graph.mul(coefficient, moment);
                self.graph.add(sum, term)
            })
    }

    /// A derivative, taken as 0 where it does not exist, as that of a root does not at an empty state.
    fn finite(&mut self, coefficient: Expr, by: &[usize]) -> Expr {
        if by.is_empty() || self.degree(coefficient).is_some() {
            return coefficient;
        }
        let (size, huge) = (self.graph.unary(Op::Abs, coefficient), self.graph.number(f64::MAX));
        let excess = self.graph.sub(huge, size);
        let bounded = self.graph.choose(excess, coefficient, Expr::ZERO);
        self.graph.twin(coefficient, bounded)
    }

    /// The covariance of two expressions, taken as linear.
    pub fn covariance(&mut self, a: Expr, b: Expr) -> Expr {
        covariance(self.graph, &self.kept, a, b)
    }

    pub fn central(&mut self, index: &[usize]) -> Expr {
        let normal = self.normal_moment(index);
        if self.analysis != Analysis::Lognormal || index.len() <= self.order {
            return normal;
        }
        // The formula divides by the means, so it waits until each holds an individual.
        let means: Vec<_> = index.iter().map(|&variable| self.graph.variable(variable)).collect();
        let least = means
            .into_iter()
            .reduce(|a, b| self.graph.apply(Op::Min, a, b))
            .unwrap_or(Expr::ONE);
        let (populous, lognormal) = (self.graph.apply(Op::Ge, least, Expr::ONE), self.lognormal_moment(index));
        self.graph.choose(populous, lognormal, normal)
    }

    fn known(&self, index: &[usize]) -> Option<Expr> {
        [Expr::ONE, Expr::ZERO]
            .get(index.len())
            .or_else(|| self.kept.get(index))
            .copied()
    }

    /// A central moment when all cumulants above the order are zero.
    fn normal_moment(&mut self, index: &[usize]) -> Expr {
        if let Some(known) = self.known(index).or_else(|| self.normal.get(index).copied()) {
            return known;
        }
        let moment = self.partitions(index, self.order);
        *self.normal.entry(index.to_vec()).or_insert(moment)
    }

    /// The sum, over the blocks of at most `most` factors that hold the first, of cumulant times the moment of the rest.
    fn partitions(&mut self, index: &[usize], most: usize) -> Expr {
        let mut sum = Expr::ZERO;
        for (block, rest) in splits(&index[1..]).filter(|split| (1..most).contains(&split.0.len())) {
            let block = joined(&index[..1], &block);
            let (whole, parts) = (self.kept[&block], self.partitions(&block, block.len() - 1));
            let (cumulant, rest) = (self.graph.sub(whole, parts), self.normal_moment(&rest));
            let term = self.graph.mul(cumulant, rest);
            sum = self.graph.add(sum, term);
        }
        sum
    }

    /// The raw moment, less its own central moment.
    fn raw_remainder(&mut self, index: &[usize]) -> Expr {
        splits(index)
            .filter(|split| !split.0.is_empty())
            .fold(Expr::ZERO, |sum, (means, deviations)| {
                let moment = self.lognormal_moment(&deviations);
                let term = means.into_iter().fold(moment, |product, variable| {
                    let mean = self.graph.variable(variable);
                    self.graph.mul(product, mean)
                });
                self.graph.add(sum, term)
            })
    }

    /// A central moment under Singh and Hespanha's closure of the raw moment.
    fn lognormal_moment(&mut self, index: &[usize]) -> Expr {
        if let Some(known) = self.known(index).or_else(|| self.lognormal.get(index).copied()) {
            return known;
        }
        let mut raw = Expr::ONE;
        for (part, rest) in splits(index).filter(|split| !split.0.is_empty() && !split.1.is_empty()) {
            let (central, remainder) = (self.lognormal_moment(&part), self.raw_remainder(&part));
            let lower = self.graph.add(remainder, central);
            raw = self
                .graph
                .apply(if rest.len() % 2 == 1 { Op::Mul } else { Op::Div }, raw, lower);
        }
        let remainder = self.raw_remainder(index);
        *self
            .lognormal
            .entry(index.to_vec())
            .or_insert(self.graph.sub(raw, remainder))
    }

    /// Replaces each `min` by a linear function with its mean (Clark 1961) and, by Stein's lemma, its covariances.
    fn smooth(&mut self, expr: Expr) -> Expr {
        let kept = &self.kept;
        self.graph.rewrite(expr, &mut self.smoothed, &mut |graph, expr| {
            let (op, a, b) = match graph.node(expr) {
                Node::Apply(op @ (Op::Min | Op::Limit), a, b)
                    if graph.has_counts(expr) && (op, b) != (Op::Limit, Expr::ONE) =>
                {
                    (op, a, b)
                }
                _ => return expr,
            };
            let gap = graph.sub(b, a);
            let variance = covariance(graph, kept, gap, gap);
            let (floored, tiny) = (graph.unary(Op::Clamp, variance), graph.number(1e-24));
            let spread = graph.unary(Op::Sqrt, floored);
            let z = graph.ratio(gap, spread);
            let (first, density) = (graph.unary(Op::Phi, z), graph.normal_density(z));
            let shortfall = graph.mul(spread, density);
            let (first, shortfall) = (graph.unary(Op::Frozen, first), graph.unary(Op::Frozen, shortfall));
            let saved = graph.mul(first, gap);
            let mean = [saved, shortfall]
                .into_iter()
                .fold(b, |mean, part| graph.sub(mean, part));
            let mean = graph.apply(Op::Max, mean, Expr::ZERO);
            let (value, uncertain) = (
                if op == Op::Limit { graph.ratio(mean, b) } else { mean },
                graph.apply(Op::Gt, variance, tiny),
            );
            graph.choose(uncertain, value, expr)
        })
    }
}

fn covariance(graph: &mut Graph, kept: &FxHashMap<Index, Expr>, a: Expr, b: Expr) -> Expr {
    let (left, right) = (graph.gradient(a), graph.gradient(b));
    left.into_iter().fold(
        Expr::ZERO,
        |sum, crate::math::expr::Partial { variable: i, value: x }| {
            let inner = right.iter().fold(
                Expr::ZERO,
                |inner, &crate::math::expr::Partial { variable: j, value: y }| {
                    let term = graph.times(y, kept[&joined(&[i], &[j])]);
                    graph.add(inner, term)
                },
            );
            let term = graph.times(x, inner);
            graph.add(sum, term)
        },
    )
}
