//! One ODE for each counter: what flows in, less what flows out.

use super::conservation::directions;
use super::equations::{Equations, Variable, certain_readouts};
use super::request::Request;
use crate::base::{Result, note};
use crate::math::expr::{Expr, Graph, Op};
use crate::model::{Caution, Change, Events, Flow, GainLoss, PopulationModel, Statistic};

/// A gate that lets through less than this holds its action back by enough to tell of.
const ALMOST_OPEN: f64 = 0.999;

/// Equations in which nothing moves yet.
fn at_rest(model: &PopulationModel, statistics: &[Statistic]) -> Result<Equations> {
    let size = model.counters.len();
    let mut graph = model.graph.clone();
    Ok(Equations {
        variables: model
            .counters
            .iter()
            .map(|own| Variable {
                name: own.name.clone(),
                start: own.start,
            })
            .collect(),
        rhs: vec![Expr::ZERO; size],
        populations: size,
        readouts: certain_readouts(statistics)?,
        requirements: model.requirements.clone(),
        cautions: model.cautions.clone(),
        counters: graph.variables(size),
        interventions: model.interventions.in_the_mean(&mut graph),
        graph,
        ..Equations::default()
    })
}

pub(super) fn as_written(model: &PopulationModel, terms: &[GainLoss], statistics: &[Statistic]) -> Result<Equations> {
    let mut equations = at_rest(model, statistics)?;
    for (at, &GainLoss { gain, loss }) in terms.iter().enumerate() {
        let lost = equations.graph.times(equations.counters[at], loss);
        equations.rhs[at] = equations.graph.sub(gain, lost);
    }

    equations.gain_loss = terms.to_vec();
    equations.written_terms = terms.iter().flat_map(GainLoss::parts).collect();
    Ok(with_accounts(equations, model))
}

fn with_accounts(mut equations: Equations, model: &PopulationModel) -> Equations {
    if !model.ledger.is_empty() {
        let same = equations.graph.variables(model.counters.len() + model.ledger.len());
        equations.add_accounts(&model.ledger, &same);
    }
    equations
}

pub(super) fn of_events(
    model: &PopulationModel,
    events: &Events,
    request: &Request,
    statistics: &[Statistic],
) -> Result<Equations> {
    let mut equations = at_rest(model, statistics)?;
    if let Some(clash) = events.clashes().first() {
        return Err(clash.no_odes().into());
    }

    let Equations {
        graph,
        rhs,
        gain_loss,
        cautions,
        pools,
        ..
    } = &mut equations;
    if request.gain_loss {
        *gain_loss = vec![GainLoss::NONE; rhs.len()];
    }
    for flow in events.flows() {
        for &Change { counter, by } in events.changes(flow.arrow) {
            rhs[counter] = graph.add_scaled(rhs[counter], by.into(), flow.rate);
        }
        if request.gain_loss {
            add_gains_and_losses(graph, events, flow, gain_loss);
        }
    }

    for pool in events.pools() {
        let action = events.action(pool.action);
        let diagnostic = note(format!(
            "the passive side of `{action}` runs short {}, and holds the action back",
            Caution::WHEN
        ))
        .at(pool.span, "fewer than one individual waits for this")
        .help("the solution allows for this; `⟦equations full⟧` shows how");
        let almost_open = graph.number(ALMOST_OPEN);
        cautions.push(Caution {
            condition: graph.apply(Op::Lt, pool.gate, almost_open),
            diagnostic,
        });
        pools.push(pool.size);
    }

    // Where the flows do not follow the activities, the laws are found from the equations.
    equations.directions = events.flows_follow_activities().then(|| directions(events));
    Ok(with_accounts(equations, model))
}

fn add_gains_and_losses(graph: &mut Graph, events: &Events, flow: &Flow, all: &mut [GainLoss]) {
    let effect = &events.arrows()[flow.arrow].effect;
    for &Change { counter, by } in effect.changes().iter().rev() {
        let terms = &mut all[counter];
        if by > 0 {
            terms.gain = graph.add_scaled(terms.gain, by.into(), flow.rate);
            continue;
        }

        let count = counter.count(graph);
        let per_head = if effect.actors() == Some(counter) {
            flow.per_head
        } else {
            graph.ratio(flow.rate, count)
        };
        terms.loss = graph.add_scaled(terms.loss, (-by).into(), per_head);
    }
}
