//! Equations for central moments by Dynkin's formula, and the linear noise approximation, on the reduced system.

mod readouts;

use super::closure::Closure;
use super::jumps::{Index, joined, jump_moments, splits};
use super::{Analysis, Caution, Equations, MeanField, Request, Variable, mean_field};
use crate::base::memory;
use crate::base::{Result, error, listed, warning};
use crate::math::expr::{Expr, Memo, Node, Op};
use crate::model::Statistic;
use crate::model::{EQUATION_LIMIT, Events, PopulationModel};
use std::collections::BTreeMap;
use std::sync::Arc;

const INSTEAD: &str = "lower the order, or use `simulate`";

/// Every product of 2 to `order` of the variables, lower degrees first.
fn indices(variables: usize, order: usize) -> Result<Vec<Index>> {
    let count = (1..=order).fold(1.0, |count, k| count * (variables + k) as f64 / k as f64) - 1.0;
    if count > EQUATION_LIMIT as f64 {
        let found = error::unsupported(format!(
            "the moments of {variables} variables to order {order} need {count:.0} equations, more than the limit of 1,000,000"
        ));
        return Err(found.help(INSTEAD).into());
    }
    memory::require(count as usize, "moment equations", memory::EQUATION_BYTES).map_err(|found| found.help(INSTEAD))?;
    let (mut all, mut next): (Vec<Index>, _) = ((0..variables).map(|at| vec![at]).collect(), 0);
    while let Some(index) = all.get(next).filter(|index| index.len() < order).cloned() {
        all.extend((index[index.len() - 1]..variables).map(|more| joined(&index, &[more])));
        next += 1;
    }
    Ok(all.split_off(variables))
}

