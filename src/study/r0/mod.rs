//! Can an infection invade, and how fast would it grow?
//!
//! This finds the states that the modeller means, and leaves the events out. An `invasion` then answers for one set of
//! values, or for each point of a grid.

mod invasion;

use super::model::Model;
use super::options::Options;
use super::sweep::{Axis, Sweep};
use crate::base::{Diagnostic, Result, Table, error, listed, note};
use crate::derive::Analysis;
use crate::engines::solve::Solver;
use crate::model::{Fluid, Interventions, PopulationModel};
use crate::output::reproduction::{Details, tabular};
use invasion::{HEADERS, Invasion};

/// Who counts as infected. Start from `R0::default()` and change fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct R0 {
    /// Each state that carries the infection. The name of a family or of a total stands for its members.
    pub infected: Vec<String>,
    /// With any of these there is a row for each point of their grid, as in a [`Sweep`].
    pub vary: Vec<Axis>,
}

/// R0, and the rate at which a rare infection grows.
#[derive(Clone, Debug)]
pub struct Reproduction {
    table: Table,
    /// Nothing for a grid.
    details: Option<Details>,
}

impl Reproduction {
    /// The columns `r0` and `growth_rate`, after those of any grid. The first is NaN for WSCCS and for pairs.
    pub fn table(&self) -> &Table {
        &self.table
    }

    /// Text to go below that table: the formula of R0 if it has a short one, and the disease-free state.
    pub fn details(&self) -> String {
        self.details.as_ref().map(Details::to_text).unwrap_or_default()
    }

    /// All of that for a document that loads amsmath.
    pub fn to_latex(&self) -> String {
        match (&self.details, &self.table.rows[0][..]) {
            (Some(details), &[r0, growth]) => details.to_latex(r0, growth),
            _ => tabular(&self.table),
        }
    }
}

impl Model {
    /// The basic reproduction number, by the next-generation matrix.
    ///
    /// ```
    /// use throng::{Language, Model, Options, R0, Settings};
    ///
    /// let text = "b = 0.6; g = 0.2; S = (infect, b*I/100).I; I = (recover, g).S; S[99] || I[1]";
    /// let model = Model::compile("sis.pepa", text, Language::Pepa, &Settings::default())?;
    /// let mut r0 = R0::default();
    /// r0.infected = vec!["I".into()];
    ///
    /// let found = model.r0(&Options::default(), &r0)?;
    /// assert_eq!(found.table().to_csv(), "r0,growth_rate\n3,0.4\n");
    /// assert!(found.details().contains("R0 = b/g"));
    /// # Ok::<(), throng::Error>(())
    /// ```
    pub fn r0(&self, options: &Options, r0: &R0) -> Result<Reproduction> {
        self.check_fits_r0(options)?;
        let left_out = self.events_left_out();
        if r0.vary.is_empty() {
            let mut found = self.invade(options, &r0.infected, true)?;
            found.table.warnings.splice(0..0, left_out);
            return Ok(found);
        }

        let sweep = Sweep {
            vary: r0.vary.clone(),
            ..Sweep::default()
        };
        let for_part = options.for_part();
        let model = sweep.fit(self)?;
        // A mistake in the names is told once, and as it is.
        model.infected(&r0.infected)?;
        let mut table = model.over_grid(&r0.vary, &HEADERS.map(String::from), &options.progress, &|changes| {
            Ok(model.varied(changes)?.invade(&for_part, &r0.infected, false)?.table)
        })?;
        table.warnings.splice(0..0, left_out);
        Ok(Reproduction { table, details: None })
    }

    fn check_fits_r0(&self, options: &Options) -> Result<()> {
        let found = if !matches!(options.analysis, Analysis::Mean | Analysis::Pair) {
            error::unsupported("R0 belongs to the mean field, so ⟦analysis⟧ can only be `mean` or `pair`")
        } else if options.solver == Solver::Positive {
            error::unsupported("the positive scheme cannot look for the disease-free state")
        } else if self.settings.every_tick || self.settings.stage.is_some() {
            error::unsupported("growth is measured over a whole cycle, from its first stage")
                .help("leave out ⟦stage⟧ and ⟦every_tick⟧")
        } else {
            return Ok(());
        };
        Err(found.into())
    }

    fn events_left_out(&self) -> Option<Diagnostic> {
        let found = note("events and inputs are left out, so this is R0 with the values from before any of them");
        (!self.population.interventions.is_empty()).then_some(found)
    }

    /// Whether each counter is among those that `names` stand for.
    fn infected(&self, names: &[String]) -> Result<Vec<bool>> {
        let population = &self.population;
        let mut is_infected = vec![false; population.counters.len()];
        for name in names {
            for member in self.members_of(name) {
                let value = population
                    .names
                    .get(&member)
                    .filter(|&&value| population.graph.has_counts(value));
                let counters = match (population.find_counter(&member), value) {
                    (_, Some(&value)) => population.graph.variables_in(value),
                    (Some(counter), None) => vec![counter.index()],
                    // The system need not reach each member of a family.
                    (None, None) if member != self.spelling_of(name) => Vec::new(),
                    (None, None) => return Err(no_such_state(population, name).into()),
                };
                for counter in counters
                    .into_iter()
                    .filter(|&counter| counter < population.counters.len())
                {
                    is_infected[counter] = true;
                }
            }
        }

        if !is_infected.contains(&true) {
            return Err(error::setting("⟦infected⟧ must name at least one state").into());
        }
        Ok(is_infected)
    }

    fn invade(&self, options: &Options, infected: &[String], wants_details: bool) -> Result<Reproduction> {
        let is_infected = self.infected(infected)?;
        let mut population = self.population.clone();
        population.interventions = Interventions::default();
        population.make_fluid(Fluid::Limit);

        let invasion = Invasion::new(population, options, is_infected).map_err(|failure| self.placed(failure))?;
        let measured = invasion.measure(options, wants_details, &self.shaping());
        let (mut table, details) = measured.map_err(|failure| self.placed(failure))?;
        table.warnings = self.with_doubts(options, table.warnings);
        Ok(Reproduction { table, details })
    }
}

fn no_such_state(population: &PopulationModel, name: &str) -> Diagnostic {
    error::unknown_name(format!("the model has no state `{name}`, which ⟦infected⟧ names"))
        .help(format!("it has {}", listed(population.reported_names())))
        .with_suggestion(name, population.reported_names())
}
