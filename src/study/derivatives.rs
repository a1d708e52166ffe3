//! What fitting and sensitivity share: the parameters to differentiate by, and the equations that do so.

use super::model::Model;
use super::options::Options;
use crate::base::{Diagnostic, Result, error};
use crate::derive::derive;
use crate::engines::solve::Differentiated;
use crate::languages::observe::Observables;
use crate::math::expr::{Changes, Direction, Expr, Node, Origin, ParameterId};
use crate::model::{Method, PopulationModel, flag_name};
use rustc_hash::FxHashSet;

impl Model {
    /// The parameters that a name stands for. There are none for a formula or a start, until it has been given a value.
    pub(super) fn direction(&self, name: &str) -> Direction {
        let graph = &self.population.graph;
        graph
            .parameters
            .indices()
            .filter(|&id| graph.is_given_as(id, name))
            .collect()
    }

    /// The value that a parameter or a start now has, in the terms in which a setting would give it. NaN means none.
    pub(super) fn own_value(&self, name: &str) -> Result<f64> {
        let population = &self.population;
        let graph = &population.graph;
        if let Some(&id) = self.direction(name).first() {
            return Ok(graph.parameters[id].value);
        }

        Ok(match (population.find_counter(name), population.names.get(name)) {
            (Some(_), _) if self.settings.population.is_some() => {
                self.with(|settings| settings.population = None)?.own_value(name)?
            }
            (Some(counter), _) => graph.current(population.counters[counter].start),
            (None, Some(&value)) if self.changes_by_formula(name, value) => {
                let found = error::unsupported(format!(
                    "`{name}` is a formula of things that change, so it has no one value"
                ));
                return Err(found
                    .help("name the parameters in its formula instead, or make it a number with ⟦set⟧")
                    .into());
            }
            (None, Some(&value)) => graph.current(value),
            (None, None) => f64::NAN,
        })
    }

    /// Whether the `value` of a name follows counts, time or another parameter that is set during a run.
    fn changes_by_formula(&self, name: &str, value: Expr) -> bool {
        let graph = &self.population.graph;
        let is_set = |expr| match graph.node(expr) {
            Node::Parameter(id) => match &graph.parameters[id] {
                own if own.origin == Origin::Flag => own.name != flag_name(name),
                own => own.origin == Origin::Model && own.changes != Changes::Never,
            },
            _ => false,
        };
        !graph.is_constant(value) || graph.below(&[value], |_| true).into_iter().any(is_set)
    }

    /// The first of `others` that the formula of a name reads.
    pub(super) fn read_by<'n>(&self, name: &str, others: &'n [String]) -> Option<&'n String> {
        let PopulationModel { graph, names, .. } = &self.population;
        let read = graph.below(&[*names.get(name)?], |_| true);
        others
            .iter()
            .find(|other| *other != name && names.get(*other).is_some_and(|value| read.contains(value)))
    }

    /// The parameters whose values decide which equations there are, in order. Nothing has a derivative by those.
    pub(super) fn shaping(&self) -> Vec<ParameterId> {
        let graph = &self.population.graph;
        let read = FxHashSet::from_iter(graph.parameters_in(&graph.shaping));
        let is_shaping = |id: &ParameterId| {
            read.contains(id) || self.population.families.shaping.contains(&graph.parameters[*id].name)
        };
        graph.parameters.indices().filter(is_shaping).collect()
    }

    /// Tells whether a name is that of one of those.
    pub(super) fn is_shaping(&self) -> impl Fn(&str) -> bool {
        let shaping = self.shaping();
        move |name| shaping.iter().any(|&id| self.population.graph.is_given_as(id, name))
    }

    /// The equations of `observables`, which this model has read, with their derivatives.
    pub(super) fn differentiated(
        &self,
        options: &Options,
        observables: &Observables,
        directions: &[Direction],
    ) -> Result<Differentiated> {
        if self.settings.method != Method::Stirling {
            let message = "under `⟦method=hillston⟧` the equations change their form where two rates become equal";
            return Err(error::unsupported(message)
                .help("leave it out to get derivatives")
                .into());
        }
        let equations = derive(
            &self.population,
            &options.request(&self.population)?,
            &observables.statistics,
        );
        equations
            .and_then(|equations| {
                Differentiated::new(equations, &observables.statistics, &observables.formulas, directions)
            })
            .map_err(|failure| self.placed(failure))
    }

    /// What an engine has noted, tied to this model's text, after the doubts about the model itself.
    pub(super) fn with_doubts(&self, options: &Options, notes: Vec<Diagnostic>) -> Vec<Diagnostic> {
        let mut all = self.doubts(options.is_paired(&self.population));
        all.extend(notes.into_iter().map(|note| note.within(&self.population.source)));
        all
    }
}

pub(super) fn no_derivative(name: &str) -> Diagnostic {
    error::unsupported(format!(
        "`{name}` decides which equations there are, so it moves only in whole steps"
    ))
    .help("try each value of it in turn, with ⟦set⟧")
}