pub(super) fn derive(
    model: &PopulationModel,
    events: &Events,
    request: &Request,
    statistics: &[Statistic],
) -> Result<Equations> {
    if events.throughputs.is_some() {
        return Err(
            error::unsupported("Hillston's method gives means only, with no events to take moments of")
                .help("use `⟦method=stirling⟧`")
                .into(),
        );
    }
    let order = if request.analysis == Analysis::Lna && request.raw.is_none() {
        2
    } else {
        request.order
    };
    let mut equations = mean_field::derive(model, &Request::default(), &[])?;
    let mean_field = (request.analysis == Analysis::Lna).then(|| equations.clone());
    let laws = if request.raw == Some(super::Raw::Whole) {
        Vec::new()
    } else {
        equations.laws(&request.eliminate)
    };
    let (kept, mut values) = equations.eliminate(&laws);
    let higher = indices(kept.len(), order)?;
    let eliminated: Vec<_> = laws.iter().map(|law| &model.counters[law.variable].name).collect();
    for law in &laws {
        let graph = &mut equations.graph;
        values[law.variable] = graph.named(&model.counters[law.variable].name, values[law.variable]);
    }
    let mut numbers = vec![None; values.len()];
    kept.iter().enumerate().for_each(|(new, &old)| numbers[old] = Some(new));
    let mut jumps = jump_moments(&mut equations.graph, events, &numbers, order);
    jumps.extend(
        kept.iter()
            .enumerate()
            .map(|(new, &old)| (vec![new], equations.rhs[old])),
    );
    let plain =
        equations.graph.rewrite_all(
            &jumps.values().copied().collect::<Vec<_>>(),
            |graph, expr| match graph.node(expr) {
                Node::Twin { readable: inner, .. } | Node::Apply(Op::Clamp, inner, _)
                    if request.as_printed || request.raw.is_some() =>
                {
                    inner
                }
                Node::Apply(Op::Gate, ..) if request.as_printed => Expr::ONE,
                _ => expr,
            },
        );
    let restated = equations.graph.substitute(&plain, &values);
    jumps.values_mut().zip(restated).for_each(|(jump, new)| *jump = new);
    equations.restate(&values);
    equations.variables = kept.iter().map(|&old| equations.variables[old].clone()).collect();
    (equations.populations, equations.has_moments, equations.counters) = (kept.len(), true, values);
    if !eliminated.is_empty() {
        equations.remarks.push(format!(
            "Conservation laws eliminate {}.",
            listed(&eliminated).replace('`', "")
        ));
    }
    if request.raw.is_some() {
        return unclosed(equations, &jumps, higher);
    }

    let moments = higher
        .iter()
        .enumerate()
        .map(|(at, index)| (index.clone(), equations.graph.variable(kept.len() + at)))
        .collect();
    let mut closure = Closure::new(&mut equations.graph, request.analysis, order, moments);
    let linear = request.analysis == Analysis::Lna;
    let mut rhs: Vec<_> = (0..kept.len())
        .map(|at| closure.expect(jumps[&vec![at]], &[], linear.then_some(0)))
        .collect();
    for index in &higher {
        // dE[δ^m]/dt = Σ C(m,k) E[a_k δ^(m-k)] - Σ mᵢ (dμᵢ/dt) E[δ^(m-eᵢ)]. To first order this is JC + CJᵀ + D.
        let mut change = Expr::ZERO;
        for (jump, rest) in splits(index) {
            let Some(&moment) = jumps.get(&jump) else { continue };
            let gain = closure.expect(moment, &rest, linear.then_some(rest.len()));
            let drift = if let [variable] = jump[..] {
                rhs[variable]
            } else {
                Expr::ZERO
            };
            let lower = closure.central(&rest);
            let drift = closure.graph.mul(drift, lower);
            let term = closure.graph.sub(gain, drift);
            change = closure.graph.add(change, term);
        }
        rhs.push(change);
    }
    let readouts = readouts::of_statistics(&mut closure, &equations.counters, statistics)?;
    if linear {
        for caution in &mut equations.cautions {
            caution.diagnostic = caution
                .diagnostic
                .clone()
                .into_warning()
                .help("`lna` does not hold at an empty passive side; check with `simulate`");
        }
        equations.cautions.extend(ties(&mut closure, &rhs[..kept.len()]));
    }
    equations
        .cautions
        .extend(breakdowns(&mut closure, &equations.variables));
    if request.analysis == Analysis::Lognormal && !eliminated.is_empty() {
        let found = crate::base::note(format!(
            "the log-normal closure depends on which variables are eliminated: here {}",
            listed(&eliminated)
        ));
        equations.cautions.push(Caution {
            condition: Expr::ONE,
            diagnostic: found.help("`⟦eliminate=X⟧` chooses another"),
        });
    }
    let thaw = |graph: &mut crate::math::expr::Graph, expr| {
        if let Node::Apply(Op::Frozen, inner, _) = graph.node(expr) {
            inner
        } else {
            expr
        }
    };
    equations.rhs = if request.analysis == Analysis::Normal {
        equations.graph.rewrite_all(&rhs, thaw)
    } else {
        rhs
    };
    equations.readouts = readouts;
    equations.mean_field = mean_field.map(|equations| Arc::new(MeanField { equations, kept }));
    for index in higher {
        let names: Vec<_> = index.iter().map(|&at| equations.variables[at].name.as_str()).collect();
        let name = match index[..] {
            [a, b] if a == b => format!("var({})", names[0]),
            [_, _] => format!("cov({})", names.join(",")),
            _ => format!("m{}({})", names.len(), names.join(",")),
        };
        equations.variables.push(Variable {
            name,
            start: Expr::ZERO,
        });
    }
    Ok(equations)
}

/// Holds when the two sides of some `min` are closer than their noise can tell apart.
fn ties(closure: &mut Closure, drifts: &[Expr]) -> Option<Caution> {
    let mut condition = Expr::ZERO;
    for expr in closure.graph.reached(drifts) {
        let Node::Apply(Op::Min, a, b) = closure.graph.node(expr) else {
            continue;
        };
        let gap = closure.graph.sub(a, b);
        let variance = closure.covariance(gap, gap);
        let graph = &mut *closure.graph;
        let (square, floor) = (graph.mul(gap, gap), graph.number(1e-6));
        let bound = graph.add_scaled(floor, 16.0, square);
        let tied = graph.apply(Op::Gt, variance, bound);
        condition = graph.add(condition, tied);
    }
    let diagnostic = warning("the two sides of a `min` are tied at time {time}, where `lna` does not hold");
    (condition != Expr::ZERO).then(|| Caution {
        condition,
        diagnostic: diagnostic.help("`⟦analysis=normal⟧` allows for ties; or check with `simulate`"),
    })
}

