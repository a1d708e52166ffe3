//! The mean-field recurrence of a discrete-time model: the columns of its transition table, composed over a cycle.

use super::equations::{Cycle, Equations, Variable, certain_readouts};
use super::tick_noise::{self, Shift, Shock};
use crate::base::{Result, error};
use crate::math::expr::{Expr, Graph};
use crate::model::{CounterId, PopulationModel, Requirement, Statistic, Ticks};

/// One stage: the agents and accounts that it gives, the count of each, and what must hold of its weights.
#[derive(Clone, Default)]
struct Stage {
    targets: Vec<usize>,
    counts: Vec<Expr>,
    requirements: Vec<Requirement>,
}

impl Stage {
    /// Moves `counts` on by one tick, which falls at `time`. Agents of this stage are not cleared, since the next never
    /// reads them.
    fn advance(&self, graph: &mut Graph, time: Expr, counts: &mut [Expr], requirements: &mut Vec<Requirement>) {
        let mut roots = self.counts.clone();
        roots.extend(self.requirements.iter().flat_map(|own| [own.value, own.users]));
        if roots.iter().any(|&root| graph.has_time(root)) {
            roots = graph.at_time(&roots, time);
        }
        let values = graph.substitute(&roots, counts);
        let (next, watched) = values.split_at(self.targets.len());

        for (&target, &count) in self.targets.iter().zip(next) {
            counts[target] = count;
        }
        for (own, &[value, users]) in self.requirements.iter().zip(watched.as_chunks().0) {
            requirements.push(Requirement { value, users, ..*own });
        }
    }

