//! The PEPA front end.
//!
//! The state space of the whole system is never built. `explore` finds the local states of the sequential components, and
//! `expand` turns the system equation into a tree whose leaves are groups of individuals that do not cooperate with each
//! other. `arrange` gives each group a counter for each state, and each action a small tree of those who take part in it.
//! `stirling` then reads the rate, the outcome and the flows of an action off that tree.

mod arrange;
mod births;
mod branches;
mod counters;
mod expand;
mod explore;
pub(crate) mod grouped;
mod hillston;
mod joint;
mod layout;
mod rates;
mod states;
mod stirling;
mod system;
mod workbench;

use super::families::{self, Expansion};
use super::interventions::{Groups, Script};
use super::syntax::{Dialect, File, Scope, Text};
use crate::base::{Notes, Result, Source, error};
use crate::math::expr::Graph;
use crate::model::{Counters, Dynamics, Events, Matrix, Method, PopulationModel, Requirement, Settings};
use counters::Census;
use layout::{Layout, Place};
use states::States;
use std::sync::Arc;

pub(crate) fn compile(source: &Arc<Source>, settings: &Settings) -> Result<PopulationModel> {
    let (mut file, mut notes) = File::parse(&source.text, Dialect::Pepa)?;
    workbench::adopt_parameters(&mut file);
    let expansion = families::expand(source, file, Dialect::Pepa, settings, &mut notes)?;
    expansion.lower(|expansion| lower(expansion, Dialect::Pepa, settings, notes))
}

fn lower(expansion: &Expansion, dialect: Dialect, settings: &Settings, mut notes: Notes) -> Result<PopulationModel> {
    let Text { source, file } = &expansion.model;
    let top = file.system_equation(dialect, &mut notes);
    let script = Script::new(expansion, settings);

    let mut scope = Scope::new(file, dialect, settings, notes);
    scope.built_in = rates::PASSIVE;
    scope.dials = script.dials();
    let (mut states, mut requirements) = explore::explore(&mut scope, &source.text, top, &script.written.transfers());
    if let Some(top) = top {
        requirements.extend(expand::check_sizes(&mut scope, top));
    }
    for name in script.names_used().chain(expansion.shaping()) {
        scope.mention(name);
    }
    let mut names = scope.finish();
    Requirement::check_constants(&requirements, &scope.graph, &mut scope.notes);
    scope.notes.checkpoint()?;
    let top = top.ok_or_else(|| error::meaning("there is no system equation"))?;

    let expanded = expand::expand(&mut scope, &mut states, top)?;
    let mut layout = arrange::arrange(&expanded.system, expanded.top, &states, &mut scope)?;
    layout.check_passive(&states, &mut scope.notes);
    scope.notes.checkpoint()?;
    let Scope {
        mut graph,
        mut notes,
        dials,
        ..
    } = scope;

    let census = Census::new(&layout, &states, &mut graph);
    census.restate(&mut graph, &mut layout, &mut names, &mut requirements);
    let events = events(&layout, &states, settings.method, &mut graph, &mut notes)?;
    let groups = groups(&layout, &states);

    let mut model = PopulationModel {
        columns: census.columns,
        names,
        requirements,
        matrix: activity_matrix(&events, &census.counters, layout, settings.method),
        shaped_by_values: states.is_shaped_by_values,
        has_wave: file.has_wave(),
        warnings: notes.finish(),
        ..PopulationModel::new(source, graph, census.counters, Dynamics::Events(events))
    };
    model.apply_starts(settings, |_| true);
    script.add_to(&mut model, dials, groups)?;
    Ok(model)
}

fn groups(layout: &Layout, states: &States) -> Groups {
    let of_place = |place: &Place| (!states.is_joint(place.state)).then_some(place.group.index());
    layout.places.iter().map(of_place).collect()
}

/// The activities are those of the model as written, whatever the method of its flows.
fn events(layout: &Layout, states: &States, method: Method, graph: &mut Graph, notes: &mut Notes) -> Result<Events> {
    let builder = stirling::lower(layout, states, graph);
    if method == Method::Stirling {
        return Ok(builder.finish());
    }

    let mean_field = hillston::mean_field(layout, states, graph, notes)?;
    Ok(builder.finish_with_mean_field(mean_field.flows, mean_field.throughputs))
}

/// The amendment adds self loops, and the side of each row, to Hillston's matrix.
fn activity_matrix(events: &Events, counters: &Counters, layout: Layout, method: Method) -> Matrix {
    let matrix = Matrix::of_activities(events, counters);
    match method {
        Method::Hillston => matrix.without_self_loops(),
        Method::Stirling => Matrix {
            row_sides: layout.places.iter().map(|place| place.side).collect(),
            sides: layout.sides,
            ..matrix
        },
    }
}
