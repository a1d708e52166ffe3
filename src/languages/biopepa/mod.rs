//! The Bio-PEPA front end, for the files of the Eclipse plug-in and of the Workbench.
//!
//! A species lists its role in each reaction, and a law gives a reaction's whole rate. So the text is turned inside out.
//! `statements` sets the laws and locations apart from the numbers, and `system` lists the species that are counted.
//! `roles` reads what each of those does, `sharing` joins the roles into reactions, and `kinetics` gives each its rate.

mod bounds;
mod kinetics;
mod roles;
mod sharing;
mod statements;
mod system;
mod workbench;

use super::families::Expansion;
use super::interventions::Script;
use super::reactions::{Scheme, Surroundings};
use super::syntax::{Dialect, File, Scope, Term, Text};
use crate::base::{Notes, Result, Source};
use crate::model::{Column, PopulationModel, Settings};
use statements::Statements;
use std::borrow::Cow;
use std::sync::Arc;
use system::System;
use workbench::Experiment;

pub(crate) fn compile(source: &Arc<Source>, settings: &Settings) -> Result<PopulationModel> {
    let (mut file, mut notes) = File::parse(&source.text, Dialect::BioPepa)?;
    let statements = Statements::set_apart(&mut file, &mut notes);
    let has_counts = file.tree.iter().any(|(_, term)| matches!(term, Term::Copies { .. }));
    let experiment = match statements.system {
        Some(_) if !has_counts => Some(Experiment::beside(source, settings)?),
        _ => None,
    };

    let mut expansion = Expansion::plain(source, file, settings)?;
    let mut settings = Cow::Borrowed(settings);
    if let Some(experiment) = &experiment {
        expansion.families.tables.extend(experiment.table.clone());
        experiment.add_values(settings.to_mut());
    }

    let lowered = expansion.lower(|expansion| lower(expansion, &statements, &settings, notes, experiment.is_some()));
    match experiment {
        Some(experiment) => experiment.remark_on(lowered),
        None => lowered,
    }
}

fn lower(
    expansion: &Expansion,
    statements: &Statements,
    settings: &Settings,
    notes: Notes,
    is_of_workbench: bool,
) -> Result<PopulationModel> {
    let Text { source, file } = &expansion.model;
    let script = Script::new(expansion, settings);
    let mut scope = Scope::new(file, Dialect::BioPepa, settings, notes);
    scope.dials = script.dials();

    let mut system = System::read(&mut scope, statements);
    if is_of_workbench {
        system.share_everything(&mut scope, settings);
    }
    let mut scheme = Scheme::new(system.count(&mut scope))?;

    let offers = roles::read(&mut scope, &system, statements);
    for draft in sharing::join(&system, offers, statements, &mut scope.notes)? {
        let reaction = kinetics::reaction(&mut scope, &draft, statements);
        scheme.add(&mut scope.graph, &reaction);
    }
    scheme
        .cautions
        .extend(bounds::cautions(&mut scope, &system, statements));
    for name in statements.locations.iter().chain(&statements.observables) {
        scope.mention(name);
    }

    let surroundings = Surroundings {
        source,
        settings,
        script: &script,
        groups: system.groups(),
    };
    let mut model = scheme.into_model(scope, surroundings)?;
    model.extras.values = observables(&model, file, statements);
    Ok(model)
}

/// Each definition that names a species or `time`, and each law that no reaction has.
fn observables(model: &PopulationModel, file: &File, statements: &Statements) -> Vec<Column> {
    let mut columns = Vec::new();
    for definition in &file.definitions {
        let name = &definition.name.text;
        if file.tree.is_all_arithmetic(definition.body)
            && let Some(&value) = model.names.get(name)
            && (!model.graph.is_constant(value) || statements.observables.contains(name))
        {
            columns.push(Column {
                name: name.clone(),
                value,
            });
        }
    }
    columns
}
