//! The WSCCS front end.
//!
//! In WSCCS everybody moves at once, so a model is a table of what each agent becomes at a tick. `explore` finds the agents
//! by following products from the system, and `stages` finds the cycle that they pass through. `weights` flattens the
//! choices of each, and `behaviour` classes it as one that chooses or one that communicates. `communication` reads the
//! terms on which it does, and `channels` finds its partners.

mod agents;
mod behaviour;
mod channels;
mod communication;
mod explore;
mod stages;
mod weights;

use super::families::{self, Expansion};
use super::interventions::Script;
use super::syntax::{Dialect, File, Scope, Text};
use crate::base::{Notes, Result, Source, Span, error};
use crate::math::expr::{Expr, Graph};
use crate::model::{Cell, Column, Content, Counter, CounterId, Counters, Dynamics, Matrix, PopulationModel};
use crate::model::{Quantity, Requirement, Restart, Settings, Ticks};
use agents::Agents;
use rustc_hash::FxHashMap;
use stages::Stages;
use std::sync::Arc;

pub(crate) fn compile(source: &Arc<Source>, settings: &Settings) -> Result<PopulationModel> {
    let (file, mut notes) = File::parse(&source.text, Dialect::Wsccs)?;
    let expansion = families::expand(source, file, Dialect::Wsccs, settings, &mut notes)?;
    expansion.lower(|expansion| lower(expansion, settings, notes))
}

fn lower(expansion: &Expansion, settings: &Settings, notes: Notes) -> Result<PopulationModel> {
    let Text { source, file } = &expansion.model;
    let script = Script::new(expansion, settings);
    let mut scope = Scope::new(file, Dialect::Wsccs, settings, notes);
    scope.dials = script.dials();
    let agents = explore::explore(&mut scope);
    let counters = counters(&agents);

    let mut stages = Stages::find(&agents);
    // Starting agents of several stages at once breaks the cycle.
    let starts_later = |id: CounterId| stages.of_agent[id] > 0 && given_start(settings, &counters[id]).is_some();
    if settings.every_tick && counters.indices().any(starts_later) {
        stages = Stages::none(counters.len());
    }

    let lowered = behaviour::lower(&mut scope, &source.text, &agents, &stages);
    let mut requirements = [agents.sizes, lowered.requirements].concat();
    for name in script.names_used().chain(expansion.shaping()) {
        scope.mention(name);
    }
    let mut names = scope.finish();
    Requirement::check_constants(&requirements, &scope.graph, &mut scope.notes);
    scope.notes.checkpoint()?;
    let Scope {
        mut graph,
        notes,
        dials,
        ..
    } = scope;

    let mut ticks = Ticks {
        agents: lowered.agents,
        channels: lowered.channels,
        period: stages.period,
        first: first_stage(settings, &counters, &stages)?,
        every_tick: settings.every_tick,
        restarts: Vec::new(),
    };
    let mut columns = Vec::new();
    for (agent, counter) in counters.iter_enumerated() {
        let value = agent.count(&mut graph);
        names.entry(counter.name.clone()).or_insert(value);
        if ticks.is_reported(agent) {
            columns.push(Column {
                name: counter.name.clone(),
                value,
            });
        }

        let is_restarted = ticks.first > 0 && stages.of_agent[agent] == ticks.first;
        if is_restarted && let Some(count) = given_start(settings, counter) {
            ticks.restarts.push(Restart {
                agent,
                count: graph.new_start(&counter.name, count),
            });
        }
    }

    requirements.retain(|own| own.quantity == Quantity::Count || graph.literal(own.value).is_none());
    let mut model = PopulationModel {
        columns,
        names,
        requirements,
        matrix: transition_table(&ticks, &counters, &mut graph),
        // Priorities, and the weights of communicating agents, are read from the values.
        shaped_by_values: true,
        has_wave: file.has_wave(),
        warnings: notes.finish(),
        ..PopulationModel::new(source, graph, counters, Dynamics::Ticks(ticks))
    };
    model.apply_starts(settings, |agent| stages.of_agent[agent] == 0);

    // Agents inside the same restrictions and relabellings are one group.
    let groups = agents
        .all
        .iter()
        .map(|agent| Some(agent.wrapper.map_or(0, |wrapper| wrapper.index() + 1)));
    script.add_to(&mut model, dials, groups.collect())?;
    Ok(model)
}

fn counters(agents: &Agents) -> Counters {
    let empty = agents.all.iter().map(|agent| Counter {
        name: agent.name.clone(),
        start: Expr::ZERO,
        span: Span::default(),
    });
    let mut counters: Counters = empty.collect();
    for start in &agents.starts {
        counters[start.agent].start = start.copies;
        counters[start.agent].span = start.span;
    }
    counters
}

fn given_start(settings: &Settings, counter: &Counter) -> Option<f64> {
    settings
        .starts()
        .filter(|&(name, _)| name == counter.name)
        .last()
        .map(|(_, count)| count)
}

/// The stage at which the results start.
fn first_stage(settings: &Settings, counters: &Counters, stages: &Stages) -> Result<usize> {
    let Some(wanted) = &settings.stage else { return Ok(0) };
    let is_wanted = |counter: &Counter| counter.name == *wanted || counter.name.split('@').next() == Some(wanted);
    let agent = counters.position(is_wanted).ok_or_else(|| {
        error::unknown_name(format!("the model has no agent `{wanted}`, which ⟦stage⟧ names"))
            .with_suggestion(wanted, counters.iter().map(|counter| counter.name.as_str()))
    })?;
    Ok(stages.of_agent[agent])
}

/// A row for each agent and action, and a column for each target, with the null agent first.
fn transition_table(ticks: &Ticks, counters: &Counters, graph: &mut Graph) -> Matrix {
    let mut matrix = Matrix {
        corner: vec!["agent".into(), "action".into()],
        columns: vec!["0".into()],
        ..Matrix::default()
    };
    matrix
        .columns
        .extend(counters.iter().map(|counter| counter.name.clone()));

    let mut rows = FxHashMap::default();
    for entry in ticks.table(graph) {
        let row = *rows.entry((entry.agent, entry.action)).or_insert_with(|| {
            matrix
                .rows
                .push(vec![counters[entry.agent].name.clone(), entry.action.to_owned()]);
            matrix.rows.len() - 1
        });

        if entry.targets.is_empty() {
            matrix.cells.push(Cell {
                row,
                column: 0,
                content: Content::Term(entry.count),
            });
        }
        for target in entry.targets {
            let content = Content::Term(graph.mul(target.copies, entry.count));
            matrix.cells.push(Cell {
                row,
                column: target.agent.index() + 1,
                content,
            });
        }
    }
    matrix
}
