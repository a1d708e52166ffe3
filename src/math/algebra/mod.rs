//! Simplification for reading.
//!
//! There is no one simplest form, so several are tried and the shortest is kept. An expression is taken apart into a
//! polynomial over atoms, which are whatever is not plain arithmetic, and is then put together again with like terms
//! collected and common factors pulled out. All of it is paid for from a budget, so a huge model is printed less
//! prettily rather than slowly.

mod expand;
mod factor;
mod group;
mod poly;
mod roots;
mod share;
mod sign;
mod simplify;

pub(crate) use roots::closed_form;
pub(crate) use share::{Sharing, name_shared};
pub(crate) use simplify::{Fixed, Simplifier, Style};

use crate::math::expr::{Expr, Graph};
use poly::Poly;
use rustc_hash::FxHashMap;

/// The number that `expr` comes to whatever its names stand for, as `p + (1 - p)` is 1.
pub(crate) fn constant_value(graph: &mut Graph, expr: Expr) -> Option<f64> {
    let mut simplifier = Simplifier::new(graph, Style::default());
    let plain = simplifier.graph.rewrite_one(expr, |graph, expr| graph.unnamed(expr));
    [expr, plain]
        .into_iter()
        .find_map(|form| simplifier.expand(form)?.constant())
}

/// The coefficient of some product in one of a list of sums.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Occurrence {
    pub sum: usize,
    pub coefficient: f64,
}

/// For each product of factors that occurs in `sums`, where it does.
pub(crate) fn terms_of(graph: &mut Graph, sums: &[Expr]) -> Vec<Vec<Occurrence>> {
    let mut simplifier = Simplifier::new(
        graph,
        Style {
            full: true,
            ..Style::default()
        },
    );
    let mut products = Vec::new();
    let mut places = FxHashMap::default();

    for (sum, &expr) in sums.iter().enumerate() {
        let mut total = Poly::default();
        for part in simplifier.summands(expr) {
            let own = simplifier
                .expand(part.expr)
                .unwrap_or_else(|| Poly::atom(part.expr).into());
            total.add(&own, part.sign);
        }

        for term in total.terms {
            let place = *places.entry(term.monomial).or_insert_with(|| {
                products.push(Vec::new());
                products.len() - 1
            });
            products[place].push(Occurrence {
                sum,
                coefficient: term.coefficient,
            });
        }
    }
    products
}
