//! The mean-field recurrence of a discrete-time model: the columns of its transition table, composed over a cycle.

use super::equations::{Equations, Variable, certain_readouts};
use crate::base::Result;
use crate::math::expr::{Expr, Graph};
use crate::model::{CounterId, PopulationModel, Requirement, Statistic, Ticks};

/// One stage: the agents that it gives, the count of each, and what must hold of its weights.
#[derive(Clone, Default)]
struct Stage {
    targets: Vec<CounterId>,
    counts: Vec<Expr>,
    requirements: Vec<Requirement>,
}

impl Stage {
    /// Moves `counts` on by one tick. Agents of this stage are not cleared, since the next never reads them.
    fn advance(&self, graph: &mut Graph, counts: &mut [Expr], requirements: &mut Vec<Requirement>) {
        let mut roots = self.counts.clone();
        roots.extend(self.requirements.iter().flat_map(|own| [own.value, own.users]));
        let values = graph.substitute(&roots, counts);
        let (next, watched) = values.split_at(self.targets.len());

        for (&target, &count) in self.targets.iter().zip(next) {
            counts[target] = count;
        }
        for (own, &[value, users]) in self.requirements.iter().zip(watched.as_chunks().0) {
            requirements.push(Requirement { value, users, ..*own });
        }
    }
}

/// The stages of one step. With every tick shown there is one, of all the agents.
fn stages(model: &PopulationModel, ticks: &Ticks, graph: &mut Graph) -> Vec<Stage> {
    let mut next = vec![Expr::ZERO; ticks.agents.len()];
    for entry in ticks.table(graph) {
        for target in entry.targets {
            let born = graph.mul(target.copies, entry.count);
            next[target.agent] = graph.add(next[target.agent], born);
        }
    }

    let stride = ticks.stride();
    let mut stages = vec![Stage::default(); stride];
    for (id, agent) in ticks.agents.iter_enumerated() {
        let before = &mut stages[(agent.stage + stride - 1) % stride];
        before.targets.push(id);
        before.counts.push(next[id]);
    }
    for &requirement in &model.requirements {
        if let Some(user) = graph.as_variable(requirement.users) {
            stages[ticks.agents.raw[user].stage % stride]
                .requirements
                .push(requirement);
        }
    }
    stages
}

pub(super) fn derive(model: &PopulationModel, ticks: &Ticks, statistics: &[Statistic]) -> Result<Equations> {
    let mut graph = model.graph.clone();
    let stages = stages(model, ticks, &mut graph);
    let stride = stages.len();
    let mut requirements = model.requirements.clone();
    requirements.retain(|requirement| !graph.has_counts(requirement.users));

    let mut starts: Vec<_> = model.counters.iter().map(|counter| counter.start).collect();
    for tick in 0..ticks.first {
        stages[tick % stride].advance(&mut graph, &mut starts, &mut requirements);
    }
    for restart in &ticks.restarts {
        starts[restart.agent] = restart.count;
    }

    let reported: Vec<_> = ticks
        .agents
        .indices()
        .filter(|&agent| ticks.is_reported(agent))
        .collect();
    let mut counters = vec![Expr::ZERO; ticks.agents.len()];
    for (position, &agent) in reported.iter().enumerate() {
        counters[agent] = graph.variable(position);
    }
    let mut counts = counters.clone();
    for tick in ticks.first..ticks.first + stride {
        stages[tick % stride].advance(&mut graph, &mut counts, &mut requirements);
    }

    let variable = |&agent: &CounterId| Variable {
        name: model.counters[agent].name.clone(),
        start: starts[agent],
    };
    let remark = match stride {
        1 => "One step is one tick.".into(),
        _ => format!(
            "One step is a whole cycle of {stride} ticks, from stage {}.",
            ticks.first + 1
        ),
    };
    Ok(Equations {
        period: Some(stride),
        variables: reported.iter().map(variable).collect(),
        rhs: reported.iter().map(|&agent| counts[agent]).collect(),
        populations: reported.len(),
        readouts: graph.substitute(&certain_readouts(statistics)?, &counters),
        remarks: vec![remark],
        requirements,
        counters,
        graph,
        ..Equations::default()
    })
}
