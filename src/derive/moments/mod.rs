//! Equations for the moments, by Dynkin's formula, and the linear noise approximation.
//!
//! How a moment moves depends only on the moments of the jump, which `jumps` reads off the factored outcomes. Each term is
//! then the expectation of a rate times some deviations from the mean, which `closure` puts in terms of the moments that are
//! kept. The linear noise approximation is the same sum with each rate expanded only as far as is needed for it to count.
//! All of it is done on the system that the conservation laws leave, since the covariance of the whole would be singular.

mod cautions;
mod closure;
mod interventions;
mod jumps;
mod product;
mod raw;
mod readouts;

use super::conservation::Elimination;
use super::equations::{Equations, MeanField, Variable};
use super::mean_field;
use super::request::{Analysis, Raw, Request};
use crate::base::{Progress, Result, error, listed, memory};
use crate::math::expr::{Expr, Node, Op};
use crate::model::{EQUATION_LIMIT, Events, PopulationModel, Statistic};
use closure::Closure;
use interventions::Noise;
use jumps::JumpMoments;
use product::{Product, joined, splits};
use std::sync::Arc;

const INSTEAD: &str = "lower the order, or use `simulate`";

pub(super) fn derive(
    model: &PopulationModel,
    events: &Events,
    request: &Request,
    statistics: &[Statistic],
) -> Result<Equations> {
    if !events.flows_follow_activities() {
        let found = error::unsupported("Hillston's method gives means only, with no events to take moments of");
        return Err(found.help("use `⟦method=stirling⟧`").into());
    }
    interventions::check(model, request.analysis)?;
    let is_linear = request.analysis == Analysis::Lna;
    let order = if is_linear { 2 } else { request.order };
    let mut equations = mean_field::of_events(model, events, &Request::default(), &[])?;
    let mean_field = is_linear.then(|| equations.clone());
    equations
        .directions
        .get_or_insert_default()
        .extend(interventions::directions(model));
    // The spread of a difference between two times would need their covariance, so an incidence starts afresh instead.
    equations.marks.clear();
    equations
        .interventions
        .statements
        .extend(interventions::restart_of_incidences(model));

    let laws = if request.raw == Some(Raw::Whole) {
        Vec::new()
    } else {
        equations.laws(&request.eliminate)
    };
    let eliminated = listed(laws.iter().map(|law| &model.counters.raw[law.variable].name));
    let mut elimination = equations.eliminate(&laws);
    let higher = higher_products(elimination.kept.len(), order)?;
    elimination.name(&laws, &mut equations);
    let jumps = reduced_jumps(
        &mut equations,
        &events.counted_in(&model.ledger),
        &elimination,
        order,
        request,
    )?;

    equations.keep_only(&elimination);
    equations.has_moments = true;
    equations.counters = elimination.values[..model.counters.len()].to_vec();
    if !laws.is_empty() {
        equations
            .remarks
            .push(format!("Conservation laws eliminate {}.", eliminated.replace('`', "")));
    }
    if request.raw.is_some() {
        return raw::unclosed(equations, &jumps, higher, &request.progress);
    }

    let means = equations.variables.len();
    let mut closure = Closure::new(&mut equations.graph, request.analysis, order);
    closure.keep(&higher, means);
    closure.pass_over_guards(&elimination.values);
    let rhs = dynkin(&mut closure, &jumps, means, &higher, &request.progress)?;
    equations.readouts = readouts::of_statistics(&mut closure, &elimination.values, statistics)?;
    for (number, statement) in equations.interventions.statements.iter_mut().enumerate() {
        request.progress.check()?;
        let transfers = model
            .interventions
            .statements
            .get(number)
            .map_or(&[][..], |own| &own.transfers);
        let noise = Noise::new(closure.graph, transfers, &elimination);
        statement.variables = interventions::on_moments(&mut closure, &statement.variables, &noise, means, &higher);
    }

    if is_linear {
        cautions::sharpen_for_lna(&mut equations.cautions);
        equations.cautions.extend(cautions::ties(&mut closure, &rhs[..means]));
    }
    equations.cautions.extend(cautions::breakdowns(
        &mut closure,
        &equations.variables[..equations.populations],
    ));
    equations.cautions.extend(cautions::bent_effects(model));
    if request.analysis == Analysis::Lognormal && !laws.is_empty() {
        equations.cautions.push(cautions::depends_on_elimination(&eliminated));
    }

    equations.rhs = closure.thaw(rhs);
    equations.mean_field = mean_field.map(|equations| {
        Arc::new(MeanField {
            equations,
            kept: elimination.kept,
        })
    });
    for product in higher {
        equations.variables.push(Variable {
            name: moment_name(&product, &equations.variables),
            start: Expr::ZERO,
        });
    }
    Ok(equations)
}

