//! The equations of the infected alone, and how much of them is new infection.

use crate::derive::equations::Equations;
use crate::math::expr::{Expr, Graph};
use crate::model::{Dynamics, Events, PopulationModel};
use rustc_hash::FxHashMap;

/// A law whose total is less than this has none.
const ROUNDING: f64 = 1e-9;

pub(crate) struct Rare {
    /// The variables that count the infected, without any that only follow others.
    pub infected: Vec<usize>,
    /// The derivative of each, or its next value.
    pub slopes: Vec<Expr>,
    /// The part of that which is new infection. A recurrence has none, since it has no jumps.
    pub births: Option<Vec<Expr>>,
    pub following: Following,
    /// Each variable, or what it is if it follows others.
    pub followed: Vec<Expr>,
}

/// How one of the slopes depends on one variable.
#[derive(Clone, Copy)]
pub(crate) struct Link<Value = Expr> {
    /// The place among the infected of the one that changes.
    pub row: usize,
    pub variable: usize,
    pub slope: Value,
    pub births: Value,
}

/// Which counts follow the infected by a conservation law.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Following {
    /// Those that are sums of the infected alone, as in `Transmitter = I`.
    Mirrors,
    /// Those too that the infected are taken from, for a model that writes them as `N - S`.
    All,
}

/// Each variable, or what a law makes it.
fn followed(equations: &mut Equations, is_infected: &[bool], following: Following) -> Vec<Expr> {
    let mut values = equations.graph.variables(is_infected.len());
    let others: Vec<_> = (0..is_infected.len()).filter(|&own| !is_infected[own]).collect();

    for law in equations.laws(&others) {
        let graph = &mut equations.graph;
        let total = law.total(graph, &equations.variables);
        let is_of_infected = law
            .others
            .iter()
            .all(|other| is_infected[other.column] && other.value > 0);
        if is_of_infected && !law.others.is_empty() && graph.current(total).abs() < ROUNDING {
            let mut sum = Expr::ZERO;
            for other in &law.others {
                sum = graph.add_scaled(sum, other.value as f64 / law.scale as f64, values[other.column]);
            }
            values[law.variable] = sum;
        } else if following == Following::All && !is_infected[law.variable] {
            values[law.variable] = law.solved(graph, &equations.variables, &values);
        }
    }
    values
}

/// What each of the `infected` gains from the jumps that raise their number.
fn births(events: &Events, graph: &mut Graph, infected: &[usize]) -> Vec<Expr> {
    let joint = events.reactions(graph).filter(|_| events.flows_follow_activities());
    let mut terms = vec![Vec::new(); infected.len()];
    for reaction in joint.unwrap_or_else(|| events.flows_as_reactions()) {
        let among_infected = |counter: usize| infected.binary_search(&counter).ok();
        let changes = || {
            reaction
                .jump
                .iter()
                .filter_map(|own| Some((among_infected(own.counter.index())?, own.by)))
        };
        if changes().map(|(_, by)| i64::from(by)).sum::<i64>() > 0 {
            for (row, by) in changes().filter(|&(_, by)| by > 0) {
                terms[row].push(graph.scaled(by.into(), reaction.rate));
            }
        }
    }
    terms.into_iter().map(|own| graph.long_sum(own)).collect()
}

/// Equations have no jumps. There, a gain is new infection unless it comes from the other infected alone.
fn births_in_gains(equations: &mut Equations, infected: &[usize]) -> Vec<Expr> {
    let graph = &mut equations.graph;
    let mut births = Vec::new();
    for &own in infected {
        let gain = equations.gain_loss[own].gain;
        let passed_on = graph.rewrite_one(gain, |graph, expr| match graph.as_variable(expr) {
            Some(other) if other == own || infected.binary_search(&other).is_err() => Expr::ZERO,
            _ => expr,
        });
        births.push(graph.sub(gain, passed_on));
    }
    births
}

impl Rare {
    /// `equations` are the mean field of `model`, with nobody infected at the start. Any time in a rate has no effect.
    pub fn new(model: &PopulationModel, equations: &mut Equations, is_infected: &[bool], following: Following) -> Self {
        let values = followed(equations, is_infected, following);
        let is_own = |&own: &usize| is_infected[own] && equations.graph.as_variable(values[own]) == Some(own);
        let infected: Vec<_> = (0..is_infected.len()).filter(is_own).collect();

        let births = match &model.dynamics {
            Dynamics::Events(events) => Some(births(events, &mut equations.graph, &infected)),
            Dynamics::GainLoss(_) => Some(births_in_gains(equations, &infected)),
            Dynamics::Ticks(_) => None,
        };
        let slopes: Vec<_> = infected.iter().map(|&own| equations.rhs[own]).collect();
        Self {
            slopes: equations.graph.substitute(&slopes, &values),
            births: births.map(|births| {
                let births = equations.graph.at_time(&births, Expr::ZERO);
                equations.graph.substitute(&births, &values)
            }),
            following,
            followed: values,
            infected,
        }
    }

    /// Each derivative that may not be zero, by rows.
    pub fn links(&self, graph: &mut Graph) -> Vec<Link> {
        let mut links = Vec::new();
        for (row, &slope) in self.slopes.iter().enumerate() {
            let births = self
                .births
                .as_ref()
                .map_or(Vec::new(), |births| graph.gradient(births[row]));
            let births: FxHashMap<_, _> = births.into_iter().map(|own| (own.variable, own.value)).collect();
            links.extend(graph.gradient(slope).into_iter().map(|own| Link {
                row,
                variable: own.variable,
                slope: own.value,
                births: births.get(&own.variable).copied().unwrap_or(Expr::ZERO),
            }));
        }
        links
    }
}
