//! Statistics from the moments, with the closure's own distribution for probabilities and quantiles.

use super::closure::Closure;
use crate::base::{Error, Result, error};
use crate::derive::request::Analysis;
use crate::math::expr::{Expr, Graph, Node, Op};
use crate::model::Statistic;

pub(super) fn of_statistics(closure: &mut Closure, counters: &[Expr], statistics: &[Statistic]) -> Result<Vec<Expr>> {
    let operands: Vec<_> = statistics.iter().flat_map(Statistic::operands).collect();
    let operands = closure.graph.substitute(&operands, counters);

    let mut readouts = Vec::new();
    for (statistic, &[a, b]) in statistics.iter().zip(operands.as_chunks().0) {
        let is_condition = matches!(closure.graph.node(a), Node::Apply(op, ..) if op.is_condition());
        readouts.push(match *statistic {
            Statistic::Covariance(..) => {
                require_linear(closure, a)?;
                require_linear(closure, b)?;
                closure.covariance(a, b)
            }
            Statistic::Quantile(_, level) => quantile(closure, a, level)?,
            Statistic::Chance(_) => chance(closure, a)?,
            _ if is_condition => chance(closure, a)?,
            _ => closure.expect(a, &[], None),
        });
    }
    Ok(readouts)
}

fn only(closure: &Closure, what: &str) -> Error {
    error::unsupported(format!("under `{}`, {what}", closure.analysis.name()))
        .help("use `simulate` or `⟦analysis=exact⟧` for any other")
        .into()
}

fn require_linear(closure: &mut Closure, expr: Expr) -> Result<()> {
    match closure.degree(expr) {
        Some(0 | 1) => Ok(()),
        _ => Err(only(
            closure,
            "variances, probabilities and quantiles are of expressions that are linear in the populations",
        )),
    }
}

#[derive(Clone, Copy)]
struct Normal {
    mean: Expr,
    deviation: Expr,
}

/// The two distributions that have the mean and variance of some value.
struct Fit {
    normal: Normal,
    /// That of its logarithm, if the value is log-normal.
    of_logarithm: Normal,
}

fn fit(closure: &mut Closure, value: Expr) -> Result<Fit> {
    require_linear(closure, value)?;
    let variance = closure.covariance(value, value);
    let graph = &mut *closure.graph;
    let variance = graph.unary(Op::Clamp, variance);

    let square = graph.mul(value, value);
    let relative = graph.ratio(variance, square);
    let widened = graph.add(Expr::ONE, relative);
    let log_variance = graph.unary(Op::Ln, widened);
    let log_mean = graph.unary(Op::Ln, value);
    Ok(Fit {
        normal: Normal {
            mean: value,
            deviation: graph.unary(Op::Sqrt, variance),
        },
        of_logarithm: Normal {
            mean: graph.add_scaled(log_mean, -0.5, log_variance),
            deviation: graph.unary(Op::Sqrt, log_variance),
        },
    })
}

/// `lognormal` where that is the analysis and the mean holds an individual, and else `normal`.
fn by_closure(closure: &mut Closure, mean: Expr, normal: Expr, lognormal: Expr) -> Expr {
    if closure.analysis != Analysis::Lognormal {
        return normal;
    }
    let is_populous = closure.graph.apply(Op::Ge, mean, Expr::ONE);
    closure.graph.choose(is_populous, lognormal, normal)
}

fn chance(closure: &mut Closure, condition: Expr) -> Result<Expr> {
    let (above, below) = match closure.graph.node(condition) {
        _ if !closure.graph.has_counts(condition) => return Ok(condition),
        Node::Apply(Op::Gt | Op::Ge, a, b) | Node::Apply(Op::Lt | Op::Le, b, a) => (a, b),
        _ => return Err(only(closure, "a probability is of one inequality, such as `P(I>=750)`")),
    };
    let is_difference = closure.graph.has_counts(above) && closure.graph.has_counts(below);
    let (value, bound, sign) = if is_difference {
        (closure.graph.sub(above, below), Expr::ZERO, 1.0)
    } else if closure.graph.has_counts(above) {
        (above, below, 1.0)
    } else {
        (below, above, -1.0)
    };

    // With no spread, the condition at the mean is the answer.
    let tail = |graph: &mut Graph, Normal { mean, deviation }, bound: Expr| {
        let gap = graph.sub(mean, bound);
        let gap = graph.scaled(sign, gap);
        let z = graph.ratio(gap, deviation);
        let tail = graph.unary(Op::Phi, z);
        graph.choose(deviation, tail, condition)
    };
    let fit = fit(closure, value)?;
    let graph = &mut *closure.graph;
    let floored = graph.unary(Op::Clamp, bound);
    let log_bound = graph.unary(Op::Ln, floored);
    let normal = tail(graph, fit.normal, bound);
    let lognormal = tail(graph, fit.of_logarithm, log_bound);

    // A difference of populations can be negative, so it is never log-normal.
    Ok(if is_difference {
        normal
    } else {
        by_closure(closure, value, normal, lognormal)
    })
}

fn quantile(closure: &mut Closure, value: Expr, level: f64) -> Result<Expr> {
    let z = normal_quantile(level);
    let fit = fit(closure, value)?;
    let [normal, logarithm] =
        [fit.normal, fit.of_logarithm].map(|own| closure.graph.add_scaled(own.mean, z, own.deviation));
    let lognormal = closure.graph.unary(Op::Exp, logarithm);
    Ok(by_closure(closure, value, normal, lognormal))
}

/// By bisection, to the last bit.
fn normal_quantile(level: f64) -> f64 {
    /// The tail beyond this is less than the smallest float.
    const FURTHEST: f64 = 40.0;

    let mut low = -FURTHEST;
    let mut high = FURTHEST;
    for _ in 0..u64::BITS {
        let middle = f64::midpoint(low, high);
        if Op::Phi.apply(middle, 0.0) < level {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_quantiles_of_the_normal_are_those_of_the_tables() {
        assert!((super::normal_quantile(0.975) - 1.959_963_984_54).abs() < 1e-10);
        assert!((super::normal_quantile(0.001) + 3.090_232_306_17).abs() < 1e-10);
    }
}
