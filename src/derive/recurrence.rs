//! The mean-field recurrence of a discrete-time model: the columns of its transition table, composed over a cycle.

use super::{Equations, Variable, certain_readouts};
use crate::base::Result;
use crate::math::expr::{Expr, Graph};
use crate::model::Statistic;
use crate::model::{PopulationModel, Requirement, Ticks};

/// One stage: the agents that it gives, and what must hold of its weights.
#[derive(Default)]
struct Stage {
    next: Vec<(usize, Expr)>,
    requirements: Vec<Requirement>,
}

impl Stage {
    /// Moves `counts` on by one tick. Agents of this stage are not cleared, since the next never reads them.
    fn advance(&self, graph: &mut Graph, counts: &mut [Expr], seen: &mut Vec<Requirement>) {
        let watched = self
            .requirements
            .iter()
            .flat_map(|requirement| [requirement.value, requirement.users]);
        let roots: Vec<_> = self.next.iter().map(|next| next.1).chain(watched).collect();
        let values = graph.substitute(&roots, counts);
        let (next, watched) = values.split_at(self.next.len());
        self.next
            .iter()
            .zip(next)
            .for_each(|(target, &value)| counts[target.0] = value);
        let restated = self.requirements.iter().zip(watched.chunks(2));
        seen.extend(restated.map(|(requirement, new)| Requirement {
            value: new[0],
            users: new[1],
            ..*requirement
        }));
    }
}

pub(super) fn derive(model: &PopulationModel, ticks: &Ticks, statistics: &[Statistic]) -> Result<Equations> {
    let mut graph = model.graph.clone();
    let mut next = vec![Expr::ZERO; ticks.agents.len()];
    for entry in ticks.table(&mut graph) {
        for &(target, copies) in entry.targets {
            let born = graph.mul(copies, entry.count);
            next[target] = graph.add(next[target], born);
        }
    }
    // With every tick shown, there is one stage, of all the agents.
    let stride = ticks.stride();
    let mut stages: Vec<_> = (0..stride).map(|_| Stage::default()).collect();
    for (agent, &value) in next.iter().enumerate() {
        stages[(ticks.agents[agent].stage + stride - 1) % stride]
            .next
            .push((agent, value));
    }
    let (watched, mut requirements): (Vec<_>, Vec<_>) = model
        .requirements
        .iter()
        .cloned()
        .partition(|requirement| graph.has_counts(requirement.users));
    for requirement in watched {
        let user = graph.variables_in(requirement.users)[0];
        stages[ticks.agents[user].stage % stride].requirements.push(requirement);
    }

    let mut starts: Vec<_> = model.counters.iter().map(|counter| counter.start).collect();
    (0..ticks.first).for_each(|stage| stages[stage % stride].advance(&mut graph, &mut starts, &mut requirements));
    ticks.restarts.iter().for_each(|&(agent, start)| starts[agent] = start);

    let reported: Vec<_> = (0..next.len()).filter(|&agent| ticks.is_reported(agent)).collect();
    let mut counters = vec![Expr::ZERO; next.len()];
    reported
        .iter()
        .enumerate()
        .for_each(|(at, &agent)| counters[agent] = graph.variable(at));
    let mut counts = counters.clone();
    (0..stride)
        .for_each(|tick| stages[(ticks.first + tick) % stride].advance(&mut graph, &mut counts, &mut requirements));
    let remark = format!(
        "One step is a whole cycle of {stride} ticks, from stage {}.",
        ticks.first + 1
    );
    Ok(Equations {
        period: Some(stride),
        variables: reported
            .iter()
            .map(|&agent| Variable {
                name: model.counters[agent].name.clone(),
                start: starts[agent],
            })
            .collect(),
        rhs: reported.iter().map(|&agent| counts[agent]).collect(),
        populations: reported.len(),
        readouts: graph.substitute(&certain_readouts(statistics)?, &counters),
        remarks: vec![if stride > 1 {
            remark
        } else {
            "One step is one tick.".into()
        }],
        requirements,
        counters,
        graph,
        ..Equations::default()
    })
}
