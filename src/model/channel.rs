//! The agents that can communicate in a tick, and how many of them do in the mean.

use super::counter::CounterId;
use crate::math::expr::{Expr, Graph, Op};

#[derive(Clone, Debug)]
pub(crate) struct Channel {
    /// The agents of one stage that offer an action, and those that offer its co-action.
    pub sides: [Vec<CounterId>; 2],
    /// Whether all who can find a partner do.
    pub has_priority: bool,
    /// Each communication multiplies the weight of an outcome by this. With priority it only matters whether it is 0.
    pub odds: Expr,
}

/// What happens on a channel in the mean.
pub(crate) struct Traffic {
    /// The offers of each side.
    pub offered: [Expr; 2],
    /// The share of each side's offers that find a partner.
    pub shares: [Expr; 2],
}

impl Channel {
    /// Without priority, X offers and C partners make the k communications for which k² = odds (X - k)(C - k).
    pub(super) fn shares(&self, graph: &mut Graph, [first, second]: [Expr; 2]) -> [Expr; 2] {
        if self.has_priority {
            return [(first, second), (second, first)].map(|(rivals, partners)| {
                let share = graph.apply(Op::Limit, partners, rivals);
                self.if_willing(graph, share)
            });
        }
        let everyone = graph.add(first, second);
        if self.odds == Expr::ONE {
            return [second, first].map(|partners| graph.ratio(partners, everyone));
        }

        // This form of the root does not cancel, and holds at odds of 0 and 1 too.
        let gap = graph.sub(first, second);
        let gap = graph.mul(self.odds, gap);
        let two = graph.number(2.0);
        let square = graph.apply(Op::Pow, gap, two);
        let pairs = graph.mul(first, second);
        let pairs = graph.mul(self.odds, pairs);
        let discriminant = graph.add_scaled(square, 4.0, pairs);
        let discriminant = graph.unary(Op::Clamp, discriminant);
        let root = graph.unary(Op::Sqrt, discriminant);
        let everyone = graph.mul(self.odds, everyone);
        let divisor = graph.add(everyone, root);
        let twice = graph.scaled(2.0, self.odds);
        [second, first].map(|partners| {
            let weight = graph.mul(twice, partners);
            graph.ratio(weight, divisor)
        })
    }

    /// `value`, or 0 where the odds are.
    pub(super) fn if_willing(&self, graph: &mut Graph, value: Expr) -> Expr {
        let is_willing = graph.apply(Op::Gt, self.odds, Expr::ZERO);
        graph.mul(is_willing, value)
    }
}
