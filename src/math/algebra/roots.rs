//! Fixed points in closed form.

use super::poly::{Monomial, Poly, Term};
use super::simplify::{Simplifier, Style};
use crate::math::expr::{Expr, Graph, Memo, Node, Op};

/// A fixed point that was found this close to 0 is 0.
const NEARLY_ZERO: f64 = 1e-6;
/// A formula is that of a fixed point if it agrees with it to within these.
const RELATIVE_ERROR: f64 = 1e-5;
const ABSOLUTE_ERROR: f64 = 1e-7;

/// The root of `change`, in variable 0, that lies at `near`, if it solves a linear or quadratic equation.
pub(crate) fn closed_form(graph: &mut Graph, change: Expr, near: f64) -> Option<Expr> {
    let mut values = Memo::default();
    let smooth = graph.rewrite_one(change, |graph, expr| side_in_force(graph, expr, near, &mut values));

    let unknown = graph.variable(0);
    let mut algebra = Simplifier::new(
        graph,
        Style {
            eager: true,
            ..Style::default()
        },
    );
    let poly = algebra.expand(smooth)?;
    let poly = algebra.open_sums(poly.times_monomial(&poly.denominator()))?;
    let content = poly.content();
    if near.abs() < NEARLY_ZERO && content.power_of(unknown) > 0 {
        return Some(Expr::ZERO);
    }

    let coefficients = by_power(algebra.graph, poly.over_monomial(&content), unknown)?;
    let is_near = |value: f64| (value - near).abs() <= RELATIVE_ERROR * near.abs() + ABSOLUTE_ERROR;
    let root = roots(&mut algebra, coefficients)?
        .into_iter()
        .find(|&root| is_near(algebra.graph.current(root)))?;

    // It is collected and cancelled, but a quotient stays in one piece.
    let grouped = algebra.group(root);
    Some(algebra.factored(&grouped))
}

/// Each `min`, `max` and condition takes the side that it has at `near`.
fn side_in_force(graph: &mut Graph, expr: Expr, near: f64, values: &mut Memo<f64>) -> Expr {
    let mut value = |expr| graph.evaluate(expr, &[near], values);
    match graph.node(expr) {
        _ if !graph.has_counts(expr) => expr,
        Node::Named(_, body) | Node::Twin { readable: body, .. } => body,
        Node::If(condition, then, _) if value(condition) > 0.0 => then,
        Node::If(_, _, otherwise) => otherwise,
        Node::Apply(Op::Min | Op::Max, a, _) if value(expr) == value(a) => a,
        Node::Apply(Op::Min | Op::Max, _, b) => b,
        Node::Apply(Op::Limit | Op::Gate, ..) if value(expr) == 1.0 => Expr::ONE,
        Node::Apply(Op::Gate, a, b) if value(b) >= 1.0 => a,
        Node::Apply(Op::Limit | Op::Gate, a, b) => graph.ratio(a, b),
        _ => expr,
    }
}

/// The coefficients of 1, `unknown` and its square, if the polynomial has no other dependence on it.
fn by_power(graph: &Graph, poly: Poly, unknown: Expr) -> Option<[Poly; 3]> {
    let mut coefficients: [Poly; 3] = Default::default();
    for Term { monomial, coefficient } in poly.terms {
        let power = monomial.power_of(unknown);
        let monomial = monomial.times_power(&Monomial::atom(unknown), -power);
        if monomial.factors.iter().any(|factor| graph.has_counts(factor.atom)) {
            return None;
        }
        coefficients
            .get_mut(usize::try_from(power).ok()?)?
            .terms
            .push(Term { monomial, coefficient });
    }
    Some(coefficients)
}

/// The roots of c + bx + ax².
fn roots(algebra: &mut Simplifier, [c, b, a]: [Poly; 3]) -> Option<Vec<Expr>> {
    // The leading coefficient is made positive, so that the formula has as few minus signs as it can.
    let leading = algebra.build_sorted([&a, &b, &c].into_iter().find(|poly| poly.len() > 0)?);
    let sign = algebra.graph.current(leading).signum();
    let minus_c = algebra.build_sorted(&c.scaled(-sign));
    let minus_b = algebra.build_sorted(&b.scaled(-sign));
    let a = algebra.build_sorted(&a.scaled(sign));

    let graph = &mut *algebra.graph;
    if a == Expr::ZERO {
        let b = graph.unary(Op::Neg, minus_b);
        return Some(vec![graph.div(minus_c, b)]);
    }

    let square = graph.mul(minus_b, minus_b);
    let product = graph.mul(a, minus_c);
    let discriminant = graph.add_scaled(square, 4.0, product);
    let radical = graph.unary(Op::Sqrt, discriminant);
    let twice = graph.add(a, a);
    let numerators = [graph.add(minus_b, radical), graph.sub(minus_b, radical)];
    Some(numerators.map(|numerator| graph.div(numerator, twice)).into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::Sketch;

    fn root(change: &str, near: f64) -> Option<String> {
        let mut sketch = Sketch::new();
        let change = sketch.read(change);
        closed_form(&mut sketch.graph, change, near).map(|root| sketch.print(root))
    }

    #[test]
    fn the_root_is_the_one_that_was_reached() {
        assert_eq!(root("x*(p - x)", Sketch::P).as_deref(), Some("p"));
        assert_eq!(root("x*(p - x)", 0.0).as_deref(), Some("0"));
        assert_eq!(root("min(p, 5*x) - x", Sketch::P).as_deref(), Some("p"));
        assert_eq!(root("x*(p - x)", 5.0), None);
        assert_eq!(root("p - x^3", Sketch::P.cbrt()), None);
    }
}
