//! Statistics from the moments, with the closure's own distribution for probabilities and quantiles.

use crate::base::{Result, error};
use crate::derive::Analysis;
use crate::derive::closure::Closure;
use crate::math::expr::{Expr, Node, Op};
use crate::model::Statistic;

pub(super) fn of_statistics(closure: &mut Closure, counters: &[Expr], statistics: &[Statistic]) -> Result<Vec<Expr>> {
    let operands: Vec<_> = statistics.iter().flat_map(Statistic::operands).collect();
    let operands = closure.graph.substitute(&operands, counters);
    let readout = |(statistic, operands): (&Statistic, &[Expr])| match (*statistic, closure.graph.node(operands[0])) {
        (Statistic::Covariance(..), _) => {
            operands.iter().try_for_each(|&operand| linear(closure, operand))?;
            Ok(closure.covariance(operands[0], operands[1]))
        }
        (Statistic::Quantile(_, level), _) => quantile(closure, operands[0], level),
        (_, Node::Apply(op, ..)) if op.is_condition() => chance(closure, operands[0]),
        (Statistic::Chance(_), _) => chance(closure, operands[0]),
        _ => Ok(closure.expect(operands[0], &[], None)),
    };
    statistics.iter().zip(operands.chunks(2)).map(readout).collect()
}

fn linear(closure: &mut Closure, expr: Expr) -> Result<()> {
    if closure.degree(expr).is_some_and(|degree| degree <= 1) {
        return Ok(());
    }
    let found = error::unsupported(format!(
        "under `{}`, variances, probabilities and quantiles are of expressions that are linear in the populations",
        closure.analysis.name()
    ));
    Err(found.help("use `simulate` or `⟦analysis=exact⟧` for any other").into())
}

/// The mean and standard deviation of `value`, and of its logarithm if that is normal.
fn fit(closure: &mut Closure, value: Expr) -> Result<[(Expr, Expr); 2]> {
    linear(closure, value)?;
    let variance = closure.covariance(value, value);
    let graph = &mut *closure.graph;
    let (variance, square) = (graph.unary(Op::Clamp, variance), graph.mul(value, value));
    let relative = graph.ratio(variance, square);
    let widened = graph.add(Expr::ONE, relative);
    let (log_variance, log_mean) = (graph.unary(Op::Ln, widened), graph.unary(Op::Ln, value));
    Ok([
        (value, graph.unary(Op::Sqrt, variance)),
        (
            graph.add_scaled(log_mean, -0.5, log_variance),
            graph.unary(Op::Sqrt, log_variance),
        ),
    ])
}

/// `lognormal` where that is the analysis and the mean holds an individual, and else `normal`.
fn by_closure(closure: &mut Closure, mean: Expr, [normal, lognormal]: [Expr; 2]) -> Expr {
    let populous = if closure.analysis == Analysis::Lognormal {
        closure.graph.apply(Op::Ge, mean, Expr::ONE)
    } else {
        Expr::ZERO
    };
    closure.graph.choose(populous, lognormal, normal)
}

fn chance(closure: &mut Closure, condition: Expr) -> Result<Expr> {
    let (above, below) = match closure.graph.node(condition) {
        _ if !closure.graph.has_counts(condition) => return Ok(condition),
        Node::Apply(Op::Gt | Op::Ge, a, b) | Node::Apply(Op::Lt | Op::Le, b, a) => (a, b),
        _ => {
            let found = error::unsupported(format!(
                "under `{}`, a probability is of one inequality, such as `P(I>=750)`",
                closure.analysis.name()
            ));
            return Err(found.help("use `simulate` or `⟦analysis=exact⟧` for any other").into());
        }
    };
    let (value, bound, sign) = match (closure.graph.has_counts(above), closure.graph.has_counts(below)) {
        (true, false) => (above, below, 1.0),
        (false, true) => (below, above, -1.0),
        _ => (closure.graph.sub(above, below), Expr::ZERO, 1.0),
    };
    let fits = fit(closure, value)?;
    let graph = &mut *closure.graph;
    let floored = graph.unary(Op::Clamp, bound);
    let bounds = [bound, graph.unary(Op::Ln, floored)];
    let tails = [0, 1].map(|kind| {
        let gap = graph.sub(fits[kind].0, bounds[kind]);
        let gap = graph.add_scaled(Expr::ZERO, sign, gap);
        let z = graph.ratio(gap, fits[kind].1);
        let tail = graph.unary(Op::Phi, z);
        graph.choose(fits[kind].1, tail, condition)
    });
    // A difference of populations can be negative, so it is never log-normal.
    Ok(if graph.has_counts(above) && graph.has_counts(below) {
        tails[0]
    } else {
        by_closure(closure, value, tails)
    })
}

fn quantile(closure: &mut Closure, value: Expr, level: f64) -> Result<Expr> {
    let bisect = |(low, high): (f64, f64), _| {
        let middle = f64::midpoint(low, high);
        if Op::Phi.apply(middle, 0.0) < level {
            (middle, high)
        } else {
            (low, middle)
        }
    };
    let z = (0..64).fold((-40.0, 40.0), bisect).1;
    let [normal, log] = fit(closure, value)?.map(|(mean, deviation)| closure.graph.add_scaled(mean, z, deviation));
    let lognormal = closure.graph.unary(Op::Exp, log);
    Ok(by_closure(closure, value, [normal, lognormal]))
}
