//! Equations made ready to be read: reduced if asked, simplified, and with their laws and assumptions.

use super::conservation::Law;
use super::echelon::Entry;
use super::equations::{Equations, Variable};
use crate::math::algebra::{Fixed, Simplifier, Style};
use crate::math::expr::{Expr, Graph, Memo, Node, Origin};
use crate::model::Timing;
use rustc_hash::FxHashSet;

#[derive(Clone, Debug, Default)]
pub(crate) struct Reading {
    pub reduce: bool,
    pub eliminate: Vec<usize>,
    pub full: bool,
}

/// A conservation law as it is printed, with no minus sign on either side.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Conserved {
    pub left: Expr,
    /// The side that has the total.
    pub right: Expr,
}

#[derive(Clone, Debug)]
pub(crate) struct Readable {
    pub equations: Equations,
    /// The laws that are not used up.
    pub laws: Vec<Conserved>,
    /// The eliminated variables, as named expressions.
    pub eliminated: Vec<Expr>,
    /// Expressions that are taken to be above zero.
    pub assumed: Vec<Expr>,
    /// The parameters that events use.
    pub named_by_events: Vec<Expr>,
}

impl Readable {
    pub fn new(mut equations: Equations, reading: &Reading) -> Self {
        let laws = equations.laws(&reading.eliminate);
        let Equations {
            graph,
            variables,
            rhs,
            pools,
            period,
            ..
        } = &mut equations;
        let all = graph.variables(rhs.len());
        let fix = |law: &Law| Fixed {
            variable: all[law.variable],
            value: law.solved(graph, variables, &all),
        };
        let style = Style {
            full: reading.full,
            eager: period.is_some(),
            fixed: laws.iter().map(fix).collect(),
        };

        let mut algebra = Simplifier::new(graph, style.clone());
        for own in rhs {
            *own = algebra.simplify(*own);
        }
        let assumed = pools
            .iter()
            .filter(|_| !reading.full)
            .map(|&pool| algebra.simplify(pool))
            .collect();

        let mut readable = if reading.reduce {
            let values: Vec<_> = style.fixed.iter().map(|law| algebra.simplify_sum(law.value)).collect();
            let mut readable = Self {
                equations,
                laws: Vec::new(),
                eliminated: Vec::new(),
                assumed,
                named_by_events: Vec::new(),
            };
            readable.reduce(
                &laws,
                &values,
                Style {
                    fixed: Vec::new(),
                    ..style
                },
            );
            readable
        } else {
            let laws = laws.iter().map(|law| state(law, variables, &mut algebra)).collect();
            Self {
                equations,
                laws,
                eliminated: Vec::new(),
                assumed,
                named_by_events: Vec::new(),
            }
        };

        readable.named_by_events = named_by_events(&mut readable.equations);
        readable.hide_flags();
        let mut seen = FxHashSet::default();
        readable
            .assumed
            .retain(|&pool| seen.insert(pool) && readable.equations.graph.literal(pool).is_none());
        readable
    }

    /// Prints a dial that a formula defines by that formula alone. The list of events says when it stops holding.
    fn hide_flags(&mut self) {
        let graph = &mut self.equations.graph;
        if graph
            .parameters
            .iter()
            .all(|parameter| parameter.origin != Origin::Flag)
        {
            return;
        }

        let is_flag = |graph: &Graph, expr| matches!(graph.node(expr), Node::Parameter(id) if graph.parameters[id].origin == Origin::Flag);
        let mut memo = Memo::default();
        for root in self
            .equations
            .rhs
            .iter_mut()
            .chain(&mut self.assumed)
            .chain(&mut self.eliminated)
        {
            *root = graph.rewrite(*root, &mut memo, &mut |graph, expr| match graph.node(expr) {
                Node::If(condition, _, formula) if is_flag(graph, condition) => formula,
                _ => expr,
            });
        }
    }

    /// Puts `values` in the place of the laws' variables, and simplifies again.
    fn reduce(&mut self, laws: &[Law], values: &[Expr], style: Style) {
        let mut elimination = self.equations.eliminate(laws);
        let Equations {
            graph, variables, rhs, ..
        } = &mut self.equations;
        for (law, value) in laws.iter().zip(graph.substitute(values, &elimination.values)) {
            // A plain alias or constant is put in place. Anything longer keeps its name.
            let named = graph.named(&variables[law.variable].name, value);
            elimination.values[law.variable] = if matches!(graph.node(value), Node::Apply(..)) {
                named
            } else {
                value
            };
            self.eliminated.push(named);
        }

        let roots = [elimination.keep(rhs), std::mem::take(&mut self.assumed)].concat();
        let roots = graph.substitute(&roots, &elimination.values);
        let mut algebra = Simplifier::new(graph, style);
        algebra.leave(&self.eliminated);

        *rhs = roots.into_iter().map(|root| algebra.simplify(root)).collect();
        self.assumed = rhs.split_off(elimination.kept.len());
        *variables = elimination.keep(variables);
    }
}

fn named_by_events(equations: &mut Equations) -> Vec<Expr> {
    let mut roots = Vec::new();
    for statement in &mut equations.interventions.statements {
        if let Timing::At { time, period } = statement.timing {
            roots.extend([time].into_iter().chain(period));
        }
        roots.extend(statement.expressions().map(|expr| *expr));
    }

    let graph = &equations.graph;
    let is_modellers =
        |&expr: &Expr| matches!(graph.node(expr), Node::Parameter(id) if graph.parameters[id].origin == Origin::Model);
    graph.below(&roots, |_| true).into_iter().filter(is_modellers).collect()
}

fn state(law: &Law, variables: &[Variable], algebra: &mut Simplifier) -> Conserved {
    let total = law.total(algebra.graph, variables);
    let mut conserved = Conserved {
        left: Expr::ZERO,
        right: algebra.simplify_sum(total),
    };

    let others = law.others.iter().map(|other| Entry {
        value: -other.value,
        ..*other
    });
    for Entry { column, value } in others.chain([Entry {
        column: law.variable,
        value: law.scale,
    }]) {
        let side = if value < 0 {
            &mut conserved.right
        } else {
            &mut conserved.left
        };
        let count = algebra.graph.variable(column);
        *side = algebra.graph.add_scaled(*side, value.abs() as f64, count);
    }
    conserved
}
