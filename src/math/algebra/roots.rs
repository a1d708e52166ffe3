//! Fixed points in closed form.

use super::poly::{Monomial, Poly};
use super::{Simplifier, Style};
use crate::math::expr::{Expr, Graph, Memo, Node, Op};

/// The root of `change`, in variable 0, that lies at `near`, if it solves a linear or quadratic equation.
pub(crate) fn closed_form(graph: &mut Graph, change: Expr, near: f64) -> Option<Expr> {
    // Each `min`, `max` and condition takes the side that it has at the fixed point.
    let mut values = Memo::default();
    let smooth = graph.rewrite_all(&[change], |graph, expr| {
        let mut value = |graph: &Graph, expr| graph.evaluate(expr, &[near], &mut values);
        match graph.node(expr) {
            _ if !graph.varies(expr) => expr,
            Node::Named(_, body) | Node::Twin { readable: body, .. } => body,
            Node::If(condition, then, otherwise) => {
                if value(graph, condition) > 0.0 {
                    then
                } else {
                    otherwise
                }
            }
            Node::Apply(Op::Min | Op::Max, a, b) => {
                if value(graph, expr) == value(graph, a) {
                    a
                } else {
                    b
                }
            }
            Node::Apply(Op::Limit | Op::Gate, ..) if value(graph, expr) == 1.0 => Expr::ONE,
            Node::Apply(op @ (Op::Limit | Op::Gate), a, b) => {
                if op == Op::Gate && value(graph, b) >= 1.0 {
                    a
                } else {
                    graph.ratio(a, b)
                }
            }
            _ => expr,
        }
    })[0];
    let unknown = graph.variable(0);
    let mut algebra = Simplifier::new(
        graph,
        Style {
            eager: true,
            ..Style::default()
        },
    );
    let poly = algebra.expand(smooth)?;
    let poly = algebra.open_sums(poly.scaled(&poly.denominator(), 1, 1.0))?;
    let content = poly.content();
    if near.abs() < 1e-6 && content.power_of(unknown) > 0 {
        return Some(Expr::ZERO);
    }
    let mut coefficients = [Poly::default(), Poly::default(), Poly::default()];
    for (monomial, coefficient) in poly.scaled(&content, -1, 1.0).0 {
        let power = monomial.power_of(unknown);
        let rest = monomial.times(&Monomial(vec![(unknown, 1)]), -power);
        if rest.0.iter().any(|factor| algebra.graph.varies(factor.0)) {
            return None;
        }
        coefficients
            .get_mut(usize::try_from(power).ok()?)?
            .0
            .push((rest, coefficient));
    }
    // The leading coefficient is made positive, so that the formula has as few minus signs as it can.
    let leading = coefficients.iter().rfind(|poly| !poly.0.is_empty())?.clone();
    let leading = algebra.build(&leading, false);
    let sign = algebra.graph.evaluate(leading, &[], &mut values).signum();
    let [minus_c, minus_b, a] = [(0, -sign), (1, -sign), (2, sign)]
        .map(|(at, sign)| algebra.build(&coefficients[at].scaled(&content, 0, sign), false));
    let graph = &mut *algebra.graph;
    let roots = if a == Expr::ZERO {
        let b = graph.unary(Op::Neg, minus_b);
        vec![graph.apply(Op::Div, minus_c, b)]
    } else {
        let (square, product) = (graph.mul(minus_b, minus_b), graph.mul(a, minus_c));
        let discriminant = graph.add_scaled(square, 4.0, product);
        let (root, twice) = (graph.unary(Op::Sqrt, discriminant), graph.add(a, a));
        [Op::Add, Op::Sub]
            .map(|op| graph.apply(op, minus_b, root))
            .map(|top| graph.apply(Op::Div, top, twice))
            .to_vec()
    };
    let root = roots
        .into_iter()
        .find(|&root| (graph.evaluate(root, &[], &mut values) - near).abs() <= 1e-5 * near.abs() + 1e-7)?;
    Some(algebra.collect_only(root))
}