/// Holds when a variance or a mean is negative by more than the solver's error.
fn breakdowns(closure: &mut Closure, means: &[Variable]) -> Vec<Caution> {
    let is_linear = closure.analysis == Analysis::Lna;
    let help = if is_linear {
        "use `simulate`"
    } else {
        "use `⟦analysis=lna⟧`, or `simulate`"
    };
    let mut cautions = Vec::new();
    for (at, variable) in means.iter().enumerate() {
        let (mean, variance) = (closure.graph.variable(at), closure.central(&[at, at]));
        let graph = &mut *closure.graph;
        let (small, half) = (graph.number(-1e-3), graph.number(-0.5));
        for (what, value, bound) in [
            ("variance", variance, graph.add_scaled(small, -1e-5, mean)),
            ("mean", mean, half),
        ] {
            let message = format!(
                "the `{}` equations break down at time {{time}}: the {what} of `{}` turns negative",
                closure.analysis.name(),
                variable.name
            );
            cautions.push(Caution {
                condition: graph.apply(Op::Lt, value, bound),
                diagnostic: error::unsupported(message).help(help),
            });
        }
    }
    cautions
}

/// Dynkin's equations in raw moments. Those above the order are left as unknown parameters.
fn unclosed(mut equations: Equations, jumps: &BTreeMap<Index, Expr>, higher: Vec<Index>) -> Result<Equations> {
    let means = std::mem::take(&mut equations.variables);
    let all: Vec<_> = (0..means.len()).map(|at| vec![at]).chain(higher).collect();
    let name = |index: &[usize]| {
        let power = |run: &[usize]| {
            if run.len() > 1 {
                format!("{}^{}", means[run[0]].name, run.len())
            } else {
                means[run[0]].name.clone()
            }
        };
        format!(
            "E[{}]",
            index.chunk_by(|a, b| a == b).map(power).collect::<Vec<_>>().join("*")
        )
    };
    let mut raw: BTreeMap<_, _> = all
        .iter()
        .enumerate()
        .map(|(at, index)| (index.clone(), equations.graph.variable(at)))
        .collect();
    raw.insert(Index::new(), Expr::ONE);
    let mut closure = Closure::new(&mut equations.graph, Analysis::Lna, 2, Default::default());
    let mut at_zero = Memo::default();
    equations.rhs.clear();
    for index in &all {
        let mut change = Expr::ZERO;
        for (jump, rest) in splits(index) {
            let Some(&moment) = jumps.get(&jump) else { continue };
            let degree = closure.degree(moment).ok_or_else(|| {
                error::unsupported("⟦raw⟧ needs rates that are polynomials in the counts")
                    .help("leave it out to see the closed equations")
            })?;
            for (more, coefficient) in closure.taylor(moment, degree).iter() {
                let graph = &mut *closure.graph;
                let coefficient = graph.rewrite(*coefficient, &mut at_zero, &mut |graph, expr| {
                    if let Node::Variable(_) = graph.node(expr) {
                        Expr::ZERO
                    } else if let Node::Named(_, body) = graph.node(expr) {
                        body
                    } else {
                        expr
                    }
                });
                if coefficient != Expr::ZERO {
                    let product = *raw
                        .entry(joined(more, &rest))
                        .or_insert_with_key(|index| graph.new_parameter(&name(index), f64::NAN));
                    let term = graph.mul(coefficient, product);
                    change = graph.add(change, term);
                }
            }
        }
        equations.rhs.push(change);
        let start = index
            .iter()
            .fold(Expr::ONE, |product, &at| closure.graph.mul(product, means[at].start));
        equations.variables.push(Variable {
            name: name(index),
            start,
        });
    }
    Ok(equations)
}
