//! What the runnable exports share: the solver's own equations, with its guards spelt out in ordinary operators.

use crate::derive::Equations;
use crate::engines::measure::Schedule;
use crate::engines::solve::{Numerics, Sharpness};
use crate::math::algebra::Sharing;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use crate::output::listing::{Listing, Naming};

pub(in crate::output) const FOR_RUNNING: Sharing = Sharing {
    repeated: 5,
    single: 150,
};

/// Equations with all that is needed to run them elsewhere.
pub(crate) struct Program {
    /// The name of the model's file, without its folder or extension.
    pub name: String,
    pub equations: Equations,
    /// The header and value of each column after `time`.
    pub columns: Vec<(String, Expr)>,
    pub schedule: Schedule,
    pub numerics: Numerics,
}

/// The same values from operators that every target has.
pub(crate) fn without_guards(graph: &mut Graph, roots: &[Expr]) -> Vec<Expr> {
    // A product needs its guard only if a factor can be infinite or undefined.
    let mut risky = Memo::default();
    let mut signs = Memo::default();
    let zero_if = |graph: &mut Graph, test: Expr, value: Expr| {
        let empty = graph.apply(Op::Eq, test, Expr::ZERO);
        graph.choose(empty, Expr::ZERO, value)
    };
    graph.rewrite_all(roots, |graph, expr| {
        let is_risky = |expr: Expr| risky.get(&expr).copied().unwrap_or(false);
        let node = graph.node(expr);
        let own = graph.has_counts(expr)
            && matches!(
                node,
                Node::Apply(Op::Div | Op::Fraction | Op::Pow | Op::Ln | Op::Sqrt, ..)
            )
            || node.inputs().any(is_risky);
        let plain = match node {
            Node::Twin { robust: inner, .. } | Node::Apply(Op::Frozen, inner, _) => inner,
            Node::Apply(Op::Clamp, a, _) if !own && !graph.has_counts(a) && graph.is_non_negative(a, &mut signs) => a,
            Node::Apply(Op::Clamp, a, _) => graph.apply(Op::Max, a, Expr::ZERO),
            Node::Apply(Op::Times, a, b) => {
                let product = graph.mul(a, b);
                [(a, b), (b, a)]
                    .into_iter()
                    .filter(|pair| is_risky(pair.1))
                    .fold(product, |product, pair| zero_if(graph, pair.0, product))
            }
            Node::Apply(op @ (Op::Ratio | Op::Fraction), a, b) => {
                let quotient = graph.apply(Op::Div, a, b);
                zero_if(graph, if op == Op::Ratio { b } else { a }, quotient)
            }
            Node::Apply(Op::Limit, a, Expr::ONE) => graph.apply(Op::Min, Expr::ONE, a),
            Node::Apply(op @ (Op::Limit | Op::Gate), a, b) => {
                let need = if op == Op::Gate {
                    graph.apply(Op::Min, Expr::ONE, b)
                } else {
                    b
                };
                let (share, some) = (graph.apply(Op::Div, a, need), graph.apply(Op::Gt, need, Expr::ZERO));
                let (capped, offered) = (
                    graph.apply(Op::Min, Expr::ONE, share),
                    graph.apply(Op::Gt, a, Expr::ZERO),
                );
                graph.choose(some, capped, if op == Op::Gate { Expr::ONE } else { offered })
            }
            _ => expr,
        };
        risky.insert(plain, own);
        plain
    })
}

/// A listing of several groups of expressions, which keeps the groups apart.
pub(in crate::output) fn list<const N: usize>(
    graph: &Graph,
    variables: &[&str],
    groups: [Vec<Expr>; N],
    naming: &Naming,
) -> (Listing, [Vec<Expr>; N]) {
    let mut graph = graph.clone();
    let roots = without_guards(&mut graph, &groups.concat());
    let listing = Listing::new(graph, variables, &roots, naming);
    let mut rest = listing.roots.iter().copied();
    let groups = groups.map(|group| rest.by_ref().take(group.len()).collect());
    (listing, groups)
}

impl Program {
    pub(in crate::output) fn names(&self) -> Vec<&str> {
        self.equations.names()
    }

    pub(in crate::output) fn starts(&self) -> Vec<Expr> {
        self.equations.starts()
    }

    pub(in crate::output) fn values(&self) -> Vec<Expr> {
        self.columns.iter().map(|column| column.1).collect()
    }

    /// The longest step for a solver that does not look for switches. If a rate has one, that is a small part of the run.
    pub(in crate::output) fn longest_step(&self) -> Option<f64> {
        const STEPS_WITH_SWITCHES: f64 = 1000.0;
        let span = self.schedule.times.last()? - self.schedule.start;
        let cautious =
            (span > 0.0 && Sharpness::of(&self.equations) > Sharpness::Gentle).then_some(span / STEPS_WITH_SWITCHES);
        self.numerics.max_step.or(cautious)
    }

    pub fn has_jump(&self) -> bool {
        self.equations.period.is_none() && Sharpness::of(&self.equations) == Sharpness::Jumping
    }

    /// The CSV header that `solve` would print.
    pub(in crate::output) fn header(&self) -> String {
        let mut header = String::new();
        crate::output::tables::write_header(
            &mut header,
            ["time"]
                .into_iter()
                .chain(self.columns.iter().map(|column| column.0.as_str())),
        );
        header.trim_end().to_owned()
    }

    /// The first time, the last and the count, if the rows are evenly spaced from the start.
    pub(in crate::output) fn grid(&self) -> Option<(f64, f64, usize)> {
        let times = &self.schedule.times;
        let (first, last) = (self.schedule.start, *times.last()?);
        let even = times.iter().enumerate().all(|(at, time)| {
            (first + (last - first) * at as f64 / (times.len() - 1) as f64 - time).abs() <= 1e-12 * (last - first)
        });
        even.then_some((first, last, times.len()))
    }
}
