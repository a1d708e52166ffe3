//! Keeps a reaction from taking what is not there, and says when it has to.

use super::Reaction;
use super::rate::{Ending, Factored};
use crate::base::{Diagnostic, note};
use crate::math::expr::{Expr, Graph, Op};
use crate::model::{Amount, Caution, Forms};

/// In equations, a count or a rate below this is nothing.
const TRACE: f64 = 1e-9;
/// The solver's error does not take a rate this far below zero.
const SURELY_NEGATIVE: f64 = -1e-6;

/// One reactant of a reaction.
pub(super) struct Need {
    pub amount: Amount,
    /// Whether there is less of it afterwards, as there is not of a catalyst.
    pub is_used_up: bool,
    /// Whether the exact rate is already 0 on too few of it.
    pub waits: bool,
    /// That of the rate in a large population.
    pub ending: Ending,
}

impl Need {
    pub fn all(
        graph: &mut Graph,
        reaction: &Reaction,
        amounts: &[Amount],
        [exact, limit]: [&Factored; 2],
    ) -> Vec<Self> {
        let given = super::summed(&reaction.products);
        let need = |(at, &amount): (usize, &Amount)| {
            let back = given.binary_search_by_key(&amount.counter, |own| own.counter);
            Self {
                amount,
                is_used_up: back.map_or(0, |place| given[place].count) < amount.count,
                waits: exact.endings[at] != Ending::Unknown && exact.is_zero_on_too_few(graph, amount),
                ending: limit.endings[at],
            }
        };
        amounts.iter().enumerate().map(need).collect()
    }

    pub fn is_met(&self, graph: &mut Graph) -> Expr {
        let held = self.amount.counter.count(graph);
        let least = graph.number(self.amount.count.into());
        graph.apply(Op::Ge, held, least)
    }

    /// The test that stops the reaction in equations, where its rate gives no sign of stopping by itself.
    ///
    /// The solver slides along it, so the reaction then takes just what arrives.
    pub fn stop(&self, graph: &mut Graph) -> Option<Expr> {
        (self.ending == Ending::Unknown).then(|| self.has_any(graph))
    }

    fn has_any(&self, graph: &mut Graph) -> Expr {
        let held = self.amount.counter.count(graph);
        graph.apply(Op::Gt, held, Expr::ZERO)
    }

    /// The same rates, held back wherever they would take more than there is.
    pub fn guard(&self, graph: &mut Graph, rates: Forms) -> Forms {
        let is_met = if self.waits { Expr::ONE } else { self.is_met(graph) };
        let mut in_equations = |rate: Expr| {
            if self.ending == Ending::Fading {
                return rate;
            }
            let has_any = self.has_any(graph);
            let stopped = graph.times(rate, has_any);
            // A paper would not print a test that changes no value.
            if self.ending == Ending::Sudden {
                graph.twin(rate, stopped)
            } else {
                stopped
            }
        };
        Forms {
            limit: in_equations(rates.limit),
            moments: in_equations(rates.moments),
            exact: graph.times(rates.exact, is_met),
        }
    }

    /// The condition that `rates`, which have no guards, are held back for want of this.
    pub fn is_lacking(&self, graph: &mut Graph, rates: Forms) -> Forms {
        let held = self.amount.counter.count(graph);
        let trace = graph.number(TRACE);
        let least = graph.number(self.amount.count.into());
        let is_short = graph.apply(Op::Lt, held, least);
        // A count on which the solver slides is a trace away from zero. One that only fades never runs out.
        let is_empty = graph.apply(Op::Le, held, if self.is_used_up { trace } else { Expr::ZERO });

        let mut runs_while = |rate: Expr, condition: Expr| {
            let is_running = graph.apply(Op::Gt, rate, trace);
            graph.apply(Op::And, is_running, condition)
        };
        let mut lacks = Forms::same(Expr::ZERO);
        if self.ending == Ending::Unknown {
            lacks.limit = runs_while(rates.limit, is_empty);
            lacks.moments = lacks.limit;
        }
        if !self.waits {
            lacks.exact = runs_while(rates.exact, is_short);
            lacks.moments = runs_while(rates.moments, is_short);
        }
        lacks
    }
}

pub(super) fn on_lack(reaction: &Reaction, species: &str) -> Diagnostic {
    note(format!(
        "`{}` lacks `{species}` {}, and is held back",
        reaction.name,
        Caution::WHEN
    ))
    .at(reaction.span, "this is above zero even then")
    .help("a reaction needs its reactants; the original tools let counts go below zero instead")
}

/// The condition that a rate such as `k*A*(A - 1)` is below zero, on a fraction of an individual.
pub(super) fn is_negative(graph: &mut Graph, rate: Expr) -> Forms {
    let lowest = graph.number(SURELY_NEGATIVE);
    Forms {
        limit: graph.apply(Op::Lt, rate, lowest),
        ..Forms::same(Expr::ZERO)
    }
}

pub(super) fn on_negative(reaction: &Reaction) -> Diagnostic {
    note(format!(
        "the rate of `{}` is below zero {}, and is taken as 0",
        reaction.name,
        Caution::WHEN
    ))
    .at(reaction.span, "this has only a fraction of what it needs")
    .help("the original tools run the reaction backwards instead; with so few, `simulate` is the better guide")
}
