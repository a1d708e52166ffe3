//! What do exact stochastic runs give?

use super::model::Model;
use super::options::Options;
use super::rows::check_size;
use crate::base::{Diagnostic, Progress, Result, Table, error, sort, warning};
use crate::engines::measure::{Measured, Schedule};
use crate::engines::simulation::{Runs, Simulator, Tally};
use crate::languages::observe::{Abilities, Observables};
use crate::model::{Contacts, Statistic, whole};
use crate::output::tables::{write_header, write_numbers};
use std::io::Write;
use std::ops::Range;

/// The exact sums of a tally have room for this many.
const MOST_RUNS: u64 = 1_000_000_000_000;
pub(super) const USUAL_RUNS: u64 = 1000;

/// Which runs to make. Start from `Simulate::default()` and change fields.
#[non_exhaustive]
pub struct Simulate<'w> {
    /// The number of runs (1000).
    pub runs: u64,
    /// One seed always gives the same runs (0).
    pub seed: u64,
    /// Where to write every run, as CSV.
    pub traces: Option<&'w mut dyn Write>,
}

impl Default for Simulate<'_> {
    fn default() -> Self {
        Self {
            runs: USUAL_RUNS,
            seed: 0,
            traces: None,
        }
    }
}

impl Model {
    /// Summarises `runs` exact stochastic runs, on rayon's threads. One seed always gives the same table.
    pub fn simulate(&self, options: &Options, runs: u64, seed: u64) -> Result<Table> {
        self.simulate_with(
            options,
            Simulate {
                runs,
                seed,
                traces: None,
            },
        )
    }

    /// The same, with all that can be chosen about the runs.
    pub fn simulate_with(&self, options: &Options, simulate: Simulate) -> Result<Table> {
        let simulation = Simulation::new(self.clone(), options, simulate.runs, simulate.seed)?;
        let runner = simulation.runner()?;
        let values = simulation.model.population.graph.values();
        runner.summary(&values, runner.tally(&values, 0..simulate.runs, simulate.traces)?)
    }
}

/// A model with its columns and its times, checked for simulation.
pub(super) struct Simulation {
    pub model: Model,
    pub observables: Observables,
    pub schedule: Schedule,
    pub runs: u64,
    pub seed: u64,
    pub threads: usize,
    pub progress: Progress,
}

/// A [`Simulation`] with its engine, which serves any values of the parameters.
pub(super) struct Runner<'s> {
    simulation: &'s Simulation,
    pub simulator: Simulator<'s>,
}

/// Some runs, and what should be said of them.
pub(super) struct Tallied {
    pub tally: Tally,
    pub notes: Vec<Diagnostic>,
}

impl Simulation {
    pub fn new(model: Model, options: &Options, runs: u64, seed: u64) -> Result<Self> {
        if !(1..=MOST_RUNS).contains(&runs) {
            return Err(error::setting("⟦runs⟧ must be from 1 to 1,000,000,000,000").into());
        }
        let mut model = model.into_written()?;
        let schedule = options.schedule(&model.population)?;
        let on_graph = model.settings.graph.is_some();
        model.population.require_values_to_run(on_graph)?;

        let abilities = Abilities {
            spread: true,
            pairs: on_graph,
            bands: options.bands,
            linear: false,
            is_long_run: false,
        };
        let mut observables = Observables::new(&mut model.population, &options.observe, abilities)?;
        observables.watch(&model.population, Statistic::Peak);
        check_size(&observables, &schedule)?;

        let threads = rayon::current_num_threads();
        Ok(Self {
            model,
            observables,
            schedule,
            runs,
            seed,
            threads,
            progress: options.progress.clone(),
        })
    }

