//! Events and tables of inputs, which read the same in every language.
//!
//! A front end reads its [`Script`] first, to learn which names will be set and which states will be entered. When it has
//! built its model, it hands that to the script, which finds the names there and adds the interventions.

mod names;
mod script;
mod statement;
mod table;
mod unread;

pub(crate) use names::Groups;
pub(crate) use script::Written;

use super::families::Expansion;
use crate::base::{Error, Notes, Result};
use crate::math::expr::{Changes, Memo};
use crate::model::{Dials, PopulationModel, Settings};
use names::Namespace;

/// The events of a model's own file, then those of the settings, and the table of inputs.
pub(crate) struct Script<'a> {
    pub written: Written<'a>,
    settings: &'a Settings,
}

impl<'a> Script<'a> {
    pub fn new(expansion: &'a Expansion, settings: &'a Settings) -> Self {
        Self {
            written: Written {
                model: &expansion.model,
                given: &expansion.events,
            },
            settings,
        }
    }

    /// Those that the events use, and those that the caller's own expressions do.
    pub fn names_used(&self) -> impl Iterator<Item = &str> {
        let mentioned = self.settings.mentioned.iter().map(String::as_str);
        self.written.names_used().into_iter().chain(mentioned)
    }

    /// With each name that is set among those wanted.
    pub fn dials(&self) -> Dials {
        let mut dials = Dials::default();
        for name in self.written.names_set() {
            dials.wanted.entry(name.to_owned()).or_default();
        }
        for series in self.settings.inputs.iter().flat_map(|inputs| inputs.series.iter()) {
            let own = dials.wanted.entry(series.heading.name.clone()).or_default();
            own.is_ramped = self.settings.interpolate;
            own.can_turn_negative = series.points.iter().any(|point| point.value < 0.0);
        }
        for name in &self.settings.turning_negative {
            dials.wanted.entry(name.clone()).or_default().can_turn_negative = true;
        }
        dials
    }

    pub fn add_to(&self, model: &mut PopulationModel, dials: Dials, groups: Groups) -> Result<()> {
        let mut names = Namespace {
            model,
            dials,
            groups,
            settings: self.settings,
            file: self.written.file(),
            text: "",
            notes: Notes::default(),
        };

        let mut mistakes = Vec::new();
        if let Some(inputs) = &self.settings.inputs {
            table::add(&mut names, inputs);
            mistakes.extend(names.take_mistakes(&inputs.source));
        }
        for written in self.written.statements() {
            let statement = statement::lower(&mut names, written);
            names.model.interventions.statements.push(statement);
            mistakes.extend(names.take_mistakes(written.source));
        }
        if !mistakes.is_empty() {
            return Err(Error::new(mistakes));
        }

        names.model.turning_negative = turning_negative(&names);
        unread::warn(names.model, &names.dials);
        Ok(())
    }
}

/// The dials that were taken to keep their sign, and that some statement may set below zero.
fn turning_negative(names: &Namespace) -> Vec<String> {
    let graph = &names.model.graph;
    let mut signs = Memo::default();
    let mut found = Vec::new();
    for statement in &names.model.interventions.statements {
        for own in &statement.parameters {
            let keeps_sign = graph.parameters[own.place].changes == Changes::WithinSign;
            if keeps_sign && !graph.is_non_negative(own.value, &mut signs) {
                let is_own = |name: &&String| names.dials.get(name).is_some_and(|dial| dial.value == own.place);
                found.extend(names.dials.wanted.keys().find(is_own).cloned());
            }
        }
    }
    found
}