    /// Carries the `earlier` shocks through this tick, which starts from `counts`, and adds its `own`.
    fn disturb(&self, graph: &mut Graph, time: Expr, counts: &[Expr], own: &[Shock], earlier: &mut Vec<Shock>) {
        // For each variable before the tick, how those after it move with it.
        let mut columns = vec![Shift::new(); counts.len()];
        for (&target, &count) in self.targets.iter().zip(&self.counts) {
            for partial in graph.gradient(count) {
                columns[partial.variable].insert(target, partial.value);
            }
        }

        let mut own = own.to_vec();
        let of_shocks = own
            .iter_mut()
            .flat_map(|shock| shock.shift.values_mut().chain([&mut shock.variance]));
        let places: Vec<_> = columns
            .iter_mut()
            .flat_map(Shift::values_mut)
            .chain(of_shocks)
            .collect();
        let roots: Vec<_> = places.iter().map(|place| **place).collect();
        let roots = graph.at_time(&roots, time);
        for (place, value) in places.into_iter().zip(graph.substitute(&roots, counts)) {
            *place = value;
        }

        for shock in &mut *earlier {
            for (source, by) in std::mem::take(&mut shock.shift) {
                for (&target, &slope) in &columns[source] {
                    let term = graph.times(slope, by);
                    let sum = shock.shift.entry(target).or_insert(Expr::ZERO);
                    *sum = graph.add(*sum, term);
                }
            }
        }
        earlier.extend(own);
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
        before.targets.push(id.index());
        before.counts.push(next[id]);
    }
    for (position, account) in model.ledger.iter().filter(|(_, account)| !account.is_integral()) {
        let taking = ticks.taking(graph, |action| account.counts(action));
        for (number, stage) in stages.iter_mut().enumerate() {
            let own = taking
                .iter()
                .filter(|entry| ticks.agents[entry.agent].stage % stride == number);
            let before = graph.variable(position);
            stage.targets.push(position);
            stage
                .counts
                .push(graph.sum([before].into_iter().chain(own.map(|entry| entry.count))));
        }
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

/// The stage whose agents are the variables. An intervention cannot fall within a step, so with any it is the first,
/// and the rows are read some ticks ahead of the state.
fn stage_of_variables(model: &PopulationModel, ticks: &Ticks) -> Result<usize> {
    if model.interventions.is_empty() || ticks.first == 0 {
        return Ok(ticks.first);
    }
    let (message, help) = if ticks.every_tick {
        (
            "with events, ⟦every_tick⟧ starts at the first stage",
            "leave out ⟦stage⟧; every stage is shown anyway",
        )
    } else if !ticks.restarts.is_empty() {
        (
            "with events, a start cannot be given to a later stage",
            "give it to an agent of the first stage",
        )
    } else {
        return Ok(0);
    };
    Err(error::unsupported(message).help(help).into())
}

/// The noise of a recurrence, in its variables.
#[derive(Default)]
pub(super) struct Shocks {
    /// Of the ticks that come before the first row.
    pub at_start: Vec<Shock>,
    pub of_step: Vec<Shock>,
}

pub(super) fn derive(model: &PopulationModel, ticks: &Ticks, statistics: &[Statistic]) -> Result<Equations> {
    let (equations, _) = compose(model, ticks, statistics, model.graph.clone(), &[])?;
    Ok(equations)
}

/// The same with its noise, and with no readouts.
pub(super) fn with_shocks(model: &PopulationModel, ticks: &Ticks) -> Result<(Equations, Shocks)> {
    if stage_of_variables(model, ticks)? != ticks.first {
        let found = error::unsupported("with events, `lna` follows the first stage");
        return Err(found
            .help("leave out ⟦stage⟧, or show all stages with ⟦every_tick⟧")
            .into());
    }
    let mut graph = model.graph.clone();
    let of_stages = tick_noise::of_stages(ticks, &model.ledger, &mut graph);
    compose(model, ticks, &[], graph, &of_stages)
}

/// `noise` has the shocks of each stage, or nothing if they are not wanted.
fn compose(
    model: &PopulationModel,
    ticks: &Ticks,
    statistics: &[Statistic],
    mut graph: Graph,
    noise: &[Vec<Shock>],
) -> Result<(Equations, Shocks)> {
    let mut shocks = Shocks::default();
    let stages = stages(model, ticks, &mut graph);
    let stride = stages.len();
    let first = stage_of_variables(model, ticks)?;
    let agents = ticks.agents.len();
    let this_cycle = graph.time();
    let next_cycle = graph.add(this_cycle, Expr::ONE);
    let mut requirements = model.requirements.clone();
    requirements.retain(|requirement| !graph.has_counts(requirement.users));

    let mut starts: Vec<_> = model.counters.iter().map(|counter| counter.start).collect();
    starts.resize(agents + model.ledger.len(), Expr::ZERO);
    for tick in 0..first {
        if let Some(own) = noise.get(tick % stride) {
            stages[tick % stride].disturb(&mut graph, this_cycle, &starts, own, &mut shocks.at_start);
        }
        stages[tick % stride].advance(&mut graph, this_cycle, &mut starts, &mut requirements);
    }
    for restart in &ticks.restarts {
        starts[restart.agent] = restart.count;
        for shock in &mut shocks.at_start {
            shock.shift.remove(&restart.agent.index());
        }
    }

    // The positions among the model's counters and accounts of those that are variables.
    let is_variable = |agent: &CounterId| ticks.every_tick || ticks.agents[*agent].stage == first;
    let mut kept: Vec<_> = ticks
        .agents
        .indices()
        .filter(is_variable)
        .map(CounterId::index)
        .collect();
    let populations = kept.len();
    kept.extend(agents..starts.len());
    let mut before = vec![Expr::ZERO; starts.len()];
    for (position, &own) in kept.iter().enumerate() {
        before[own] = graph.variable(position);
    }

    let mut after = before.clone();
    let mut shown = before.clone();
    for tick in first..first + stride {
        if tick == ticks.first {
            shown.clone_from(&after);
        }
        let time = if tick < ticks.period { this_cycle } else { next_cycle };
        if let Some(own) = noise.get(tick % stride) {
            stages[tick % stride].disturb(&mut graph, time, &after, own, &mut shocks.of_step);
        }
        stages[tick % stride].advance(&mut graph, time, &mut after, &mut requirements);
    }
    for (position, integrand) in model.ledger.integrals() {
        let this_row = graph.substitute(&[integrand], &shown)[0];
        after[position] = graph.add(after[position], this_row);
    }

    let name = |own: usize| match own.checked_sub(agents) {
        Some(account) => model.ledger.accounts[account].name.clone(),
        None => model.counters.raw[own].name.clone(),
    };
    let mut equations = Equations {
        period: Some(stride),
        single_ticks: (stride < ticks.period).then_some(Cycle {
            period: ticks.period,
            first,
        }),
        variables: kept
            .iter()
            .map(|&own| Variable {
                name: name(own),
                start: starts[own],
            })
            .collect(),
        rhs: kept.iter().map(|&own| after[own]).collect(),
        populations,
        remarks: vec![remark(stride, first)],
        graph,
        ..Equations::default()
    };
    equations.interventions = model.interventions.in_the_mean(&mut equations.graph);
    equations.interventions.renumber(|own| kept.binary_search(&own).ok());
    equations.restate(&before);

    equations.requirements = requirements;
    equations.readouts = equations.graph.substitute(&certain_readouts(statistics)?, &shown);
    equations.add_marks(&model.ledger, &shown);
    let count = |agent: CounterId| {
        if ticks.is_reported(agent) {
            shown[agent]
        } else {
            Expr::ZERO
        }
    };
    equations.counters = ticks.agents.indices().map(count).collect();

    for shock in shocks.at_start.iter_mut().chain(&mut shocks.of_step) {
        let renumbered = |(&own, &by)| Some((kept.binary_search(&own).ok()?, by));
        shock.shift = shock.shift.iter().filter_map(renumbered).collect();
    }
    Ok((equations, shocks))
}

fn remark(stride: usize, first: usize) -> String {
    match stride {
        1 => "One step is one tick.".into(),
        _ => format!("One step is a whole cycle of {stride} ticks, from stage {}.", first + 1),
    }
}
