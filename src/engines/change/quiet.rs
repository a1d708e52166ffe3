//! The time from which a model no longer depends on time, if there is one.

use crate::base::stack::deep;
use crate::base::{Result, Span, error};
use crate::math::expr::{Expr, Graph, Interval, Memo, Node, Op};
use crate::model::Requirement;

/// Times end here. What has not stopped changing by the square root of it is taken never to stop.
const END_OF_TIME: f64 = 1e30;
/// The search closes in by so many halvings, which is enough to waste little of a run.
const HALVINGS: usize = 8;

/// The expressions of a model that depend on time.
pub(crate) struct TimedParts {
    pub roots: Vec<Expr>,
    /// The rates and weights among them, for a message to point at.
    written: Vec<Requirement>,
}

impl TimedParts {
    pub fn new(graph: &Graph, roots: &[Expr], requirements: &[Requirement]) -> Self {
        Self {
            roots: roots.iter().copied().filter(|&root| graph.has_time(root)).collect(),
            written: requirements
                .iter()
                .copied()
                .filter(|own| graph.has_time(own.value))
                .collect(),
        }
    }

    /// A time, from `now` on, after which none of them changes while the parameters keep these values.
    pub fn quiet_from(&self, graph: &Graph, values: &[f64], now: f64) -> Result<f64> {
        let is_quiet = |wait: f64| {
            let mut future = Future::new(graph, values, now + wait);
            self.roots.iter().all(|&root| future.is_settled(root))
        };
        if is_quiet(0.0) {
            return Ok(now);
        }

        let latest = END_OF_TIME.sqrt();
        if !is_quiet(latest) {
            let mut future = Future::new(graph, values, now + latest);
            let restless = self.written.iter().find(|own| !future.is_settled(own.value));
            let found = error::unsettled("there is no steady state: the model depends on time for ever")
                .at(
                    restless.map_or(Span::default(), |own| own.span),
                    "this never stops changing",
                )
                .help("`solve` shows what it settles into; or hold the rate still with ⟦set⟧");
            return Err(found.into());
        }

        let mut enough = 1.0;
        while !is_quiet(enough) {
            enough *= 2.0;
        }
        let mut too_short = 0.0;
        for _ in 0..HALVINGS {
            let middle = f64::midpoint(too_short, enough);
            *(if is_quiet(middle) { &mut enough } else { &mut too_short }) = middle;
        }
        Ok(now + enough)
    }
}

/// What expressions do from some time on.
struct Future<'a> {
    graph: &'a Graph,
    values: &'a [f64],
    times: Interval,
    bounds: Memo<Interval>,
    settled: Memo<bool>,
}

impl<'a> Future<'a> {
    fn new(graph: &'a Graph, values: &'a [f64], from: f64) -> Self {
        Self {
            graph,
            values,
            times: Interval {
                low: from,
                high: END_OF_TIME,
            },
            bounds: Memo::default(),
            settled: Memo::default(),
        }
    }

    /// Those of an expression, whatever the counts.
    fn bounds(&mut self, expr: Expr) -> Interval {
        if let Some(&known) = self.bounds.get(&expr) {
            return known;
        }
        let bounds = deep(|| match self.graph.node(expr) {
            Node::Number(number) => Interval::point(number.value()),
            Node::Parameter(id) => Interval::point(self.values[id.index()]),
            Node::Time => self.times,
            Node::Variable(_) => Interval {
                low: 0.0,
                high: END_OF_TIME.sqrt() / 2.0,
            },
            Node::Apply(op, a, b) => Interval::apply(op, self.bounds(a), self.bounds(b)),
            Node::If(condition, yes, no) => Interval::choose(self.bounds(condition), self.bounds(yes), self.bounds(no)),
            Node::Named(_, body) | Node::Twin { robust: body, .. } => self.bounds(body),
        });
        self.bounds.insert(expr, bounds);
        bounds
    }

    fn is_settled(&mut self, expr: Expr) -> bool {
        if !self.graph.has_time(expr) || self.bounds(expr).is_point() {
            return true;
        }
        if let Some(&known) = self.settled.get(&expr) {
            return known;
        }

        let is_settled = deep(|| match self.graph.node(expr) {
            Node::Time => false,
            Node::If(condition, yes, _) if self.bounds(condition).low > 0.0 => self.is_settled(yes),
            Node::If(condition, _, no) if self.bounds(condition).high <= 0.0 => self.is_settled(no),
            Node::Apply(Op::Mul | Op::Times, a, b)
                if [a, b].iter().any(|&own| self.bounds(own) == Interval::point(0.0)) =>
            {
                true
            }
            node => node.inputs().all(|input| self.is_settled(input)),
        });
        self.settled.insert(expr, is_settled);
        is_settled
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::Sketch;

    fn quiet_from(text: &str) -> Option<f64> {
        let mut sketch = Sketch::new();
        let root = sketch.read(text);
        TimedParts::new(&sketch.graph, &[root], &[])
            .quiet_from(&sketch.graph, &sketch.graph.values(), 0.0)
            .ok()
    }

    #[test]
    fn a_change_that_ends_is_told_from_one_that_does_not() {
        for text in [
            "x * min(time, 30)",
            "if time < 30 then x * cos(time) else y",
            "(time < 30) * (x + mod(time, 7))",
        ] {
            assert!(
                quiet_from(text).is_some_and(|time| (30.0..30.2).contains(&time)),
                "{text}"
            );
        }
        for text in [
            "x * cos(time)",
            "x / (1 + time)",
            "if mod(time, 7) < 5 then x else y",
            "x * floor(time)",
        ] {
            assert_eq!(quiet_from(text), None, "{text}");
        }
    }
}
