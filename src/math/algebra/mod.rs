//! Simplification for reading. It has a budget, and nothing on the way to a solver depends on it.

mod factor;
mod poly;
mod roots;
mod share;
mod sign;
mod simplify;

pub(crate) use roots::closed_form;
pub(crate) use share::{Sharing, name_shared};
pub(crate) use simplify::{Simplifier, Style};

use crate::math::expr::{Expr, Graph, Node};

/// The number that `expr` comes to whatever its names stand for, as `p + (1 - p)` is 1.
pub(crate) fn constant_value(graph: &mut Graph, expr: Expr) -> Option<f64> {
    let mut simplifier = Simplifier::new(graph, Style::default());
    let plain = simplifier.graph.rewrite_all(&[expr], unwrap_names)[0];
    [expr, plain]
        .into_iter()
        .find_map(|form| simplifier.expand(form)?.constant())
}

/// For each product of factors that occurs in `changes`, its coefficient in each of them.
pub(crate) fn terms_of(graph: &mut Graph, changes: &[Expr]) -> Vec<Vec<(usize, f64)>> {
    let mut simplifier = Simplifier::new(
        graph,
        Style {
            full: true,
            ..Style::default()
        },
    );
    let (mut terms, mut index) = (Vec::<Vec<_>>::new(), rustc_hash::FxHashMap::default());
    for (at, &change) in changes.iter().enumerate() {
        let mut total = poly::Poly::default();
        for (sign, part) in simplifier.summands(change) {
            let own = simplifier.expand(part).unwrap_or_else(|| poly::Poly::atom(part).into());
            total.add(&own, sign);
        }
        for (monomial, coefficient) in total.0 {
            let place = *index.entry(monomial).or_insert(terms.len());
            terms.extend((place == terms.len()).then(Vec::new));
            terms[place].push((at, coefficient));
        }
    }
    terms
}

fn unwrap_names(graph: &mut Graph, expr: Expr) -> Expr {
    if let Node::Named(_, body) = graph.node(expr) {
        body
    } else {
        expr
    }
}
