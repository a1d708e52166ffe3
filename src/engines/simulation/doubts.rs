//! Splits each rate that depends on time into a part that is certain and a part that is in doubt.
//!
//! Within a stretch of the timeline, each rate lies between two bounds that do not depend on time. An engine runs on the
//! lower bounds, just as it would on constant rates, and on one more event, the *doubt*, whose rate is all that the upper
//! bounds add. Only when the doubt happens are the true rates worked out, to see which jump it was, if any. This is
//! thinning (Lewis and Shedler 1979), so it is exact, and a cosine is seldom needed.

use crate::math::expr::{Bounds, Envelope, Expr, Graph, Interval, Memo, Node, Op, Separated, Separator};

/// The cells that a state has for each driver: its two bounds, the least that it is above zero, and how much more it can be.
const LOW: usize = 0;
const HIGH: usize = 1;
const LEAST: usize = 2;
const SPREAD: usize = 3;
pub(super) const CELLS: usize = 4;

pub(super) fn cells_of(Interval { low, high }: Interval) -> [f64; CELLS] {
    let least = low.max(0.0);
    [low, high, least, high.max(0.0) - least]
}

/// The same alarm, in which each rate that it tests has the factors that the engine works out anyway.
pub(super) fn with_factors_shared(graph: &mut Graph, separator: &mut Separator, alarm: Expr) -> Expr {
    if !graph.has_time(alarm) {
        return alarm;
    }
    graph.rewrite_one(alarm, |graph, expr| {
        let Node::Apply(Op::Lt, rate, lowest) = graph.node(expr) else {
            return expr;
        };
        let Some(Separated { of_time, of_counts }) = separator.separate(graph, rate) else {
            return expr;
        };
        let product = graph.mul(of_time, of_counts);
        graph.apply(Op::Lt, product, lowest)
    })
}

/// One in which each driver lies between two variables, from `first` on.
pub(super) fn envelope<'g>(graph: &'g mut Graph, drivers: &[Expr], first: usize) -> Envelope<'g> {
    let mut known = Memo::default();
    for (position, &driver) in (first..).step_by(CELLS).zip(drivers) {
        known.insert(
            driver,
            Bounds {
                low: graph.variable(position + LOW),
                high: graph.variable(position + HIGH),
            },
        );
    }
    Envelope::new(graph, known)
}

/// What the rates can have beyond their lower bounds.
pub(super) struct Doubts {
    pub doubtful: Vec<usize>,
    pub excesses: Vec<Expr>,
    pub total: Expr,
}

impl Doubts {
    pub fn split_off(envelope: &mut Envelope, rates: &mut [Expr], separated: &[Option<Separated>]) -> Self {
        let mut doubtful = Vec::new();
        let mut excesses = Vec::new();
        let mut widths = Vec::new();
        for (number, rate) in rates.iter_mut().enumerate() {
            if !envelope.graph.has_time(*rate) {
                continue;
            }
            let Range { low, width } = match separated[number] {
                Some(separated) => of_product(envelope, separated),
                None => of_any_rate(envelope, *rate),
            };
            doubtful.push(number);
            excesses.push(envelope.graph.sub(*rate, low));
            widths.push(width);
            *rate = low;
        }
        Self {
            doubtful,
            excesses,
            total: envelope.graph.balanced_sum(widths),
        }
    }
}

/// The least that a rate can be, and how much more.
struct Range {
    low: Expr,
    width: Expr,
}

fn of_any_rate(envelope: &mut Envelope, rate: Expr) -> Range {
    let Bounds { low, high } = envelope.bounds(rate);
    let low = envelope.graph.unary(Op::Clamp, low);
    Range {
        low,
        width: envelope.graph.sub(high, low),
    }
}

/// This takes only two multiplications.
fn of_product(envelope: &mut Envelope, Separated { of_time, of_counts }: Separated) -> Range {
    let low = envelope.bounds(of_time).low;
    let graph = &mut *envelope.graph;
    let first_cell = graph.as_variable(low).expect("a factor of time is a driver");

    let least = graph.variable(first_cell + LEAST);
    let spread = graph.variable(first_cell + SPREAD);
    Range {
        low: graph.times(least, of_counts),
        width: graph.times(spread, of_counts),
    }
}
