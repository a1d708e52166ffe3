//! Dynkin's equations in raw moments, unclosed. Those above the order are left as unknown parameters.

use super::closure::Closure;
use super::jumps::JumpMoments;
use super::product::{Product, joined, splits};
use crate::base::{Progress, Result, error};
use crate::derive::equations::{Equations, Variable};
use crate::derive::request::Analysis;
use crate::math::expr::{Expr, Memo, Node};
use std::collections::BTreeMap;

/// `equations` has the means for its variables. It gets the raw moments of those, and of `higher`.
pub(super) fn unclosed(
    mut equations: Equations,
    jumps: &JumpMoments,
    higher: Vec<Product>,
    progress: &Progress,
) -> Result<Equations> {
    let means = std::mem::take(&mut equations.variables);
    let products: Vec<_> = (0..means.len()).map(|mean| vec![mean]).chain(higher).collect();
    let mut moments: BTreeMap<_, _> = products
        .iter()
        .cloned()
        .zip(equations.graph.variables(products.len()))
        .collect();
    moments.insert(Product::new(), Expr::ONE);

    let closure = Closure::new(&mut equations.graph, Analysis::Lna, 2);
    let mut raw = RawMoments {
        closure,
        means: &means,
        moments,
        at_zero: Memo::default(),
    };
    equations.rhs.clear();
    for product in &products {
        progress.check()?;
        // dE[x^m]/dt = Σ C(m,k) E[a_k x^(m-k)]
        let mut change = Expr::ZERO;
        for (jumped, rest) in splits(product) {
            if let Some(&moment) = jumps.get(&jumped) {
                change = raw.add_expectation(change, moment, &rest)?;
            }
        }

        let start = product.iter().fold(Expr::ONE, |start, &mean| {
            raw.closure.graph.mul(start, means[mean].start)
        });
        equations.rhs.push(change);
        equations.variables.push(Variable {
            name: name(product, &means),
            start,
        });
    }
    Ok(equations)
}

struct RawMoments<'a> {
    closure: Closure<'a>,
    means: &'a [Variable],
    moments: BTreeMap<Product, Expr>,
    at_zero: Memo<Expr>,
}

impl RawMoments<'_> {
    /// `sum + E[polynomial * x^product]`
    fn add_expectation(&mut self, mut sum: Expr, polynomial: Expr, product: &[usize]) -> Result<Expr> {
        let degree = self.closure.degree(polynomial).ok_or_else(|| {
            error::unsupported("⟦raw⟧ needs rates that are polynomials in the counts")
                .help("leave it out to see the closed equations")
        })?;

        // Its expansion about 0 has its own coefficients.
        for term in self.closure.taylor(polynomial, degree).iter() {
            let graph = &mut *self.closure.graph;
            let coefficient = graph.rewrite(term.coefficient, &mut self.at_zero, &mut |graph, expr| match graph
                .node(expr)
            {
                Node::Variable(_) => Expr::ZERO,
                _ => graph.unnamed(expr),
            });
            if coefficient == Expr::ZERO {
                continue;
            }

            let unknown = |product: &Product| graph.new_parameter(&name(product, self.means), f64::NAN);
            let moment = *self
                .moments
                .entry(joined(&term.deviations, product))
                .or_insert_with_key(unknown);
            let term = graph.mul(coefficient, moment);
            sum = graph.add(sum, term);
        }
        Ok(sum)
    }
}

/// Such as `E[S*I^2]`.
fn name(product: &[usize], means: &[Variable]) -> String {
    let power = |repeats: &[usize]| match (&means[repeats[0]].name, repeats.len()) {
        (name, 1) => name.clone(),
        (name, power) => format!("{name}^{power}"),
    };
    let factors: Vec<_> = product.chunk_by(|a, b| a == b).map(power).collect();
    format!("E[{}]", factors.join("*"))
}
