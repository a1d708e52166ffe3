//! One ODE for each counter: what flows in, less what flows out.

use super::{Caution, Equations, Request, Variable, certain_readouts, conservation};
use crate::base::Result;
use crate::math::expr::{Expr, Op};
use crate::model::Statistic;
use crate::model::{Dynamics, Events, PopulationModel};

pub(super) fn derive(model: &PopulationModel, request: &Request, statistics: &[Statistic]) -> Result<Equations> {
    let mut graph = model.graph.clone();
    let counters: Vec<_> = graph.variables(model.counters.len());
    let mut equations = Equations {
        variables: model
            .counters
            .iter()
            .map(|counter| Variable {
                name: counter.name.clone(),
                start: counter.start,
            })
            .collect(),
        rhs: vec![Expr::ZERO; counters.len()],
        populations: counters.len(),
        readouts: certain_readouts(statistics)?,
        requirements: model.requirements.clone(),
        counters,
        graph,
        ..Equations::default()
    };
    match &model.dynamics {
        Dynamics::Events(events) => add_flows(&mut equations, events, request)?,
        Dynamics::GainLoss(terms) => {
            for (at, &(gain, loss)) in terms.iter().enumerate() {
                let lost = equations.graph.times(equations.counters[at], loss);
                equations.rhs[at] = equations.graph.sub(gain, lost);
            }
            equations.gain_loss.clone_from(terms);
            equations.written_terms = terms.iter().flat_map(|&(gain, loss)| [gain, loss]).collect();
        }
        Dynamics::Ticks(_) => {}
    }
    Ok(equations)
}

fn add_flows(equations: &mut Equations, events: &Events, request: &Request) -> Result<()> {
    if let Some(clash) = events.clashes.first() {
        return Err(clash.no_odes().into());
    }
    let Equations {
        graph, rhs, gain_loss, ..
    } = equations;
    if request.gain_loss {
        *gain_loss = vec![(Expr::ZERO, Expr::ZERO); rhs.len()];
    }
    for flow in &events.flows {
        rhs[flow.from] = graph.sub(rhs[flow.from], flow.rate);
        rhs[flow.to] = graph.add(rhs[flow.to], flow.rate);
        if request.gain_loss {
            gain_loss[flow.to].0 = graph.add(gain_loss[flow.to].0, flow.rate);
            gain_loss[flow.from].1 = graph.add(gain_loss[flow.from].1, flow.per_head);
        }
    }
    for pool in &events.pools {
        let almost = graph.number(0.999);
        let message = format!(
            "the passive side of `{}` runs short at time {{time}}, and holds the action back",
            events.actions[pool.action]
        );
        let diagnostic = crate::base::note(message).at(pool.span, "fewer than one individual waits for this");
        let diagnostic = diagnostic.help("the solution allows for this; `⟦equations full⟧` shows how");
        equations.cautions.push(Caution {
            condition: graph.apply(Op::Lt, pool.gate, almost),
            diagnostic,
        });
        equations.pools.push(pool.size);
    }
    // Hillston's flows do not follow the activities, so their laws are found from the equations.
    equations.directions = events.throughputs.is_none().then(|| conservation::directions(events));
    Ok(())
}
