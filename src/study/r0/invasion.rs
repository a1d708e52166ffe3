//! R0 at one set of values: from a model to its disease-free state, and the growth of an infection there.

use crate::base::{Diagnostic, Result, Table, error, listed};
use crate::derive::{Equations, Following, Formula, Rare, derive, remove_infection};
use crate::engines::invasion::{DiseaseFree, Linear, growth_of_pairs};
use crate::engines::solve::Job;
use crate::math::expr::{Expr, Memo, ParameterId};
use crate::model::PopulationModel;
use crate::output::reproduction::Details;
use crate::study::options::Options;

pub(super) const HEADERS: [&str; 2] = ["r0", "growth_rate"];

/// Fails unless time has no effect, as with seasons of no amplitude. Gives the parameters that see to that.
fn remove_time(equations: &mut Equations) -> Result<Vec<ParameterId>> {
    let timed = equations.timed_parts();
    let graph = &mut equations.graph;
    let (_, left) = graph.without_zeros(&timed);
    if left.iter().any(|&part| graph.has_time(part)) {
        let rate = equations.requirements.iter().find(|own| graph.has_time(own.value));
        let found = error::unsupported("R0 needs rates that do not depend on time")
            .at(rate.map(|own| own.span).unwrap_or_default(), "this one does")
            .help("with ⟦set⟧, give what varies one value, such as its mean, or make its amplitude 0");
        return Err(found.into());
    }

    let mut seasons = graph.below(&timed, |part| graph.has_time(part));
    seasons.retain(|&part| !graph.has_counts(part));
    let (zeros, _) = graph.without_zeros(&seasons);
    equations.rhs = graph.at_time(&equations.rhs, Expr::ZERO);
    Ok(zeros)
}

/// A model with nobody infected at the start, and no events.
pub(super) struct Invasion {
    population: PopulationModel,
    equations: Equations,
    /// For each counter, and for each variable.
    is_infected: Vec<bool>,
    holds_infected: Vec<bool>,
    /// The parameters that are 0, in a rate that would otherwise depend on time.
    switched_off: Vec<ParameterId>,
    note: Option<Diagnostic>,
}

impl Invasion {
    pub fn new(mut population: PopulationModel, options: &Options, is_infected: Vec<bool>) -> Result<Self> {
        let note = remove_infection(&mut population, &is_infected)?;
        let mut equations = derive(&population, &options.request(&population)?, &[])?;
        equations.graph.require_values(&equations.rhs)?;
        let switched_off = remove_time(&mut equations)?;

        let mut holds_infected = vec![false; equations.rhs.len()];
        for (&count, _) in equations.counters.iter().zip(&is_infected).filter(|(_, own)| **own) {
            for variable in equations.graph.variables_in(count) {
                holds_infected[variable] = true;
            }
        }
        if !holds_infected.contains(&true) {
            let found = error::setting("⟦infected⟧ names no agent of the first stage of the cycle");
            return Err(found
                .help(format!("those are {}", listed(population.reported_names())))
                .into());
        }
        Ok(Self {
            population,
            equations,
            is_infected,
            holds_infected,
            switched_off,
            note,
        })
    }

    pub fn measure(
        mut self,
        options: &Options,
        wants_details: bool,
        shaping: &[ParameterId],
    ) -> Result<(Table, Option<Details>)> {
        let job = Job {
            values: &self.equations.graph.values(),
            numerics: &options.numerics(&self.population)?,
            progress: &options.progress,
        };

        let mut formula = None;
        let (r0, growth, mut free) = if options.is_paired(&self.population) {
            let mut free = DiseaseFree::find(&self.equations, &self.holds_infected, job)?;
            let (growth, doubt) = growth_of_pairs(self.equations.clone(), &free.state, &self.is_infected, job)?;
            free.notes.extend(doubt);
            (None, growth, free)
        } else {
            let linear = self.linear()?;
            let followed = &linear.rare.followed;
            let free = DiseaseFree::find_following(&self.equations, &self.holds_infected, followed, job)?;
            let (r0, growth) = linear.measure(&free.state, job.progress)?;
            if let Some(r0) = r0.filter(|_| wants_details) {
                formula = Formula::find(
                    self.equations.clone(),
                    &linear.rare,
                    &free.state,
                    r0,
                    &[shaping, &self.switched_off].concat(),
                );
            }
            (r0, growth, free)
        };

        let table = Table {
            header: HEADERS.map(String::from).to_vec(),
            rows: vec![vec![r0.unwrap_or(f64::NAN), growth]],
            warnings: self.note.take().into_iter().chain(free.notes.drain(..)).collect(),
            ..Table::default()
        };
        let details = wants_details.then(|| Details {
            formula,
            variables: self.equations.names().into_iter().map(String::from).collect(),
            state: self.counts(&free),
        });
        Ok((table, details))
    }

    /// The equations of the infected. A fault in them is found at the start, since it might keep the rest from settling.
    fn linear(&mut self) -> Result<Linear> {
        let start = DiseaseFree::at_start(&self.equations).state;
        let mut with = |following: Following| {
            let rare = Rare::new(&self.population, &mut self.equations, &self.holds_infected, following);
            Linear::new(&mut self.equations, rare)
        };
        let mut linear = with(Following::Mirrors);
        if linear.counted_by_absence(&start).is_some() {
            linear = with(Following::All);
        }
        linear.check_only_infected_infect(&start)?;
        Ok(linear)
    }

    /// Those that have settled above 0.
    fn counts(&self, free: &DiseaseFree) -> Vec<(String, f64)> {
        let graph = &self.equations.graph;
        let mut memo = Memo::default();
        let mut counts = Vec::new();
        for (counter, &value) in self.population.counters.iter().zip(&self.equations.counters) {
            let count = graph.evaluate(value, &free.state, &mut memo);
            if count > 0.0 && !graph.as_variable(value).is_some_and(|own| free.is_tally[own]) {
                counts.push((counter.name.clone(), count));
            }
        }
        counts
    }
}