/// Every product of 2 to `order` of the variables, lower degrees first.
fn higher_products(variables: usize, order: usize) -> Result<Vec<Product>> {
    let count = (1..=order).fold(1.0, |count, k| count * (variables + k) as f64 / k as f64) - 1.0;
    if count > EQUATION_LIMIT as f64 {
        let moments = format!("the moments of {variables} variables to order {order}");
        let found = error::too_large(format!(
            "{moments} need {count:.0} equations, more than the limit of 1,000,000"
        ));
        return Err(found.help(INSTEAD).into());
    }
    memory::require(count as usize, "moment equations", memory::EQUATION_BYTES).map_err(|found| found.help(INSTEAD))?;

    let mut all: Vec<Product> = (0..variables).map(|variable| vec![variable]).collect();
    let mut next = 0;
    while let Some(product) = all.get(next).filter(|product| product.len() < order).cloned() {
        let last = product[product.len() - 1];
        all.extend((last..variables).map(|more| joined(&product, &[more])));
        next += 1;
    }
    Ok(all.split_off(variables))
}

/// The moments of the jump from degree 1, in the variables that are kept.
fn reduced_jumps(
    equations: &mut Equations,
    events: &Events,
    elimination: &Elimination,
    order: usize,
    request: &Request,
) -> Result<JumpMoments> {
    let graph = &mut equations.graph;
    let mut jumps = jumps::higher_moments(graph, events, &elimination.kept, order, &request.progress)?;
    jumps.extend(
        elimination
            .kept
            .iter()
            .enumerate()
            .map(|(new, &old)| (vec![new], equations.rhs[old])),
    );

    let is_unguarded = request.as_printed || request.raw.is_some();
    let guarded: Vec<_> = jumps.values().copied().collect();
    let plain = graph.rewrite_all(&guarded, |graph, expr| match graph.node(expr) {
        Node::Twin { readable: inner, .. } | Node::Apply(Op::Clamp, inner, _) if is_unguarded => inner,
        Node::Apply(Op::Gate, ..) if request.as_printed => Expr::ONE,
        _ => expr,
    });

    for (jump, reduced) in jumps.values_mut().zip(graph.substitute(&plain, &elimination.values)) {
        *jump = reduced;
    }
    Ok(jumps)
}

/// The derivative of each mean, and then of the central moment of each of `higher`.
fn dynkin(
    closure: &mut Closure,
    jumps: &JumpMoments,
    means: usize,
    higher: &[Product],
    progress: &Progress,
) -> Result<Vec<Expr>> {
    let is_linear = closure.analysis == Analysis::Lna;
    let mut rhs = Vec::new();
    for mean in 0..means {
        progress.check()?;
        rhs.push(closure.expect(jumps[&vec![mean]], &[], is_linear.then_some(0)));
    }

    // dE[δ^m]/dt = Σ C(m,k) E[a_k δ^(m-k)] - Σ mᵢ (dμᵢ/dt) E[δ^(m-eᵢ)]. To first order this is JC + CJᵀ + D.
    for product in higher {
        progress.check()?;
        let mut change = Expr::ZERO;
        for (jumped, rest) in splits(product) {
            let Some(&moment) = jumps.get(&jumped) else { continue };
            let gain = closure.expect(moment, &rest, is_linear.then_some(rest.len()));
            let speed_of_mean = if let [variable] = jumped[..] {
                rhs[variable]
            } else {
                Expr::ZERO
            };
            let lower = closure.central(&rest);

            let drift = closure.graph.mul(speed_of_mean, lower);
            let term = closure.graph.sub(gain, drift);
            change = closure.graph.add(change, term);
        }
        rhs.push(change);
    }
    Ok(rhs)
}

fn moment_name(product: &[usize], means: &[Variable]) -> String {
    let names: Vec<_> = product.iter().map(|&mean| means[mean].name.as_str()).collect();
    match product {
        [a, b] if a == b => format!("var({})", names[0]),
        [_, _] => format!("cov({})", names.join(",")),
        _ => format!("m{}({})", names.len(), names.join(",")),
    }
}
