//! Equations made ready to be read: reduced if asked, simplified, and with their laws and assumptions.

use super::Equations;
use crate::math::algebra::{Simplifier, Style};
use crate::math::expr::{Expr, Node};

#[derive(Clone, Debug, Default)]
pub(crate) struct Reading {
    pub reduce: bool,
    pub eliminate: Vec<usize>,
    pub full: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Readable {
    pub equations: Equations,
    /// The two sides of each conservation law that is not used up.
    pub laws: Vec<(Expr, Expr)>,
    /// The eliminated variables, as named expressions.
    pub eliminated: Vec<Expr>,
    /// Expressions that are taken to be above zero.
    pub assumed: Vec<Expr>,
}

impl Readable {
    pub fn new(mut equations: Equations, reading: &Reading) -> Self {
        let laws = equations.laws(&reading.eliminate);
        let all: Vec<_> = (0..equations.rhs.len())
            .map(|at| equations.graph.variable(at))
            .collect();
        let (graph, variables) = (&mut equations.graph, &equations.variables);
        let fixed: Vec<_> = laws
            .iter()
            .map(|law| (all[law.variable], law.solved(graph, variables, &all)))
            .collect();
        let style = Style {
            full: reading.full,
            eager: equations.period.is_some(),
            fixed: fixed
                .iter()
                .map(|&(variable, value)| crate::math::algebra::Fixed { variable, value })
                .collect(),
        };
        let mut algebra = Simplifier::new(graph, style.clone());
        let mut rhs: Vec<_> = equations.rhs.iter().map(|&rhs| algebra.simplify(rhs)).collect();
        let mut assumed: Vec<_> = equations
            .pools
            .iter()
            .filter(|_| !reading.full)
            .map(|&pool| algebra.simplify(pool))
            .collect();
        let (mut stated, mut eliminated) = (Vec::new(), Vec::new());
        if reading.reduce {
            let values: Vec<_> = fixed.iter().map(|law| algebra.simplify_sum(law.1)).collect();
            let (kept, mut new) = equations.eliminate(&laws);
            let graph = &mut equations.graph;
            for (law, value) in laws.iter().zip(graph.substitute(&values, &new)) {
                // A plain alias or constant is put in place. Anything longer keeps its name.
                let named = graph.named(&equations.variables[law.variable].name, value);
                new[law.variable] = if matches!(graph.node(value), Node::Apply(..)) {
                    named
                } else {
                    value
                };
                eliminated.push(named);
            }
            let roots = graph.substitute(&kept.iter().map(|&at| rhs[at]).chain(assumed).collect::<Vec<_>>(), &new);
            let mut algebra = Simplifier::new(
                graph,
                Style {
                    fixed: Vec::new(),
                    ..style
                },
            );
            algebra.leave(&eliminated);
            rhs = roots.into_iter().map(|root| algebra.simplify(root)).collect();
            assumed = rhs.split_off(kept.len());
            equations.variables = kept.into_iter().map(|at| equations.variables[at].clone()).collect();
        } else {
            for law in &laws {
                let total = law.total(algebra.graph, variables);
                let mut sides = [Expr::ZERO, algebra.simplify_sum(total)];
                for (at, weight) in law
                    .others
                    .iter()
                    .map(|&(at, weight)| (at, -weight))
                    .chain([(law.variable, law.scale)])
                {
                    let side = &mut sides[usize::from(weight < 0)];
                    *side = algebra.graph.add_scaled(*side, weight.abs() as f64, all[at]);
                }
                stated.push((sides[0], sides[1]));
            }
        }
        let mut seen = rustc_hash::FxHashSet::default();
        assumed.retain(|&pool| seen.insert(pool) && equations.graph.literal(pool).is_none());
        equations.rhs = rhs;
        Self {
            equations,
            laws: stated,
            eliminated,
            assumed,
        }
    }
}
