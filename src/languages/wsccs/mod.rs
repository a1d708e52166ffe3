//! The WSCCS front end.

mod agents;
mod behaviour;
mod explore;
mod stages;
mod weights;

use crate::base::{Notes, Result, Source, Span, did_you_mean, error};
use crate::languages::syntax::{Dialect, File, Scope};
use crate::math::expr::Expr;
use crate::model::{Cell, Counter, Dynamics, Matrix, PopulationModel, Quantity, Requirement, Settings, Ticks};
use std::sync::Arc;

pub(crate) fn compile(source: &Arc<Source>, settings: &Settings) -> Result<PopulationModel> {
    let mut notes = Notes::default();
    let file = File::parse(&source.text, Dialect::Wsccs, &mut notes)?;
    let mut scope = Scope::new(&file, Dialect::Wsccs, settings, notes);
    let mut agents = explore::explore(&mut scope);
    let (stages, mut period) = stages::find(&agents);
    let mut counters: Vec<_> = agents
        .all
        .iter()
        .map(|agent| Counter {
            name: agent.name.clone(),
            start: Expr::ZERO,
            span: Span::default(),
        })
        .collect();
    for &(agent, count, span) in &agents.starts {
        (counters[agent].start, counters[agent].span) = (count, span);
    }
    let given = |agent: usize| settings.starts().any(|start| start.0 == counters[agent].name);
    // Starting agents of several stages at once breaks the cycle.
    let mixed = settings.every_tick && (0..stages.len()).any(|agent| stages[agent] > 0 && given(agent));
    let stages = if mixed { vec![0; stages.len()] } else { stages };
    period = if mixed { 1 } else { period };

    let mut requirements = std::mem::take(&mut agents.sizes);
    let (lowered, channels) = behaviour::lower(&mut scope, &agents, &stages, &mut requirements);
    let mut names = scope.finish();
    Requirement::check_constants(&requirements, &scope.graph, &mut scope.notes);
    scope.notes.checkpoint()?;
    let Scope { mut graph, notes, .. } = scope;

    let stage = settings.stage.as_ref().map_or(Ok(0), |name| {
        let mut named = (0..stages.len())
            .filter(|&at| agents.all[at].name.split('@').next() == Some(name) || agents.all[at].name == *name);
        named.next().map(|at| stages[at]).ok_or_else(|| {
            let help = did_you_mean(name, counters.iter().map(|counter| counter.name.as_str()));
            error::meaning(format!("the model has no agent `{name}`, which ⟦stage⟧ names")).maybe_help(help)
        })
    })?;
    let mut ticks = Ticks {
        agents: lowered,
        channels,
        period,
        first: stage,
        every_tick: settings.every_tick,
        restarts: Vec::new(),
    };
    for (at, counter) in counters.iter().enumerate() {
        names.entry(counter.name.clone()).or_insert(graph.variable(at));
        if stage > 0
            && stages[at] == stage
            && let Some(start) = settings.starts().filter(|start| start.0 == counter.name).last()
        {
            ticks.restarts.push((at, graph.new_start(&counter.name, start.1)));
        }
    }
    let matrix = transition_table(&ticks, &counters, &mut graph);
    let columns = (0..counters.len())
        .filter(|&at| ticks.is_reported(at))
        .map(|at| (counters[at].name.clone(), graph.variable(at)))
        .collect();
    requirements
        .retain(|requirement| requirement.quantity == Quantity::Count || graph.literal(requirement.value).is_none());
    // Priorities, and the weights of communicating agents, are read from the values.
    let shaped_by_values = true;
    let mut model = PopulationModel {
        columns,
        names,
        requirements,
        matrix,
        shaped_by_values,
        warnings: notes.finish(),
        ..PopulationModel::new(source, graph, counters, Dynamics::Ticks(ticks))
    };
    model.apply_starts(settings, |agent| stages[agent] == 0);
    Ok(model)
}

/// A row for each agent and action, and a column for each target, with the null agent first.
fn transition_table(ticks: &Ticks, counters: &[Counter], graph: &mut crate::math::expr::Graph) -> Matrix {
    let mut matrix = Matrix {
        corner: vec!["agent".into(), "action".into()],
        ..Matrix::default()
    };
    matrix.columns = ["0".to_owned()]
        .into_iter()
        .chain(counters.iter().map(|counter| counter.name.clone()))
        .collect();
    let mut rows = rustc_hash::FxHashMap::default();
    for entry in ticks.table(graph) {
        let row = *rows.entry((entry.agent, entry.action)).or_insert_with(|| {
            matrix
                .rows
                .push(vec![counters[entry.agent].name.clone(), entry.action.to_owned()]);
            matrix.rows.len() - 1
        });
        if entry.targets.is_empty() {
            matrix.cells.push((row, 0, Cell::Term(entry.count)));
        }
        matrix.cells.extend(
            entry
                .targets
                .iter()
                .map(|&(target, copies)| (row, target + 1, Cell::Term(graph.mul(copies, entry.count)))),
        );
    }
    matrix
}