    pub fn runner(&self) -> Result<Runner<'_>> {
        let contacts = self.model.settings.graph.as_ref();
        let simulator = Simulator::new(&self.model.population, &self.observables.statistics, contacts)?;
        Ok(Runner {
            simulation: self,
            simulator,
        })
    }

    /// The starting counts.
    fn start(&self, values: &[f64], notes: &mut Vec<Diagnostic>) -> Result<Vec<f64>> {
        match &self.model.settings.graph {
            Some(contacts) => self.start_on_graph(contacts, values, notes),
            None => self.model.population.whole_starts(values),
        }
    }

    /// Shares of a graph's nodes go to whole nodes by largest remainder.
    fn start_on_graph(&self, contacts: &Contacts, values: &[f64], notes: &mut Vec<Diagnostic>) -> Result<Vec<f64>> {
        let model = &self.model.population;
        if model
            .network
            .as_ref()
            .is_some_and(|network| !network.pair_starts.is_empty())
        {
            let message = "a simulation places its starting states at random, so it cannot take a start for a pair";
            return Err(error::unsupported(message).into());
        }

        let nodes = contacts.nodes() as f64;
        let wanted = model.starts(values)?;
        let mut counts: Vec<_> = wanted
            .iter()
            .map(|&count| whole(count).unwrap_or(count.floor()))
            .collect();
        let spare = (nodes - counts.iter().sum::<f64>()) as usize;

        let remainder = |state: usize| wanted[state] - counts[state];
        let mut neediest: Vec<_> = (0..counts.len()).collect();
        sort::by(&mut neediest, |&a, &b| remainder(b).total_cmp(&remainder(a)));
        for state in neediest.into_iter().take(spare) {
            counts[state] += 1.0;
        }
        if counts.iter().sum::<f64>() != nodes {
            return Err(error::bad_value("the starts cannot be scaled to the nodes of the graph").into());
        }

        if spare > 0 {
            let named = model.counters.iter().zip(&counts);
            let starts: Vec<_> = named
                .map(|(counter, count)| format!("{} = {count}", counter.name))
                .collect();
            notes.push(warning(format!(
                "the starts are rounded to whole nodes: {}",
                starts.join(", ")
            )));
        }
        Ok(counts)
    }

    /// A single run has no spread, so the columns that need one are left out of the traces.
    fn columns_of_one_run(&self) -> Vec<usize> {
        let Observables {
            headers,
            statistics,
            formulas,
            ..
        } = &self.observables;
        let needs_spread = |column: usize| {
            let read = self.model.population.graph.variables_in(formulas[column]);
            read.into_iter()
                .any(|at| matches!(statistics[at], Statistic::Covariance(..)))
        };
        (0..headers.len()).filter(|&column| !needs_spread(column)).collect()
    }
}

impl Runner<'_> {
    /// Makes the runs of those numbers.
    pub fn tally(&self, values: &[f64], range: Range<u64>, traces: Option<&mut dyn Write>) -> Result<Tallied> {
        let model = &self.simulation.model;
        let mut notes = model.doubts(model.settings.graph.is_some());

        let tally = self.simulation.start(values, &mut notes).and_then(|start| {
            let runs = self.runs(values, &start, range);
            notes.extend(self.simulator.notes(&model.population, &runs)?);
            match traces {
                Some(out) => self.trace(&runs, out),
                None => self.simulator.run(&runs, None),
            }
        });
        Ok(Tallied {
            tally: tally.map_err(|failure| model.placed(failure))?,
            notes,
        })
    }

    /// The same, dealt into so many tallies.
    pub fn tally_in_groups(&self, values: &[f64], range: Range<u64>, groups: usize) -> Result<Vec<Tally>> {
        let start = self.simulation.start(values, &mut Vec::new())?;
        self.simulator.run_in_groups(&self.runs(values, &start, range), groups)
    }

    fn runs<'r>(&'r self, values: &'r [f64], start: &'r [f64], range: Range<u64>) -> Runs<'r> {
        Runs {
            values,
            start,
            schedule: &self.simulation.schedule,
            seed: self.simulation.seed,
            range,
            threads: self.simulation.threads,
            progress: &self.simulation.progress,
        }
    }

    fn trace(&self, runs: &Runs, out: &mut dyn Write) -> Result<Tally> {
        let Simulation {
            observables, schedule, ..
        } = self.simulation;
        let columns = self.simulation.columns_of_one_run();
        let mut write = |text: &str| -> Result<()> {
            let written = out.write_all(text.as_bytes());
            Ok(written.map_err(|failure| error::io(format!("the traces cannot be written: {failure}")))?)
        };

        let mut text = String::new();
        let headers = columns.iter().map(|&column| observables.headers[column].as_str());
        write_header(&mut text, ["run", "time"].into_iter().chain(headers));
        write(&text)?;

        let mut machine = observables.tape.machine(runs.values);
        let mut cells = Vec::new();
        let mut write_row = |run: u64, row: usize, statistics: &[f64]| {
            machine.evaluate(statistics);
            cells.clear();
            cells.extend([(run + 1) as f64, schedule.times[row]]);
            cells.extend(
                columns
                    .iter()
                    .map(|&column| machine[observables.tape.slots().get(column)]),
            );

            text.clear();
            write_numbers(&mut text, &cells);
            write(&text)
        };
        self.simulator.run(runs, Some(&mut write_row))
    }

    pub fn summary(&self, values: &[f64], tallied: Tallied) -> Result<Table> {
        let Simulation {
            model,
            observables,
            schedule,
            ..
        } = self.simulation;
        let measured = Measured {
            rows: tallied.tally.statistics(&self.simulator.plan.layout),
            notes: tallied.notes,
        };
        model.tabulate(observables, values, Some(&schedule.times), measured)
    }

    /// The table of all the runs.
    pub fn table(&self, values: &[f64]) -> Result<Table> {
        self.summary(values, self.tally(values, 0..self.simulation.runs, None)?)
    }
}
