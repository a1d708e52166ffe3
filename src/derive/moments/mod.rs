//! Equations for the moments, by Dynkin's formula, and the linear noise approximation.
//!
//! How a moment moves depends only on the moments of the jump, which `jumps` reads off the factored outcomes. Each term is
//! then the expectation of a rate times some deviations from the mean, which `closure` puts in terms of the moments that are
//! kept. The linear noise approximation is the same sum with each rate expanded only as far as is needed for it to count.
//! A model in ticks has only that approximation, which `stepped` carries from one step to the next.
//! All of it is done on the system that the conservation laws leave, since the covariance of the whole would be singular.

mod cautions;
mod closure;
mod interventions;
mod jumps;
mod product;
mod raw;
mod readouts;
mod stepped;

use super::conservation::Elimination;
use super::equations::{Equations, MeanField, Variable};
use super::mean_field;
use super::recurrence::{self, Shocks};
use super::request::{Analysis, Raw, Request};
use crate::base::{Progress, Result, error, listed, memory};
use crate::math::expr::{Expr, Node, Op};
use crate::model::{EQUATION_LIMIT, Events, PopulationModel, Statistic, Ticks};
use closure::Closure;
use interventions::Noise;
use jumps::JumpMoments;
use product::{Product, joined, splits};
use std::sync::Arc;

/// Where the spread comes from.
enum Chance<'m> {
    Jumps(&'m Events),
    Steps(Shocks),
}

/// The same in the variables that the laws leave.
enum Reduced {
    Jumps(JumpMoments),
    Steps {
        means: Vec<Expr>,
        /// What a step adds to each covariance.
        noise: Vec<Expr>,
    },
}

pub(super) fn of_events(
    model: &PopulationModel,
    events: &Events,
    request: &Request,
    statistics: &[Statistic],
) -> Result<Equations> {
    if !events.flows_follow_activities() {
        let found = error::unsupported("Hillston's method gives means only, with no events to take moments of");
        return Err(found.help("use `⟦method=stirling⟧`").into());
    }
    let means = mean_field::of_events(model, events, &Request::default(), &[])?;
    add_moments(model, means, Chance::Jumps(events), request, statistics)
}

/// The linear noise approximation.
pub(super) fn of_ticks(
    model: &PopulationModel,
    ticks: &Ticks,
    request: &Request,
    statistics: &[Statistic],
) -> Result<Equations> {
    let (mut means, shocks) = recurrence::with_shocks(model, ticks)?;
    means.allow_for(shocks.at_start.iter().chain(&shocks.of_step));
    add_moments(model, means, Chance::Steps(shocks), request, statistics)
}

/// From the equations of the mean field.
fn add_moments(
    model: &PopulationModel,
    mut equations: Equations,
    chance: Chance,
    request: &Request,
    statistics: &[Statistic],
) -> Result<Equations> {
    interventions::check(model, request.analysis)?;
    let is_linear = request.analysis == Analysis::Lna;
    let order = if is_linear { 2 } else { request.order };
    let mean_field = (is_linear && equations.period.is_none()).then(|| equations.clone());
    let transfers = interventions::transfers(model, &mut equations);
    let mut observed = equations.counters.clone();
    observed.extend((equations.populations..equations.rhs.len()).map(|account| equations.graph.variable(account)));
    equations
        .directions
        .get_or_insert_default()
        .extend(interventions::directions(transfers.iter().flatten()));
    // The spread of a difference between two times would need their covariance, so an incidence starts afresh instead.
    equations.marks.clear();
    equations
        .interventions
        .statements
        .extend(interventions::restart_of_incidences(model, equations.populations));

    let laws = if request.raw == Some(Raw::Whole) {
        Vec::new()
    } else {
        equations.laws(&request.eliminate)
    };
    let eliminated = listed(laws.iter().map(|law| &equations.variables[law.variable].name));
    let mut elimination = equations.eliminate(&laws);
    let higher = higher_products(elimination.kept.len(), order)?;
    elimination.name(&laws, &mut equations);
    let mut starts = vec![Expr::ZERO; higher.len()];
    let reduced = match chance {
        Chance::Jumps(events) => {
            let counted = events.counted_in(&model.ledger);
            Reduced::Jumps(reduced_jumps(&mut equations, &counted, &elimination, order, request)?)
        }
        Chance::Steps(shocks) => {
            let graph = &mut equations.graph;
            starts = stepped::covariances(graph, &shocks.at_start, &elimination, &higher);
            Reduced::Steps {
                means: graph.substitute(&elimination.keep(&equations.rhs), &elimination.values),
                noise: stepped::covariances(graph, &shocks.of_step, &elimination, &higher),
            }
        }
    };

    equations.keep_only(&elimination);
    equations.has_moments = true;
    let observed = equations.graph.substitute(&observed, &elimination.values);
    equations.counters = observed[..model.counters.len()].to_vec();
    if !laws.is_empty() {
        equations
            .remarks
            .push(format!("Conservation laws eliminate {}.", eliminated.replace('`', "")));
    }
    if let (Some(_), Reduced::Jumps(jumps)) = (request.raw, &reduced) {
        return raw::unclosed(equations, jumps, higher, &request.progress);
    }

    let means = equations.variables.len();
    let mut closure = Closure::new(&mut equations.graph, request.analysis, order);
    closure.keep(&higher, means);
    closure.pass_over_guards(&elimination.values);
    let rhs = match reduced {
        Reduced::Jumps(jumps) => dynkin(&mut closure, &jumps, means, &higher, &request.progress)?,
        Reduced::Steps { means, noise } => {
            let covariances = stepped::carry(&mut closure, &means, &higher, &noise, &request.progress)?;
            [means, covariances].concat()
        }
    };
    equations.readouts = readouts::of_statistics(&mut closure, &observed, statistics)?;
    for (number, statement) in equations.interventions.statements.iter_mut().enumerate() {
        request.progress.check()?;
        let transfers = transfers.get(number).map_or(&[][..], Vec::as_slice);
        let noise = Noise::new(closure.graph, transfers, &elimination);
        statement.variables = interventions::on_moments(&mut closure, &statement.variables, &noise, means, &higher);
    }

    // The model's own cautions come first. A closure allows for the rest, which are of passive sides.
    let doubtful = if is_linear {
        equations.cautions.len()
    } else {
        model.cautions.len()
    };
    cautions::sharpen(&mut equations.cautions[..doubtful], request.analysis);
    if is_linear {
        equations
            .cautions
            .extend(cautions::ties(&mut closure, &rhs[..means], model));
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
    for (product, start) in higher.into_iter().zip(starts) {
        equations.variables.push(Variable {
            name: moment_name(&product, &equations.variables),
            start,
        });
    }
    Ok(equations)
}

/// Every product of 2 to `order` of the variables, lower degrees first.
fn higher_products(variables: usize, order: usize) -> Result<Vec<Product>> {
    let count = (1..=order).fold(1.0, |count, k| count * (variables + k) as f64 / k as f64) - 1.0;
    let instead = match order {
        2 => "use `simulate`",
        _ => "lower the order, or use `simulate`",
    };
    if count > EQUATION_LIMIT as f64 {
        let moments = format!("the moments of {variables} variables to order {order}");
        let found = error::too_large(format!(
            "{moments} need {count:.0} equations, more than the limit of 1,000,000"
        ));
        return Err(found.help(instead).into());
    }
    memory::require(count as usize, "moment equations", memory::EQUATION_BYTES).map_err(|found| found.help(instead))?;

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
